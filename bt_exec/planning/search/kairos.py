"""Handing a search to Kairos, where it is installed."""

from __future__ import annotations

import time
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from bt_exec.planning.atoms import State
from bt_exec.planning.conditions import Comparison
from bt_exec.planning.domain import TOTAL_COST
from bt_exec.planning.errors import TaskError
from bt_exec.planning.formulas import Junction, mentioned
from bt_exec.planning.names import fold
from bt_exec.planning.steps import Step
from bt_exec.planning.task import Task
from bt_exec.planning.validation import validate

_MEMORY_MB = 1000
_LONGEST = 1e6
_POLL = 0.02  # seconds


class Answer(NamedTuple):
    steps: list[Step] | None = None
    unsolvable: bool = False
    """Kairos has proved that there is no plan, and its proof holds for our reading of the task too."""


class Overlapping(NamedTuple):
    plans: list[list[Step]]
    """Each better than the last, with times, and not yet validated."""
    verdict: str = ""
    """Why there are none."""
    timed_out: bool = False


def ask_kairos(task: Task, state: State, seconds: float, patience: float = 0) -> Answer:
    """Its first plan, which is the same every time, or its best once `patience` seconds have brought no better one."""
    if (kairos := _installed()) is None or seconds <= 0:
        return Answer()
    from bt_exec.planning.pddl.plain import PlainPddl

    plain = PlainPddl(task, state)
    options: dict[str, Any] = {"anytime": patience > 0, "stop_after_no_improvement": patience or None}
    if (search := _start(kairos, plain.files(), seconds, **options)) is None:
        return Answer()
    try:
        result = search.wait()
    finally:
        search.stop()
    if result.status != kairos.Status.SOLVED:
        return Answer(unsolvable=result.status == kairos.Status.UNSOLVABLE and _means_the_same(task))
    ordered = sorted(result.plan.steps, key=lambda step: step.time or 0)
    try:
        return Answer(validate(task, map(str, plain.calls((step.name, step.args) for step in ordered)), state))
    except TaskError:
        return Answer()


def ask_for_overlap(task: Task, state: State, seconds: float, polish: float) -> Overlapping:
    """The plans that it finds in `polish` seconds or, if there are none by then, its first within `seconds`."""
    if _installed() is None:
        return Overlapping([], "steps that must overlap are planned by Kairos, which is not installed")
    from bt_exec.planning.pddl.plain import PlainPddl

    plain = PlainPddl(task, state, overlap=True)
    try:
        found = _anytime(plain.files(), seconds, polish)
    except _NoPlanError as error:
        return Overlapping([], "Kairos found no plan with steps that overlap", error.args[0])
    plans = []
    for plan in found:
        steps = (task.step(str(call)) for call in plain.calls((each.name, each.args) for each in plan))
        timed = zip(steps, plan, strict=True)
        plans.append([replace(step, start=each.time or 0.0, duration=each.duration or 0.0) for step, each in timed])
    return Overlapping(plans)


class _NoPlanError(Exception):
    """Its argument is whether time ran out."""


@lru_cache(maxsize=32)  # so that the episodes of an evaluation do not each wait for the same plan
def _anytime(files: tuple[str, str], seconds: float, polish: float) -> list[list[Any]]:
    kairos, began = _installed(), time.monotonic()
    if (search := _start(kairos, files, seconds, anytime=True)) is None:
        raise _NoPlanError(False)
    plans: list[list[Any]] = []
    try:
        while not plans or time.monotonic() - began < polish:
            running = search.running()
            if (plan := search.next_plan(_POLL if running else 0)) is not None:
                plans.append(sorted(plan.steps, key=lambda step: step.time or 0))
            elif not running:
                break
    finally:
        search.stop()
    if not plans:
        raise _NoPlanError(search.wait().status == kairos.Status.TIMEOUT)
    return plans


def _installed() -> Any:
    try:
        import kairos
    except ImportError:
        return None
    return kairos


def _start(kairos: Any, files: tuple[str, str], seconds: float, **options: Any) -> Any:
    """A search on a thread of its own. None if Kairos cannot read the task."""
    domain, problem = files
    try:
        parsed = kairos.parse_problem(problem, kairos.parse_domain(domain))
    except kairos.PddlError:
        return None
    timeout = min(seconds, _LONGEST)
    return kairos.Planner().start(parsed, timeout=timeout, memory_limit_mb=_MEMORY_MB, threads=1, **options)


def _means_the_same(task: Task) -> bool:
    """Kairos compares numbers exactly, where we allow for rounding, and has its own rules for durations."""
    domain = task.domain
    if domain.durative or any(fold(name) != TOTAL_COST for name in domain.changed_functions):
        return False
    formulas = [*task.goals, *(rule.body for rule in domain.rules), *(change.condition for change in domain.changes())]
    formulas += [skill.precondition for skill in domain.skills.values()]
    return not any(isinstance(leaf, Comparison) for leaf in mentioned(Junction(True, tuple(formulas))))
