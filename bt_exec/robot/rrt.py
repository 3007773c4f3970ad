"""A way through joint space: RRT-Connect (Kuffner and LaValle, 2000), and then short cuts.

It is seeded, so that an episode can be run again. OMPL's has one generator for the whole process.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np

from bt_exec.robot.observation import Array
from bt_exec.robot.thinking import spend

Free = Callable[[Array], int]  # from (N, joints) angles, to how many come before the first that the arm may not take

SPACING = 0.025  # radians between the angles that are checked
_STRIDE = 1.0  # radians by which a tree grows towards a sample
_SAMPLES = 1500
_SHORT_CUTS = 45
_WORTH = 0.004  # of a path's length: the least that a short cut must save


def connect(start: Array, goal: Array, limits: Array, free: Free, seed: int = 0) -> Array | None:
    """(N, joints) angles within the (2, joints) limits, all free and at most `SPACING` apart; or None."""
    if _is_free(_leg(start, goal), free):
        return dense([start, goal])
    if not free(goal[None]):
        return None
    random, trees = np.random.default_rng(seed), (_Tree(start), _Tree(goal))
    for turn, sample in enumerate(_samples(start, goal, limits, random)):
        growing, other = trees[turn % 2], trees[1 - turn % 2]
        if growing.step(sample, free) and other.reach(growing.tip, free):
            return _shortened(np.vstack([trees[0].branch(), trees[1].branch()[-2::-1]]), free, random)
    return None


def dense(corners: Sequence[Array]) -> Array:
    """(N, joints) angles along straight legs."""
    legs = (_leg(one, other) for one, other in itertools.pairwise(corners))
    return np.vstack([corners[0], *legs])


def _samples(start: Array, goal: Array, limits: Array, random: np.random.Generator) -> Iterator[Array]:
    """Most ways round lie near the straight one, so they spread from there as it takes longer."""
    for turns in np.arange(_SAMPLES).reshape(-1, 100, 1):
        along = start + random.uniform(-0.1, 1.1, turns.shape) * (goal - start)
        yield from (along + random.normal(0, 0.4 + turns / 300, along.shape)).clip(*limits)


class _Tree:
    """Each node keeps the very angles that were checked on the way to it."""

    def __init__(self, root: Array) -> None:
        self._nodes, self._parents, self._legs = np.tile(root, (_SAMPLES + 1, 1)), [-1], [root[None]]

    @property
    def tip(self) -> Array:
        """The newest node."""
        return np.asarray(self._legs[-1][-1])

    def step(self, target: Array, free: Free) -> bool:
        """Grow by up to a stride towards a target, and say whether there was room to."""
        parent, leg = self._towards(target)
        return self._add(parent, _free_part(leg[: round(_STRIDE / SPACING)], free))

    def reach(self, target: Array, free: Free) -> bool:
        """Grow as far as there is room to, and say whether that was all the way."""
        parent, leg = self._towards(target)
        return self._add(parent, part := _free_part(leg, free)) and len(part) == len(leg)

    def branch(self) -> Array:
        """(N, joints) angles from the root to the tip."""
        way = [len(self._parents) - 1]
        while self._parents[way[-1]] >= 0:
            way.append(self._parents[way[-1]])
        return np.vstack([self._legs[node] for node in reversed(way)])

    def _towards(self, target: Array) -> tuple[int, Array]:
        gaps = self._nodes[: len(self._parents)] - target
        nearest = int(np.einsum("ij,ij->i", gaps, gaps).argmin())
        return nearest, _leg(self._nodes[nearest], target)

    def _add(self, parent: int, leg: Array) -> bool:
        if len(leg):
            self._nodes[len(self._parents)] = leg[-1]
            self._parents.append(parent)
            self._legs.append(leg)
        return len(leg) > 0


def _leg(start: Array, end: Array) -> Array:
    """The angles after `start`, up to `end`."""
    return np.asarray(_shares(int(math.dist(start.tolist(), end.tolist()) / SPACING) + 1).dot((start - end, end)))


@cache
def _shares(count: int) -> Array:
    return np.column_stack([np.arange(count - 1, -1, -1) / count, np.ones(count)])


@cache
def _by_halves(count: int) -> Array:
    """The indices of a leg, each far from the earlier ones, which refutes most legs at once."""
    numbers = np.arange(1, count + 1)
    return np.argsort(-(numbers & -numbers), kind="stable")


def _is_free(leg: Array, free: Free) -> bool:
    return free(leg.take(_by_halves(len(leg)), axis=0)) == len(leg)


def _free_part(leg: Array, free: Free) -> Array:
    """All of a leg, or what lies a little short of its first obstacle."""
    return leg if (count := free(leg)) == len(leg) else leg[: max(count - 1, 0)]


def _shortened(path: Array, free: Free, random: np.random.Generator) -> Array:
    """A cut that is blocked may still be free halfway, or for some of the joints."""
    # Long cuts save the most, but near an obstacle only short ones are free.
    spans = random.uniform(0.3, 1, (_SHORT_CUTS, 2)) * 0.6 * 0.15 ** random.random((_SHORT_CUTS, 1)) * (-1, 1)
    cuts = (random.random((_SHORT_CUTS, 1)) + spans).clip(0, 1).tolist()
    along = _along(path)
    for (begin, end), some in zip(cuts, random.random((_SHORT_CUTS, path.shape[1])) < 0.4, strict=True):
        first, last = round(begin * (len(path) - 1)), round(end * (len(path) - 1))
        length = along[last] - along[first]
        if length - math.dist(path[first], path[last]) < _WORTH * along[-1]:
            continue
        spend(0.2)
        old = path[first + 1 : last + 1]
        straight = path[last] - ((along[last] - along[first + 1 : last + 1]) / length)[:, None] * (
            path[last] - path[first]
        )
        for leg in (_leg(path[first], path[last]), np.where(some, straight, old), (straight + old) / 2):
            steps = _along(np.concatenate([path[first : first + 1], leg]))
            if steps[-1] < length - _WORTH * along[-1] / 4 and np.diff(steps).max() <= SPACING and _is_free(leg, free):
                along = _along(path := np.concatenate([path[: first + 1], leg, path[last + 1 :]]))
                break
    return path


def _along(path: Array) -> Array:
    """(N,) radians from its start."""
    steps = np.zeros_like(path)
    np.subtract(path[1:], path[:-1], out=steps[1:])
    return np.sqrt(np.einsum("ij,ij->i", steps, steps)).cumsum()
