"""Stacking cubes with a Panda and one depth camera."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bt_exec.robot.arm import Arm

__all__ = ["bindings"]

PREDICATES = ("on", "in_hand", "on_top", "in_workspace", "close", "located", "hides", "arm_clear")


def bindings(arm: Arm, weights: str | Path | None = None) -> dict[str, Any]:
    """The learned `predicates`, `skills` and `look`, for an `Executor` whose `observe` returns an `Observation`."""
    from bt_exec.domains.blocks.perception import Perception
    from bt_exec.domains.blocks.skills import make_skills
    from bt_exec.skills.sight import bind

    perception = Perception(None if weights is None else Path(weights))
    return bind(PREDICATES, perception.answer, make_skills(arm, perception))
