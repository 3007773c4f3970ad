"""Handing a search to Kairos, where it is installed."""

from __future__ import annotations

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


class Answer(NamedTuple):
    steps: list[Step] | None = None
    unsolvable: bool = False
    """Kairos has proved that there is no plan, and its proof holds for our reading of the task too."""


def ask_kairos(task: Task, state: State, seconds: float, patience: float = 0) -> Answer:
    """Its first plan, which is the same every time, or its best once `patience` seconds have brought no better one."""
    if (kairos := installed()) is None or seconds <= 0:
        return Answer()
    from bt_exec.planning.pddl.plain import PlainPddl

    plain = PlainPddl(task, state)
    options: dict[str, Any] = {"anytime": patience > 0, "stop_after_no_improvement": patience or None}
    if (search := start_search(kairos, plain.files(), seconds, **options)) is None:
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


def installed() -> Any:
    try:
        import kairos
    except ImportError:
        return None
    return kairos


def start_search(kairos: Any, files: tuple[str, str], seconds: float, **options: Any) -> Any:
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
