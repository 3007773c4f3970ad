"""Putting groceries away in a drawer, with an arm and one depth camera."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bt_exec.robot.arm import Arm
    from bt_exec.robot.body import Body

__all__ = ["bindings"]

OF_HAND = ("near", "around", "holding")
OF_ITEM = ("on_counter", "in_drawer", "lifted", "over_drawer")
OF_DRAWER = ("drawer_open", "drawer_shut")
BY_HAND = ("gripper_open", "arm_clear")
PREDICATES = (*OF_HAND, *OF_ITEM, *OF_DRAWER, *BY_HAND)


def bindings(arm: Arm, weights: str | Path | None = None, body: Body | str | Path | None = None) -> dict[str, Any]:
    """The learned `predicates`, `skills` and `look`, for an `Executor` whose `observe` returns an `Observation`.

    `body` is the arm's, or whatever `load_body` takes.
    """
    from bt_exec.domains.kitchen.perception import Perception
    from bt_exec.domains.kitchen.skills import make_skills
    from bt_exec.robot import load_body
    from bt_exec.skills.sight import bind

    perception = Perception(None if weights is None else Path(weights), load_body(body))
    return bind(PREDICATES, perception.answer, make_skills(arm, perception))
