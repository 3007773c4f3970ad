"""The wall-clock guard. Searches are bounded by counted work, so that they repeat; this is their last resort."""

from __future__ import annotations

import time


class OutOfTimeError(Exception):
    """The time limit has passed."""


class Deadline:
    def __init__(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds

    def remaining(self) -> float:
        return self._end - time.monotonic()

    def check(self) -> None:
        if time.monotonic() > self._end:
            raise OutOfTimeError
