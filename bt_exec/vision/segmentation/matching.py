"""Telling which newcomer is which of the things that have moved. In doubt, none is."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from bt_exec.vision.segmentation.colours import likeness
from bt_exec.vision.segmentation.things import Thing, gaps, span

_ALIKE = 0.6  # the likeness at which, far away, a newcomer may as well be something new
_NEAR = 0.05  # metres that a thing often moves between frames
_UNNOTICED = 0.1  # metres that a hidden thing may move
_LATELY = 0.5  # seconds
_MARGIN = 1.0  # of log odds, by which a match must beat every other
_FEWEST = 10  # pixels, to be recognised far away
_NEVER = -100.0


def match(missing: Sequence[Thing], newcomers: Sequence[Thing], time: float) -> tuple[dict[Thing, Thing], set[Thing]]:
    """The newcomer that each missing thing is; and the things that two fit equally, or that share one with another."""
    odds = np.array([[_odds(old, new, time) for new in newcomers] for old in missing]).reshape(len(missing), -1)
    gains, matches, unsure = odds.clip(0), {}, set()
    chosen = linear_sum_assignment(gains, maximize=True)
    for row, column in zip(*chosen, strict=True):
        if odds[row, column] > 0:
            without = gains.copy()
            without[row, column] = 0
            margin = gains[chosen].sum() - without[linear_sum_assignment(without, maximize=True)].sum()
            if margin >= min(_MARGIN, odds[row, column] / 2):
                matches[missing[row]] = newcomers[column]
            else:
                unsure |= {missing[each] for each in np.flatnonzero(gains[:, column])}
    return matches, unsure - set(matches)


def is_part(new: Thing, whole: Thing, time: float) -> bool:
    """Whether something is another part of a thing that is moving, such as the far end of a tool in the hand."""
    if new.born <= whole.rested or time not in (new.born, new.moved) or likeness(new.palette, whole.palette) < _ALIKE:
        return False
    if new.arrived or new.moved == time:
        return span(np.concatenate([new.traits, whole.traits])) < max(1.15 * whole.length + 0.01, 0.25 * whole.carried)
    return whole.carried and away(whole, new) < 0.02


def away(old: Thing, new: Thing) -> float:
    """Metres from a newcomer's typical point to the nearest of a thing's."""
    some = gaps(*(np.ascontiguousarray(x.traits[:: len(x.traits) // n + 1]) for x, n in ((new, 16), (old, 150))))
    return float(np.sort(some)[len(some) // 2])


def _odds(old: Thing, new: Thing, time: float) -> float:
    """The log odds that they are one."""
    if old is new or new.born <= old.seen or (alike := likeness(new.palette, old.palette)) < _ALIKE / 2:
        return _NEVER
    distance, ratio = away(old, new), math.log(new.area / old.area)
    if distance > _UNNOTICED and (old.located or len(new.traits) < _FEWEST):
        return _NEVER
    place = (4.0 if new.born - old.seen < _LATELY else 2.5) / (1 + (distance / _NEAR) ** 2)
    size = 2.0 * max(ratio - 1.0, 0.0) + 1.2 * max(-ratio - 0.7, 0.0)
    return 10 * (alike - _ALIKE) + place - size - 1.5 * old.located - 1.0 * (not new.arrived and distance > _NEAR)
