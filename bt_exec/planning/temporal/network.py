"""A simple temporal network: each constraint puts one happening at least so long after another."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

_TOLERANCE = 1e-9


class Constraint(NamedTuple):
    later: int
    earlier: int
    seconds: float


def lasting(start: int, end: int, seconds: float) -> tuple[Constraint, Constraint]:
    return Constraint(end, start, seconds), Constraint(start, end, -seconds)


def earliest(constraints: Iterable[Constraint], floor: Sequence[float], limit: float = math.inf) -> list[float] | None:
    """The earliest time of each happening from its floor on, by Bellman and Ford. None if none fit within `limit`."""
    ordered, times = sorted(constraints), list(floor)
    # One pass settles all that points forwards, so a path needs one more only each time that it turns back.
    for _ in range(2 + len({each.later for each in ordered if each.later < each.earlier})):
        changed = False
        for later, earlier, seconds in ordered:
            if times[earlier] + seconds > times[later] + _TOLERANCE:
                times[later], changed = times[earlier] + seconds, True
        if max(times, default=0.0) > limit:
            return None
        if not changed:
            return times
    return None
