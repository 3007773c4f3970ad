"""Whether steps that overlap could reach a goal that steps in turn cannot."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from bt_exec.planning.atoms import State
from bt_exec.planning.domain import Operator
from bt_exec.planning.durations import Span
from bt_exec.planning.errors import TaskError
from bt_exec.planning.formulas import Junction
from bt_exec.planning.names import Names
from bt_exec.planning.search.clock import Deadline, OutOfTimeError
from bt_exec.planning.search.trial import space_of
from bt_exec.planning.task import Task


def overlap_may_help(task: Task, start: State, deadline: Deadline) -> bool:
    """False only on proof: with each start and each end a step of its own, and no deletes, the goal is out of reach."""
    if not task.domain.durative:
        return False
    halves = [half for operator in task.domain.skills.values() for half in _halves(operator)]
    domain = replace(task.domain, skills=Names("skill", ((half.name, half) for half in halves)))
    try:
        return space_of(replace(task, domain=domain, init=start, metric=None), deadline) is not None
    except (OutOfTimeError, TaskError):
        return True


def _halves(operator: Operator) -> Iterator[Operator]:
    if operator.duration is None:
        yield operator
        return
    # A comparison that mixes the numbers of the start with those of the end need hold in no one state.
    span = Span(tuple(bound for bound in operator.span.bounds if not bound.at_end))
    before = Junction(True, (operator.precondition, *span.ordered(), *span.possible()))
    throughout = Junction(True, (before, operator.run_condition, operator.end_condition))
    yield Operator(f"{operator.name} starts", operator.parameters, before, changes=operator.start_changes)
    yield Operator(f"{operator.name} ends", operator.parameters, throughout, changes=operator.changes)
