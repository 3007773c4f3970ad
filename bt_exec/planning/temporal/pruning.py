"""Dropping the steps that a timed plan can do without.

A planner that minds only the makespan lets an idle hoist lift a crate, set it down and lift it again.
"""

from __future__ import annotations

from contextlib import suppress

from bt_exec.planning.errors import TaskError
from bt_exec.planning.steps import Step
from bt_exec.planning.temporal.schedule import Schedule
from bt_exec.planning.temporal.timeline import unfold

_WORK = 60_000  # in happenings looked at


def pruned(schedule: Schedule) -> list[Step]:
    """Each step is left out in turn, with all that then cannot start. If the goal is still reached, they stay out."""
    dropped: set[int] = set()

    def without(indices: set[int]) -> list[Step]:
        return [step for index, step in enumerate(schedule.steps) if index not in indices]

    for index in range(min(len(schedule.steps), _WORK // max(len(schedule.happenings), 1))):
        if index not in dropped and (more := _fall_with(schedule, dropped | {index})) is not None:
            with suppress(TaskError):
                unfold(schedule.task, without(more), schedule.state)
                dropped = more
    return without(dropped)


def _fall_with(schedule: Schedule, dropped: set[int]) -> set[int] | None:
    """A quick guess. None if the goal is missed."""
    task, atoms, numbers = schedule.task, set(schedule.state), dict(schedule.state.numbers)
    for happening in schedule.happenings:
        if happening.step in dropped:
            continue
        facts, halves = task.lazy_facts(atoms.__contains__, numbers.get), schedule.halves[happening.step]
        outcome = happening.half.outcome(facts)
        lasts = happening.ends or halves is None or halves.throughout.holds(facts.after(outcome))
        if happening.half.condition.holds(facts) and (lasts or schedule.partners[happening.step]):
            atoms -= outcome.deletes
            atoms |= outcome.adds
            numbers.update(outcome.numbers)
        else:
            dropped.add(happening.step)
    return dropped if task.goal.holds(task.lazy_facts(atoms.__contains__, numbers.get)) else None
