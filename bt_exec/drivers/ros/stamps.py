"""When a message was taken, from a stamp on a clock that may not be ours."""

from __future__ import annotations

import math
import time
from typing import Any

from bt_exec.drivers.devices import STALE

_DRIFT = 1e-3  # seconds a second by which two clocks may part
_CLOCKS = "if that is only another clock, synchronise the two, use sim time, or set same_clock to false"


def stamp_of(message: Any) -> float:
    return float(message.header.stamp.sec + message.header.stamp.nanosec * 1e-9)


class Stamps:
    """The stamps of one stream, against the node's clock, which is the simulator's under `use_sim_time`.

    Nothing tells a steady delay from a clock that is behind. With `same_clock` it counts as delay. Without, a message
    is only as late as it is later than the promptest so far.
    """

    def __init__(self, node: Any, topic: str, same_clock: bool) -> None:
        self._clock, self._topic, self._same_clock = node.get_clock(), topic, same_clock
        self._least = math.inf  # seconds from a stamp to its arrival
        self._stamp = self._now = -math.inf  # of the last new message, and the node's time then
        self._late = 0.0
        self._came = self._heard = time.monotonic()  # the last new message, and the last of any kind

    def taken(self, stamp: float | None) -> float | None:
        """For a message that has just come: the time on the clock of `time.monotonic`, or None if it is not new."""
        now, simulated = self._clock.now().nanoseconds * 1e-9, self._clock.ros_time_is_active
        self._heard = time.monotonic()
        if stamp is None:
            self._came, self._late = self._heard, 0.0
            return self._came
        if now < self._now:  # a simulator or a bag has started again
            self._stamp, self._least = -math.inf, math.inf
        if stamp <= self._stamp:
            return None
        self._least = min(self._least + _DRIFT * (self._heard - self._came), now - stamp)
        if simulated:  # A stamp from the future has merely overtaken /clock.
            self._least = 0.0
        elif self._same_clock:  # Here it shows a clock that is ahead.
            self._least = min(self._least, 0.0)
        self._late = max(now - stamp - self._least, 0.0)
        self._stamp, self._now, self._came = stamp, now, self._heard
        return self._came - self._late

    def fault(self) -> str | None:
        """Why the newest message is too old to act on, if it is."""
        now, topic = time.monotonic(), self._topic
        if now - self._came + self._late <= STALE:
            return None
        if self._heard - self._came > STALE / 2 and now - self._heard < STALE:
            return f"{topic} is frozen: for {now - self._came:.1f} s its messages have had no newer stamp"
        if self._late < STALE / 2:
            return f"nothing new has come on {topic} for {now - self._came:.1f} s"
        late = f"{topic} is late: its last message came {self._late:.1f} s after its stamp"
        return f"{late}; {_CLOCKS}" if self._same_clock else late
