"""When the steps that are left can start and end, given how the run has gone so far."""

from __future__ import annotations

import math
from functools import cached_property

from bt_exec.planning.temporal.network import Constraint, earliest
from bt_exec.runtime.agenda import Agenda

_SHARES = (1 / 8, 1 / 32)  # of the shortest duration, to leave between happenings for ticks and lateness
_GAPS = (0.025, 0.011)  # seconds, where the plan has less room than that
_ON_TIME = 1e-6


class Forecast:
    def __init__(self, agenda: Agenda) -> None:
        self._agenda, self._schedule = agenda, agenda.schedule
        self._times: list[float] = []
        self._made = (-1, -math.inf)  # the agenda's version, and the time

    def due(self, index: int, now: float) -> bool:
        """Whether a step that started now would last until all that its end waits for has happened."""
        agenda, start = self._agenda, self._agenda.order.starts[index]
        if not agenda.order.inside(index) & agenda.ahead:
            return True
        version, then = self._made
        # With no news, a forecast can only slip, so one that says "not yet" still stands.
        if version != agenda.version or (then < now and self._times[start] <= now + _ON_TIME):
            self._times, self._made = self._forecast(now), (agenda.version, now)
        return self._times[start] <= now + _ON_TIME

    def fits(self, index: int, now: float) -> bool:
        """Whether it would end before each running step that it must. One that is overdue may go on for any time."""
        order, steps = self._agenda.order, self._schedule.steps
        return not any(
            now < started + steps[other].duration < now + steps[index].duration - _ON_TIME
            for other, started in self._agenda.running.items()
            if order.precedes(order.ends[index], order.ends[other])
        )

    @cached_property
    def _orderings(self) -> list[Constraint]:
        shortest = min((step.duration for step in self._schedule.steps if step.duration), default=0.0)
        return self._schedule.spaced(sorted((*(shortest * share for share in _SHARES), *_GAPS), reverse=True)) or []

    def _forecast(self, now: float) -> list[float]:
        agenda, schedule, order = self._agenda, self._schedule, self._agenda.order
        floor, fixed = [-math.inf] * len(schedule.happenings), set()
        for index in agenda.wanted:
            floor[order.starts[index]] = math.inf if index in agenda.spent or index in agenda.doomed else now
        for index in agenda.busy:
            end = agenda.running[index] + schedule.steps[index].duration if index in agenda.running else now
            floor[order.ends[index]] = max(now, end)
            fixed |= {order.starts[index], order.ends[index]}
        constraints = [
            *(each for each in self._orderings if each.later not in fixed),
            *schedule.durations(agenda.wanted),
        ]
        return earliest(constraints, floor) or floor
