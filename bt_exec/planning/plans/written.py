"""One plan as a file states it, and what comes of taking its steps one at a time, or side by side."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise

from bt_exec.planning.atoms import State
from bt_exec.planning.errors import TaskError
from bt_exec.planning.facts import Facts
from bt_exec.planning.plans.lines import Line, split_line
from bt_exec.planning.steps import Step
from bt_exec.planning.task import Task
from bt_exec.planning.temporal.ordering import Slot, arrange
from bt_exec.planning.temporal.timeline import duration_fault, slot, unfold
from bt_exec.planning.validation import validate

Entry = tuple[Line, Step]


@dataclass(frozen=True)
class Reading:
    steps: list[Step]
    fault: str = ""
    """Why they do not lead to the goal."""
    needs_overlap: bool = False
    """The fault is ours: the plan is sound for an executor that runs steps side by side."""
    notes: tuple[str, ...] = ()
    """Each choice that was made for the user."""
    lines: tuple[int, ...] = ()
    """Where each step stands in its file."""

    @property
    def sound(self) -> bool:
        return not self.fault or self.needs_overlap


def judge(task: Task, entries: Sequence[Entry], state: State, *, parallel: bool = False) -> Reading:
    """The steps in the order of their start or, where they overlap and that fails, in an order that works.

    With `parallel`, a timed plan is first taken as its planner meant it.
    """
    plan, timed = _by_start(task, entries, state), _has_times(entries)
    steps = plan if timed else [replace(step, start=None) for step in plan]
    slots = [slot(step) for step in plan]
    if parallel and timed and task.domain.durative:
        return _side_by_side(task, plan, state)
    try:
        return Reading(validate(task, steps, state), notes=_odd_durations(task, plan, state))
    except TaskError as error:
        fault = error.cause
    if not timed or not any(later.opens <= each.closes for each, later in pairwise(slots)):
        return Reading(steps, fault)
    try:
        unfold(task, plan, state)
    except TaskError as error:
        return Reading(steps, error.cause)
    order = arrange(task, slots, state, task.goal)
    order = order or arrange(task, [Slot(step, 0, math.inf) for step in steps], state, task.goal)
    if order is None:
        return Reading(steps, _overlap(task, slots, state), needs_overlap=True)
    early, late = next((steps[each], steps[position]) for position, each in enumerate(order) if each != position)
    note = f"its steps overlap and one skill runs at a time, so their order is changed: {early} goes before {late}"
    return Reading(validate(task, [steps[position] for position in order], state), notes=(note,))


def read_step(task: Task, written: Step | str) -> Step:
    """Like `Task.step`, but it also reads a line of a timed plan, such as `0.000: (pick gear bin) [5.000]`."""
    if isinstance(written, str) and (line := split_line(1, written)).timed:
        return _at(task, task.step(line.body), line.stamp or 0.0, line.duration, task.facts())
    return task.step(written)


def validate_parallel(task: Task, plan: Iterable[Step | str], state: State) -> list[Step]:
    """Like `validate`, for steps that may overlap. Those of a timed plan come back in order of their start."""
    if isinstance(plan, str | bytes) or not isinstance(plan, Iterable):
        return validate(task, plan, state)
    steps = []
    for number, written in enumerate(plan, 1):
        try:
            steps.append(read_step(task, written))
        except TaskError as error:
            raise TaskError(f"step {number}: {error.cause}") from None
    if all(step.start is not None for step in steps):
        steps.sort(key=lambda step: step.start or 0.0)
        if task.domain.durative:
            reading = _side_by_side(task, steps, state)
            if reading.fault:
                raise TaskError(reading.fault)
            return reading.steps
    return validate(task, steps, state)


def _side_by_side(task: Task, plan: list[Step], state: State) -> Reading:
    """Times that do not work are dropped, if the steps work one after another."""
    try:
        unfold(task, plan, state)
    except TaskError as error:
        try:
            steps = validate(task, [replace(step, start=None) for step in plan], state)
        except TaskError:
            return Reading(plan, error.cause)
        return Reading(steps, notes=(f"its times do not work, so only its order is kept: {error.cause}",))
    return Reading(plan)


def _odd_durations(task: Task, plan: Sequence[Step], state: State) -> tuple[str, ...]:
    """They are no fault in steps that work one after another, since a skill takes as long as it takes."""
    facts = task.facts(state)
    faults = (f"{step} {fault}" for step in plan if (fault := duration_fault(task, step, facts)))
    return tuple(f"{fault}; its timeout goes by the domain" for fault in islice(faults, 1))


def _has_times(entries: Sequence[Entry]) -> bool:
    """Whole numbers that count up, with no durations, only number the steps."""
    lines = [line for line, _ in entries]
    if not all(line.timed for line in lines):
        return False
    counted = all(earlier.stamp is not None and later.stamp == earlier.stamp + 1 for earlier, later in pairwise(lines))
    return not counted or any(line.duration is not None or not line.whole for line in lines)


def _by_start(task: Task, entries: Sequence[Entry], state: State) -> list[Step]:
    plan, start, facts = [], 0.0, task.facts(state)
    for line, step in entries:
        start = start if line.stamp is None else line.stamp
        plan.append(_at(task, step, start, line.duration, facts))
    return sorted(plan, key=lambda step: step.start or 0.0)


def _at(task: Task, step: Step, start: float, duration: float | None, facts: Facts) -> Step:
    duration = step.span.shortest(facts.number) if duration is None else max(duration, 0)
    return replace(step, start=start, duration=0 if task.domain.skills[step.skill].duration is None else duration)


def _overlap(task: Task, slots: Sequence[Slot], state: State) -> str:
    """Names two steps that overlap and meddle with each other, as near as may be to where the plan stops working."""
    reached = 0
    while reached < len(slots) - 1 and slots[reached].step.condition.holds(facts := task.facts(state)):
        state = slots[reached].step.outcome(facts).apply(state)
        reached += 1
    pairs = (
        f", as {one.step} and {other.step} do"
        for position in range(reached, -1, -1)
        for one in (slots[position],)
        for other in slots
        if other is not one and other.opens <= one.closes and one.opens <= other.closes
        if one.minds & other.changes or one.changes & other.minds
    )
    return f"its steps overlap{next(pairs, '')}, and one skill runs at a time; no order was found that works that way"
