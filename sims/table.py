"""The table of a scene: its `table_height:` and `friction:` keys, its edges, and where on it the arm can work."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from bt_exec.planning import TaskError
from bt_exec.planning.document import Node
from bt_exec.robot.workspace import DEFAULT, HIGHEST, LOWEST, Workspace

Spot = tuple[float, float]  # x and y, metres, base frame

_BAY = 0.2  # metres about the base's axis
_FRICTIONS = (0.01, 2.0)


def edges(height: float) -> tuple[float, float, float, float]:
    """The least and greatest x, then y, of its top. One that is higher than the base stands in front of the arm."""
    return _BAY if height > 0 else -0.35, 1.15, -0.85, 0.85


def read_workspace(scene: Mapping[str, Node], arm: str | Path | None) -> Workspace:
    """From the keys of a `scene:`."""
    height = scene["table_height"].number(LOWEST, HIGHEST) if "table_height" in scene else 0.0
    if arm is None and height == DEFAULT.table:
        return DEFAULT
    from bt_exec.robot import load_body  # `bt-exec plan` reads scenes too, and must start quickly
    from bt_exec.robot.reach import workspace_of

    if (space := workspace_of(body := load_body(arm), height)) is None:
        cause = f"{body.name} has no room to work, with its hand down, on a table at z = {height:g} m"
        raise scene["table_height"].error(cause) if "table_height" in scene else TaskError(cause)
    return space


def read_friction(scene: Mapping[str, Node]) -> float | None:
    """That of every loose object, from the keys of a `scene:`; None leaves each its own."""
    return scene["friction"].number(*_FRICTIONS) if "friction" in scene else None


def read_spot(node: Node, height: float = 0.0) -> Spot:
    """An [x, y] on the table."""
    (x, y), (back, front, _, side) = node.numbers(2), edges(height)
    back, front, side = (round(edge, 2) for edge in (back + 0.05, front - 0.05, side - 0.05))
    if not (back <= x <= front and abs(y) <= side):
        spans = f"x {back:g} to {front:g} and y {-side:g} to {side:g}"
        raise node.error(f"[{x:g}, {y:g}] is off the table, which spans {spans}, in metres")
    if x * x + y * y < _BAY**2:
        raise node.error(f"[{x:g}, {y:g}] is inside the robot's base; keep {_BAY} m from its axis")
    return x, y
