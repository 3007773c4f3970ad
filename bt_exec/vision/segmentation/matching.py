"""Telling which newcomer is which of the things that have moved. In doubt, none is."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from bt_exec.vision.segmentation.colours import likeness
from bt_exec.vision.segmentation.patches import Patches
from bt_exec.vision.segmentation.things import Thing, gaps, span

_ALIKE = 0.6  # the likeness at which, far away, a newcomer may as well be something new
_NEAR = 0.05  # metres that a thing often moves between frames
_UNNOTICED = 0.1  # metres that a hidden thing may move
LATELY = 0.5  # seconds
_MIXED = 0.35  # metres, within which twins that are both lost may change places, at so many metres a second too
_MARGIN = 1.0  # of log odds, by which a match must beat every other
_FEWEST = 10  # pixels, to be recognised far away
_NEVER = -100.0


def match(missing: Sequence[Thing], newcomers: Sequence[Thing]) -> tuple[dict[Thing, Thing], set[Thing]]:
    """The missing thing that each newcomer is, or is part of; and the missing ones that are in doubt."""
    lost = [x for x in missing if not x.located]
    mixed = {each for x in lost for y in lost if y in x.twins and away(x, y) < _MIXED for each in (x, y)}
    odds = np.array([[_odds(old, new, old in mixed) for new in newcomers] for old in missing]).reshape(len(missing), -1)
    gains, matches, unsure = odds.clip(0), dict[Thing, Thing](), set[Thing]()
    chosen = linear_sum_assignment(gains, maximize=True)
    for row, column in zip(*chosen, strict=True):
        if odds[row, column] > 0:
            old, without = missing[row], gains.copy()
            only_its = (gains[row] > 0) & (np.count_nonzero(gains, axis=0) == 1)
            parts = [each for each in np.flatnonzero(only_its).tolist() if each != column]
            parts = [column, *parts] if _could_be(old, [newcomers[each] for each in (column, *parts)]) else [column]
            without[row, parts] = 0
            margin = gains[chosen].sum() - without[linear_sum_assignment(without, maximize=True)].sum()
            if margin >= min(_MARGIN, odds[row, column] / 2):
                matches |= {newcomers[each]: old for each in parts}
            else:
                unsure |= {missing[each] for each in np.flatnonzero(gains[:, column]).tolist()}
    return matches, unsure - set(matches.values())


def _could_be(whole: Thing, parts: Sequence[Thing]) -> bool:
    """Whether together they are no larger than it."""
    longest = span(np.concatenate([part.traits for part in parts]))
    return longest < 1.15 * whole.length + 0.01 and sum(part.area for part in parts) < 1.3 * whole.area


def is_part(new: Thing, whole: Thing, time: float) -> bool:
    """Whether something is another part of a thing that is moving, such as the far end of a tool in the hand."""
    if new.born <= whole.rested or time not in (new.born, new.moved) or not are_alike(whole, new):
        return False
    if new.arrived or new.moved == time:
        return span(np.concatenate([new.traits, whole.traits])) < max(1.15 * whole.length + 0.01, 0.25 * whole.carried)
    return whole.carried and away(whole, new) < 0.02


def away(old: Thing, new: Thing) -> float:
    """Metres from a newcomer's typical point to the nearest of a thing's."""
    some = gaps(*(np.ascontiguousarray(x.traits[:: len(x.traits) // n + 1]) for x, n in ((new, 16), (old, 150))))
    return float(np.sort(some)[len(some) // 2])


def are_alike(one: Thing, other: Thing) -> bool:
    """In colour."""
    return likeness(other.palette, one.palette) >= _ALIKE


def is_gap_between(one: Thing, other: Thing, patches: Patches) -> bool:
    """Whether the camera sees between them. If not, they may be two ends of one thing."""
    start = one.traits[gaps(one.traits, np.ascontiguousarray(other.traits[:: len(other.traits) // 60 + 1])).argmin()]
    end = other.traits[gaps(other.traits, start[None]).argmin()]
    if (length := math.dist(start[:3], end[:3])) < 0.015:
        return False
    (x, y, z), (fx, fy, cx, cy) = np.linspace(start[:3], end[:3], 9)[1:-1].T, patches.picture.lens
    height, width = patches.labels.shape
    rows, columns = np.rint([fy * y / z + cy, fx * x / z + cx]).astype(int)
    pixels = rows.clip(0, height - 1), columns.clip(0, width - 1)
    depth = patches.picture.depth[pixels]
    through = (depth > z + 0.015) | ((depth > 0) & (patches.ground.rises[pixels] < 1))
    return bool(through.mean() > 0.5 or length > 0.25)


def _has_taken_in(new: Thing, old: Thing) -> bool:
    """Whether what may have been another part of a named thing has spread over its place."""
    return old.name is not None and new not in old.distinct and new.changed >= old.seen and away(new, old) < 0.015


def _odds(old: Thing, new: Thing, mixed: bool) -> float:
    """The log odds that they are one."""
    if old is new or (new.born <= old.seen and not _has_taken_in(new, old)):
        return _NEVER
    if (alike := likeness(new.palette, old.palette)) < _ALIKE / 2:
        return _NEVER
    distance, ratio = away(old, new), math.log(new.area / old.area)
    if distance > _UNNOTICED and (old.located or len(new.traits) < _FEWEST):
        return _NEVER
    if (unseen := new.born - old.seen) <= 0:
        return 10 * (alike - _ALIKE)
    if mixed and unseen > LATELY / 2 and ratio < -0.7:  # a glimpse will not tell one twin from the other
        return _NEVER
    near = _NEAR + _MIXED * unseen * (mixed and unseen > LATELY / 2)
    place = (4.0 if unseen < LATELY else 2.5) / (1 + (distance / near) ** 2)
    # What was seen of it may have been a corner, so too large counts for less than too small.
    size = min(max(ratio - 1.0, 0.0), 1.5 if old.name else math.inf) + 1.2 * max(-ratio - 0.7, 0.0)
    return 10 * (alike - _ALIKE) + place - size - 1.5 * old.located - 1.0 * (not new.arrived and distance > _NEAR)
