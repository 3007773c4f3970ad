"""Giving the steps of a plan their times: each as early as it can be."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from bt_exec.planning.steps import Step
from bt_exec.planning.temporal.footprint import Index
from bt_exec.planning.temporal.network import Constraint
from bt_exec.planning.temporal.schedule import Schedule
from bt_exec.planning.temporal.timeline import EPSILON

NOMINAL = 1.0  # seconds that a step is taken to last in a domain with no durations
FREE = 1.005  # a makespan that has grown by no more than this has grown by gaps alone


def makespan(steps: Sequence[Step]) -> float:
    return max(((step.start or 0) + step.duration for step in steps), default=0.0)


def timetable(schedule: Schedule) -> list[Step]:
    """The steps in order of their start.

    A temporal planner overlaps steps that interfere wherever it may, and then one that is late or fails spoils the
    other. Such steps are put one after the other where that costs no time and, if much is at stake, at any cost.
    """
    if not schedule.task.domain.durative:
        return _in_rounds(schedule)
    orderings = schedule.spaced()
    if orderings is None or (times := schedule.times(orderings)) is None:
        return schedule.steps
    order, limit = schedule.order, max(times, default=0.0) * FREE
    for urgent, first, second in sorted(_overlaps(schedule), key=lambda each: not each[0]):
        for earlier, later in ((first, second), (second, first)):
            if order.precedes(order.starts[later], order.ends[earlier]):
                continue
            tried = [*orderings, Constraint(order.starts[later], order.ends[earlier], EPSILON)]
            if (found := schedule.times(tried, math.inf if urgent else limit)) is not None:
                orderings, times = tried, found
                limit = max(limit, max(times) * FREE) if urgent else limit
                break
    timed = (replace(step, start=round(times[order.starts[index]], 3)) for index, step in enumerate(schedule.steps))
    return sorted(timed, key=lambda step: step.start or 0)


def _overlaps(schedule: Schedule) -> Iterator[tuple[bool, int, int]]:
    """Each two steps that interfere and are not one after the other, and whether much is at stake."""
    order, footprints = schedule.order, schedule.footprints
    running: dict[int, Index] = {}
    for happening in schedule.happenings:
        if happening.ends:
            del running[happening.step]
            continue
        second = happening.step
        for first, touches in running.items():
            if touches.rivals(footprints[second].whole):
                sooner, later = sorted((first, second), key=order.ends.__getitem__)
                yield _cuts_short(schedule, later, sooner) or _uses_up(schedule, second, first), first, second
        running[second] = Index()
        running[second].add(footprints[second].whole, 0)


def _cuts_short(schedule: Schedule, step: int, other: int) -> bool:
    """Whether the end of a step undoes what the other needs throughout, which it must not do while that one is late."""
    ending, watched = schedule.footprints[step].end, schedule.footprints[other].throughout
    needed = (link.literal for link in schedule.links if link.taker == other and (link.literal.atom, "read") in watched)
    return any((each.atom, "delete" if each.positive else "add") in ending for each in needed)


def _uses_up(schedule: Schedule, step: int, other: int) -> bool:
    """Whether a step takes away for good what the other would need for a second attempt."""
    renewable = {atom.predicate for change in schedule.task.domain.changes() for atom in change.adds}
    needed = (link.literal for link in schedule.links if link.taker == other and link.literal.positive)
    touches = schedule.footprints[step].whole
    return any((each.atom, "delete") in touches and each.atom.predicate not in renewable for each in needed)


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
