"""Giving the steps of a plan their times: each as early as it can be."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from bt_exec.planning.steps import Step
from bt_exec.planning.temporal.network import Constraint
from bt_exec.planning.temporal.risks import Fatal, cuts_short, is_a_gamble, never, overlaps
from bt_exec.planning.temporal.schedule import Schedule
from bt_exec.planning.temporal.timeline import EPSILON

NOMINAL = 1.0  # seconds that a step is taken to last in a domain with no durations
FREE = 1.005  # a makespan that has grown by no more than this has grown by gaps alone


def makespan(steps: Sequence[Step]) -> float:
    return max(((step.start or 0) + step.duration for step in steps), default=0.0)


def timetable(schedule: Schedule, fatal: Fatal = never) -> list[Step]:
    """The steps in order of their start.

    A temporal planner overlaps steps that interfere wherever it may, and then one that is late or fails spoils the
    other. Such steps are put one after the other where that costs no time. So are they at any cost if one could cut
    the other short, or if a failure would lead to a state that is `fatal`.
    """
    if not schedule.task.domain.durative:
        return _in_rounds(schedule)
    # Starts are rounded to the millisecond, which must not close the gap after an end that falls between two.
    gap = EPSILON if all(step.duration == round(step.duration, 3) for step in schedule.steps) else 2 * EPSILON
    orderings = schedule.spaced([gap])
    if orderings is None or (times := schedule.times(orderings)) is None:
        return schedule.steps
    order, limit = schedule.order, max(times, default=0.0) * FREE
    for pair in overlaps(schedule):
        for earlier, later in (pair, pair[::-1]):
            if order.precedes(order.starts[later], order.ends[earlier]):
                continue
            tried = [*orderings, Constraint(order.starts[later], order.ends[earlier], gap)]
            found = schedule.times(tried, limit)
            if found is None and (cuts_short(schedule, pair) or is_a_gamble(schedule, pair, fatal)):
                found = schedule.times(tried)
                limit = limit if found is None else max(found) * FREE
            if found is not None:
                orderings, times = tried, found
                break
    timed = (replace(step, start=round(times[order.starts[index]], 3)) for index, step in enumerate(schedule.steps))
    return sorted(timed, key=lambda step: step.start or 0)


def _in_rounds(schedule: Schedule) -> list[Step]:
    """As the tree would run steps of one length: of those that may start, the first in the plan get what they use."""
    order, left, timed = schedule.order, list(range(len(schedule.steps))), list[Step]()
    clock, waiting = 0.0, (1 << len(schedule.happenings)) - 1
    while left:
        chosen: list[int] = []
        for index in left:
            rivals = (schedule.steps[index].competes_with(schedule.steps[other]) for other in chosen)
            if not order.before[order.starts[index]] & waiting and not any(rivals):
                chosen.append(index)
        for index in chosen:
            left.remove(index)
            waiting ^= order.bits(index)
            timed.append(replace(schedule.steps[index], start=round(clock, 3), duration=NOMINAL))
        clock += NOMINAL + EPSILON
    return timed
