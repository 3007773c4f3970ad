"""Picking things of any shape, and putting them in bins and on shelves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bt_exec.robot.arm import Arm
    from bt_exec.robot.body import Body

__all__ = ["bindings"]

PREDICATES = ("holding", "on", "clear", "in", "lifted", "located", "suits", "in_the_way", "arm_clear")


def bindings(
    arm: Arm,
    weights: str | Path | None = None,
    body: Body | str | Path | None = None,
    regions: Mapping[str, Sequence[Sequence[float]]] | None = None,
    explore: bool = False,
) -> dict[str, Any]:
    """The learned `predicates`, `skills` and `look`, for an `Executor` whose `observe` returns an `Observation`.

    `regions` gives each place's least and greatest corner, in the base frame. `body` is whatever `load_body` takes.
    `explore` varies each grasp by a few millimetres, which makes for more telling experience.
    """
    from bt_exec.domains.tidy.perception import Perception
    from bt_exec.domains.tidy.skills import make_skills
    from bt_exec.robot import load_body
    from bt_exec.skills.sight import bind

    perception = Perception(None if weights is None else Path(weights), load_body(body), regions)
    return bind(PREDICATES, perception.answer, make_skills(arm, perception, explore))
