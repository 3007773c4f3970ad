"""When the steps that are left can start and end, given how the run has gone so far."""

from __future__ import annotations

import math
from functools import cached_property

from bt_exec.planning.temporal.network import Constraint, earliest
from bt_exec.planning.temporal.timeline import EPSILON
from bt_exec.planning.temporal.timetable import makespan
from bt_exec.runtime.agenda import Agenda
from bt_exec.runtime.context import Context

_SHARES = (1 / 8, 1 / 32)  # of the shortest duration, to leave between happenings for ticks and lateness
_GAPS = (0.025, 0.011, 0.003)  # seconds, where the plan has less room than that
_OVERDUE = 1.5  # times its duration
_ON_TIME = 1e-6


class Forecast:
    def __init__(self, context: Context, agenda: Agenda) -> None:
        self._context = context
        self._agenda, self._schedule = agenda, agenda.schedule
        self._times: list[float] = []
        self._made = (-1, -math.inf)  # the agenda's version, and the time

    def due(self, index: int, now: float) -> bool:
        """Whether a step that started now would last until all that its end waits for has happened."""
        agenda, start = self._agenda, self._agenda.order.starts[index]
        if not agenda.order.inside(index) & agenda.ahead:
            return True
        if any(
            self._nearly_over(other, now)
            for other in agenda.running
            if agenda.order.precedes(start, agenda.order.ends[other])
        ):
            return True  # that one needs it to have started
        version, then = self._made
        # With no news, a forecast can only slip, so one that says "not yet" still stands.
        if version != agenda.version or (then < now and self._times[start] <= now + _ON_TIME):
            self._times, self._made = self._forecast(now), (agenda.version, now)
        return self._times[start] <= now + _ON_TIME

    def fits(self, index: int, now: float) -> bool:
        """Whether it could end before each running step that it must. One that is long overdue may last any time."""
        order, ratio, longest = self._agenda.order, self._context.tempo.ratio, self._schedule.longest
        end = now + ratio * self._schedule.steps[index].duration
        return not any(
            now - started < _OVERDUE * ratio * longest[other] and started + ratio * longest[other] < end - _ON_TIME
            for other, started in self._agenda.running.items()
            if order.precedes(order.ends[index], order.ends[other])
        )

    def _nearly_over(self, index: int, now: float) -> bool:
        duration = self._schedule.steps[index].duration * self._context.tempo.ratio
        return now - self._agenda.running[index] >= duration * (1 - _SHARES[-1])

    @cached_property
    def _orderings(self) -> list[Constraint]:
        schedule = self._schedule
        shortest = min((step.duration for step in schedule.steps if step.duration), default=0.0)
        gaps = sorted((*(shortest * share for share in _SHARES), *_GAPS), reverse=True)
        orderings = schedule.spaced(gap for gap in gaps if EPSILON < gap < shortest / 2) or []
        roomy = [self._with_planned_room(each) for each in orderings]
        return roomy if roomy != orderings and schedule.times(roomy) is not None else orderings

    def _with_planned_room(self, ordering: Constraint) -> Constraint:
        """Nothing can hold back an end, so two that the plan has well apart are kept so, in case the first is late."""
        schedule, order = self._schedule, self._agenda.order
        first, second = schedule.happenings[ordering.earlier], schedule.happenings[ordering.later]
        if not (first.ends and second.ends) or order.precedes(order.starts[second.step], order.starts[first.step]):
            return ordering
        earlier, later = schedule.steps[first.step], schedule.steps[second.step]
        room = min(makespan([later]) - makespan([earlier]), later.duration / 2)
        return ordering._replace(seconds=max(ordering.seconds, room))

    def _forecast(self, now: float) -> list[float]:
        """It is worked out in planned seconds from now, which the tempo turns into real ones."""
        agenda, schedule, order, ratio = self._agenda, self._schedule, self._agenda.order, self._context.tempo.ratio
        floor, fixed = [-math.inf] * len(schedule.happenings), set()
        for index in agenda.wanted:
            floor[order.starts[index]] = math.inf if index in agenda.spent or index in agenda.doomed else 0.0
        for index in agenda.busy:
            done = (now - agenda.running.get(index, -math.inf)) / ratio
            floor[order.ends[index]] = max(0.0, schedule.steps[index].duration - done)
            fixed |= {order.starts[index], order.ends[index]}
        orderings = (each for each in self._orderings if each.later not in fixed)
        return [
            now + ratio * time for time in earliest([*orderings, *schedule.durations(agenda.wanted)], floor) or floor
        ]
