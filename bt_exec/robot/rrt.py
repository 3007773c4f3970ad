"""A way through joint space: RRT-Connect (Kuffner and LaValle, 2000), and then short cuts.

It is seeded, so that an episode can be run again. OMPL's has one generator for the whole process.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from bt_exec.robot.observation import Array

Free = Callable[[Array], Array]  # from (N, joints) angles, to whether the arm may stand at each

SPACING = 0.025  # radians between the angles that are checked
_STRIDE = 1.0  # radians by which a tree grows towards a sample
_CHUNK = 4  # angles checked at once to begin with, since most legs end early
_COARSE = 6  # one angle in so many is checked first, which is enough to refute most legs
_SAMPLES = 1500
_SHORT_CUTS = 30
_WORTH = 0.01  # of a path's length: the least that a short cut must save


def connect(start: Array, goal: Array, limits: Array, free: Free, seed: int = 0) -> Array | None:
    """(N, joints) angles within the (2, joints) limits, all free and at most `SPACING` apart; or None."""
    if _is_free(_leg(start, goal), free):
        return dense([start, goal])
    if not free(goal[None])[0]:
        return None
    random, trees = np.random.default_rng(seed), (_Tree(start), _Tree(goal))
    for turn in range(_SAMPLES):
        growing, other = trees[turn % 2], trees[1 - turn % 2]
        # Most ways round lie near the straight one, so the samples spread from there as it takes longer.
        sample = start + random.uniform(-0.1, 1.1) * (goal - start) + random.normal(0, 0.4 + turn / 300, len(start))
        if growing.step(sample.clip(*limits), free) and other.reach(growing.tip, free):
            return _shortened(np.vstack([trees[0].branch(), trees[1].branch()[-2::-1]]), free, random)
    return None


def dense(corners: Sequence[Array]) -> Array:
    """(N, joints) angles along straight legs."""
    legs = (_leg(one, other) for one, other in itertools.pairwise(corners))
    return np.vstack([corners[0], *legs])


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
        nearest = int(((self._nodes[: len(self._parents)] - target) ** 2).sum(axis=1).argmin())
        return nearest, _leg(self._nodes[nearest], target)

    def _add(self, parent: int, leg: Array) -> bool:
        if len(leg):
            self._nodes[len(self._parents)] = leg[-1]
            self._parents.append(parent)
            self._legs.append(leg)
        return len(leg) > 0


def _leg(start: Array, end: Array) -> Array:
    """The angles after `start`, up to `end`."""
    count = int(math.dist(start, end) / SPACING) + 1
    return np.asarray(end - (np.arange(count - 1, -1, -1) / count)[:, None] * (end - start))


def _is_free(leg: Array, free: Free) -> bool:
    coarse = np.s_[_COARSE // 2 :: _COARSE] if len(leg) > _COARSE else np.s_[:0]
    return bool((len(leg) <= _COARSE or free(leg[coarse]).all()) and free(np.delete(leg, coarse, axis=0)).all())


def _free_part(leg: Array, free: Free) -> Array:
    """All of a leg, or what lies a little short of its first obstacle."""
    first, count = 0, _CHUNK
    while first < len(leg):
        if not (passed := free(leg[first : first + count])).all():
            return leg[: max(first + int(passed.argmin()) - 1, 0)]
        first, count = first + count, min(2 * count, 4 * _CHUNK)
    return leg


def _shortened(path: Array, free: Free, random: np.random.Generator) -> Array:
    for _ in range(_SHORT_CUTS):
        along = np.append(0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum())
        # Long cuts save the most, but near an obstacle only short ones are free.
        spans = random.uniform(0, 1, (64, 2)) * 0.8 * 0.1 ** random.random((64, 1)) * (-1, 1)
        pairs = ((random.random((64, 1)) + spans) * len(path)).astype(int).clip(0, len(path) - 1)
        saved = np.diff(along[pairs])[:, 0] - np.linalg.norm(path[pairs[:, 1]] - path[pairs[:, 0]], axis=1)
        if not len(worthwhile := pairs[saved > _WORTH * along[-1]]):
            break
        first, last = worthwhile[0]
        if _is_free(leg := _leg(path[first], path[last]), free):
            path = np.vstack([path[: first + 1], leg, path[last + 1 :]])
    return path
