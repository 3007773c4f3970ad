"""How much real time usually passes between two ticks."""

from __future__ import annotations

import time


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
