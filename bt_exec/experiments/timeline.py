"""When each attempt of a run started and ended."""

from __future__ import annotations

from bt_exec.runtime.events import AttemptEnded, AttemptStarted, Event, RunStarted


class Timeline:
    """An executor's listener. Times are seconds on the executor's clock, from the start of the run."""

    def __init__(self) -> None:
        self.attempts: list[dict[str, str | float]] = []  # in order of their start
        self._open: dict[int, dict[str, str | float]] = {}
        self._origin = 0.0

    def __call__(self, event: Event) -> None:
        now = round(event.time - self._origin, 6)
        if isinstance(event, RunStarted):
            self._origin = event.time
        elif isinstance(event, AttemptStarted):
            self._open[event.index] = {"step": str(event.step), "start": now, "end": now, "outcome": "error"}
            self.attempts.append(self._open[event.index])
        elif isinstance(event, AttemptEnded):
            self._open.pop(event.index).update(end=now, outcome=event.why)
