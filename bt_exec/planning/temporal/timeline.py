"""A plan as its planner meant it: each step starts at its time, and steps may overlap."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from bt_exec.planning.atoms import State
from bt_exec.planning.conditions import Condition, all_of
from bt_exec.planning.errors import TaskError
from bt_exec.planning.facts import Facts
from bt_exec.planning.steps import Step
from bt_exec.planning.task import Task
from bt_exec.planning.temporal.halves import Halves, split
from bt_exec.planning.temporal.ordering import Slot, arrange

EPSILON = 0.001  # seconds between happenings that must be told apart, as Kairos and POPF have it

# Planners print durations to as few as two decimals, or six digits.
_ROUNDING = 0.0051
_RELATIVE_ROUNDING = 1e-5
_FLOAT_ERROR = 1e-7


class Happening(NamedTuple):
    """The start or the end of a step."""

    step: int
    ends: bool
    half: Step
    """Its condition and its effects. A step with no duration has the one at its start, and the other at its end."""
    before: State
    instant: int


class _Due(NamedTuple):
    earliest: float
    step: int
    ends: bool
    latest: float


def slot(step: Step) -> Slot:
    return Slot(step, step.start or 0, (step.start or 0) + step.duration - _slack(step))


def unfold(task: Task, plan: Sequence[Step], state: State) -> list[Happening]:
    """The starts and ends of timed steps, in an order that works. A `TaskError` says what is wrong if none does.

    What happens at one instant may happen in any order. The figures are taken as exact and, failing that, as rounded.
    """
    with suppress(TaskError):
        return _Walk(task, plan, state).through(_instants(plan, exact=True))
    return _Walk(task, plan, state).through(_instants(plan, exact=False))


def in_turn(task: Task, plan: Sequence[Step], state: State) -> list[Step]:
    """A valid plan with times that put each step after the last."""
    timed, clock = [], 0.0
    for step in plan:
        facts = task.facts(state)
        timed.append(replace(step, start=clock, duration=step.span.usual(facts.number)))
        clock += timed[-1].duration + 1
        state = step.outcome(facts).apply(state)
    return timed


def duration_fault(task: Task, step: Step, facts: Facts) -> str:
    """Bounds on changing numbers are let be, since another step may change those at the same instant."""
    span = step.span
    if not span.bounds or any(fluent.predicate in task.domain.changed_functions for fluent in span.fluents()):
        return ""
    shortest, longest = span.shortest(facts.number), span.longest(facts.number)
    margin = 2 * _ROUNDING + _RELATIVE_ROUNDING * step.duration
    if step.duration < shortest - margin or step.duration > longest + margin:
        limit = f"at least {shortest:g}" if step.duration < shortest else f"at most {longest:g}"
        return span.fault(facts.number) or f"is given a duration of {step.duration:g}, and takes {limit}"
    return span.fault(facts.number)


class _Walk:
    def __init__(self, task: Task, plan: Sequence[Step], state: State) -> None:
        self._task, self._plan, self._state = task, plan, state
        self._halves = [split(task, step) for step in plan]
        self._running: dict[int, Halves] = {}
        self._endings: dict[int, Step] = {}
        self._happenings: list[Happening] = []

    def through(self, instants: Iterator[list[_Due]]) -> list[Happening]:
        for number, group in enumerate(instants):
            for due in group if len(group) == 1 else self._gently(group) or self._somehow(group):
                self._happen(due, number)
            for index, halves in self._running.items():
                self._require(index, halves.throughout, " while it runs")
        if (missing := self._task.facts(self._state).failing(self._task.goal)) is not None:
            raise TaskError(f"the plan ends short of the goal {missing}")
        return self._happenings

    def _happen(self, due: _Due, instant: int) -> None:
        index, before, half = due.step, self._state, self._half(due)
        facts, halves = self._task.facts(before), self._halves[index]
        if not due.ends and (fault := duration_fault(self._task, self._plan[index], facts)):
            raise self._error(index, fault)
        self._require(index, half.condition, " at its end" * due.ends)
        outcome = half.outcome(facts)
        for fluent, value in outcome.numbers.items():
            if math.isnan(value):
                raise self._error(index, f"leaves {fluent} undefined")
        self._state = outcome.apply(before)
        if halves is None:
            self._happenings.append(Happening(index, False, replace(half, effects=()), before, instant))
            self._happenings.append(Happening(index, True, replace(half, condition=all_of(())), before, instant))
            return
        self._happenings.append(Happening(index, due.ends, half, before, instant))
        if due.ends:
            del self._running[index]
        else:
            self._running[index], self._endings[index] = halves, halves.ending(facts)

    def _gently(self, group: list[_Due]) -> list[_Due] | None:
        """Ends first, and so that what must hold throughout a step is not broken even within the instant, if it can."""
        left, order, state, running = sorted(group, key=lambda due: not due.ends), [], self._state, set(self._running)
        while left:
            closes, options = min(due.latest for due in left), []
            for due in left:
                facts, half = self._task.facts(state), self._half(due)
                if due.earliest <= closes and (due.step in running or not due.ends) and half.condition.holds(facts):
                    after, lasting = half.outcome(facts).apply(state), running ^ {due.step}
                    options.append((not self._throughout(lasting).holds(self._task.facts(after)), due, after, lasting))
                    if not options[-1][0]:
                        break
            if not options:
                return None
            broken, due, state, running = min(options, key=lambda option: option[0])
            left.remove(due)
            order.append(due)
        return None if broken else order

    def _somehow(self, group: list[_Due]) -> list[_Due]:
        running = set(self._running)
        for due in group:
            running ^= {due.step}
        slots = [Slot(self._half(due), due.earliest, due.latest) for due in group]
        order = arrange(self._task, slots, self._state, self._throughout(running))
        return group if order is None else [group[position] for position in order]

    def _throughout(self, running: set[int]) -> Condition:
        return all_of(halves.throughout for index in sorted(running) if (halves := self._halves[index]))

    def _half(self, due: _Due) -> Step:
        if (halves := self._halves[due.step]) is None:
            return self._plan[due.step]
        if not due.ends:
            return halves.start
        return self._endings.get(due.step) or halves.ending(self._task.facts(self._state))

    def _require(self, index: int, condition: Condition, when: str) -> None:
        if (missing := self._task.facts(self._state).failing(condition)) is not None:
            raise self._error(index, f"needs {missing}{when}")

    def _error(self, index: int, fault: str) -> TaskError:
        return TaskError(f"step {index + 1}, {self._plan[index]}, {fault}")


def _slack(step: Step) -> float:
    """How far its end may be from where the printed figures put it."""
    return min(_ROUNDING + _RELATIVE_ROUNDING * abs((step.start or 0) + step.duration), step.duration / 4)


def _instants(plan: Sequence[Step], *, exact: bool) -> Iterator[list[_Due]]:
    """The happenings in groups that the figures cannot tell apart."""
    happenings = []
    for index, step in enumerate(plan):
        start = step.start or 0
        happenings.append(_Due(start, index, False, start))
        if step.duration:
            slack = min(_slack(step), _FLOAT_ERROR if exact else math.inf)
            happenings.append(_Due(start + step.duration - slack, index, True, start + step.duration + slack))
    group: list[_Due] = []
    latest = 0.0
    for each in sorted(happenings):
        if group and each.earliest > latest:
            yield group
            group = []
        latest = max(latest, each.latest) if group else each.latest
        group.append(each)
    if group:
        yield group
