"""Open once every start and end that must precede this step has happened, or is no longer called for."""

from __future__ import annotations

from bt_exec.nodes.gate import Gate
from bt_exec.runtime.agenda import Agenda
from bt_exec.runtime.context import Context

_MOST_NAMED = 24


class After(Gate):
    def __init__(self, context: Context, agenda: Agenda, index: int) -> None:
        order, schedule = agenda.order, agenda.schedule
        nearest = sorted(schedule.happenings[each][:2] for each in order.nearest[order.starts[index]])
        named = [f"{'' if ends else 'the start of '}{step + 1}" for step, ends in nearest[:_MOST_NAMED]]
        more = f" and {len(nearest) - _MOST_NAMED} more" * (len(nearest) > _MOST_NAMED)
        super().__init__(f"after {', '.join(named)}{more}", context, agenda, index)
        together = sum(1 << order.starts[partner] for partner in schedule.partners[index])
        self._earlier = order.before[order.starts[index]] & ~together

    def is_open(self) -> bool:
        return not self._earlier & self._agenda.ahead
