"""Stacking cubes with an arm and one depth camera."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bt_exec.robot.arm import Arm
    from bt_exec.robot.body import Body

__all__ = ["bindings"]

PREDICATES = ("on", "in_hand", "on_top", "in_workspace", "close", "located", "hides", "arm_clear")


def bindings(arm: Arm, weights: str | Path | None = None, body: Body | str | Path | None = None) -> dict[str, Any]:
    """The learned `predicates`, `skills` and `look`, for an `Executor` whose `observe` returns an `Observation`.

    `body` is the arm's, or whatever `load_body` takes.
    """
    from bt_exec.domains.blocks.perception import Perception
    from bt_exec.domains.blocks.skills import make_skills
    from bt_exec.robot import load_body
    from bt_exec.skills.sight import bind

    perception = Perception(None if weights is None else Path(weights), load_body(body))
    return bind(PREDICATES, perception.answer, make_skills(arm, perception))
