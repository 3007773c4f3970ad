"""The learned predicates and skills, ready for an `Executor`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from bt_exec import Batched
from bt_exec.domains.kitchen.heads import PREDICATES
from bt_exec.domains.kitchen.perception import Perception
from bt_exec.domains.kitchen.skills import make_skills
from bt_exec.robot.arm import Arm


def bindings(arm: Arm, weights: str | Path | None = None) -> dict[str, Any]:
    """The `predicates`, `skills` and `look` of an `Executor` whose `observe` returns an `Observation`."""
    perception = Perception(None if weights is None else Path(weights))
    skills = make_skills(arm, perception)
    look = skills.pop("look")
    return {"predicates": dict.fromkeys(PREDICATES, Batched(perception.answer)), "skills": skills, "look": look}
