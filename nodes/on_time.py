"""Open when a step that started now would end in its planned order among the steps that it overlaps."""

from __future__ import annotations

from bt_exec.nodes.gate import Gate
from bt_exec.runtime.agenda import Agenda
from bt_exec.runtime.context import Context
from bt_exec.runtime.forecast import Forecast


class OnTime(Gate):
    """A match is lit no sooner than lets it outlast the repairs, and no repair starts that it would not outlast."""

    opens_with_time = True

    def __init__(self, context: Context, agenda: Agenda, index: int, forecast: Forecast) -> None:
        super().__init__("ends in order", context, agenda, index)
        self._forecast = forecast

    def is_open(self) -> bool:
        return self._forecast.fits(self._index, self.context.now) and self._forecast.due(self._index, self.context.now)
