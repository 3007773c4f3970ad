"""How fast things go: the real time between two ticks, and skills against their planned durations."""

from __future__ import annotations

import time


class Tempo:
    def __init__(self) -> None:
        self._taken = self._planned = 0.0

    def note(self, taken: float, planned: float) -> None:
        self._taken, self._planned = self._taken + taken, self._planned + planned

    @property
    def ratio(self) -> float:
        """Seconds taken for each that was planned, by the skills that have finished."""
        return self._taken / self._planned if self._taken else 1.0


class Pace:
    def __init__(self) -> None:
        self.period = 0.0  # seconds, while `run` has a rate
        self._gap = 0.0  # between the last two ticks
        self._ended = time.monotonic()

    def tick_began(self) -> None:
        self._gap = time.monotonic() - self._ended

    def tick_ended(self) -> None:
        self._ended = time.monotonic()

    def due(self, since: float) -> bool:
        """Whether the next tick could have come by now, after something done at that `time.monotonic`."""
        return time.monotonic() - since >= max(self.period, self._gap / 2)  # half, since gaps vary
