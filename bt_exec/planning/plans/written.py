"""One plan as a file states it, and what comes of taking its steps one at a time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, pairwise

from bt_exec.planning.atoms import State
from bt_exec.planning.errors import TaskError
from bt_exec.planning.plans.lines import Line
from bt_exec.planning.plans.ordering import Slot, arrange
from bt_exec.planning.plans.timeline import Timed, duration_fault, timeline_fault
from bt_exec.planning.steps import Step
from bt_exec.planning.task import Task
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

    @property
    def sound(self) -> bool:
        return not self.fault or self.needs_overlap


def judge(task: Task, entries: Sequence[Entry], state: State) -> Reading:
    """The steps in the order of their start or, where they overlap and that fails, in an order that works."""
    plan = _by_start(task, entries, state)
    steps = [timed.step for timed in plan]
    try:
        return Reading(validate(task, steps, state), notes=_odd_durations(task, plan, state))
    except TaskError as error:
        fault = error.cause
    slots = [timed.slot for timed in plan]
    if not _has_times(entries) or not any(later.opens <= slot.closes for slot, later in pairwise(slots)):
        return Reading(steps, fault)
    if fault := timeline_fault(task, plan, state):
        return Reading(steps, fault)
    order = arrange(task, slots, state, task.goal)
    order = order or arrange(task, [Slot(step, 0, math.inf) for step in steps], state, task.goal)
    if order is None:
        return Reading(steps, _overlap(task, slots, state), needs_overlap=True)
    early, late = next((steps[each], steps[position]) for position, each in enumerate(order) if each != position)
    note = f"its steps overlap and one skill runs at a time, so their order is changed: {early} goes before {late}"
    return Reading(validate(task, [steps[position] for position in order], state), notes=(note,))


def _odd_durations(task: Task, plan: Sequence[Timed], state: State) -> tuple[str, ...]:
    """They are no fault in steps that work one after another, since a skill takes as long as it takes."""
    facts = task.facts(state)
    faults = (f"{timed.step} {fault}" for timed in plan if (fault := duration_fault(task, timed, facts)))
    return tuple(f"{fault}; its timeout goes by the domain" for fault in islice(faults, 1))


def _has_times(entries: Sequence[Entry]) -> bool:
    """Whole numbers that count up, with no durations, only number the steps."""
    lines = [line for line, _ in entries]
    if not all(line.timed for line in lines):
        return False
    counted = all(earlier.stamp is not None and later.stamp == earlier.stamp + 1 for earlier, later in pairwise(lines))
    return not counted or any(line.duration is not None or not line.whole for line in lines)


def _by_start(task: Task, entries: Sequence[Entry], state: State) -> list[Timed]:
    plan, start, facts = [], 0.0, task.facts(state)
    for line, step in entries:
        start = start if line.stamp is None else line.stamp
        duration = step.span.shortest(facts.number) if line.duration is None else max(line.duration, 0)
        plan.append(Timed(step, start, 0 if task.domain.skills[step.skill].duration is None else duration))
    return sorted(plan, key=lambda timed: timed.start)


def _overlap(task: Task, slots: Sequence[Slot], state: State) -> str:
    """Names two steps that overlap and meddle with each other, as near as may be to where the plan stops working."""
    reached = 0
    while reached < len(slots) - 1 and slots[reached].step.condition.holds(facts := task.facts(state)):
        state = slots[reached].step.outcome(facts).apply(state)
        reached += 1
    pairs = (
        f", as {slot.step} and {other.step} do"
        for position in range(reached, -1, -1)
        for slot in (slots[position],)
        for other in slots
        if other is not slot and other.opens <= slot.closes and slot.opens <= other.closes
        if slot.minds & other.changes or slot.changes & other.minds
    )
    return f"its steps overlap{next(pairs, '')}, and one skill runs at a time; no order was found that works that way"
