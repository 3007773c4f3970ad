"""A way through joint space: RRT-Connect (Kuffner and LaValle, 2000), and then short cuts.

It is seeded, so that an episode can be run again. OMPL's has one generator for the whole process.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from bt_exec.robot.observation import Array

Free = Callable[[Array], Array]  # from (N, joints) angles, to whether the arm may stand at each

SPACING = 0.025  # radians between the angles that are checked
_STRIDE = 0.5  # radians by which a tree grows towards a sample
_CHUNK = 12  # angles checked at once
_SAMPLES = 1500
_SHORT_CUTS = 40


def connect(start: Array, goal: Array, limits: Array, free: Free, seed: int = 0) -> Array | None:
    """(N, joints) angles within the (2, joints) limits, all free and at most `SPACING` apart; or None."""
    if _advance(start, goal, free) is goal:
        return dense([start, goal])
    random, trees = np.random.default_rng(seed), (_Tree(start), _Tree(goal))
    for turn in range(_SAMPLES):
        growing, other = trees[turn % 2], trees[1 - turn % 2]
        # Most ways round lie near the straight one, so the samples spread from there as it takes longer.
        sample = start + random.uniform(-0.1, 1.1) * (goal - start) + random.normal(0, 0.4 + turn / 300, len(start))
        tip = growing.grow(sample.clip(*limits), free, _STRIDE)
        if tip is not None and other.grow(tip, free, np.inf) is tip:
            return dense(_shortened([*trees[0].branch()[::-1], *trees[1].branch()[1:]], free, random))
    return None


def dense(corners: Sequence[Array]) -> Array:
    """(N, joints) angles along straight legs."""
    legs = (_leg(one, other) for one, other in itertools.pairwise(corners))
    return np.vstack([corners[0], *legs])


class _Tree:
    def __init__(self, root: Array) -> None:
        self._nodes, self._parents = np.tile(root, (_SAMPLES + 1, 1)), [-1]

    def grow(self, target: Array, free: Free, stride: float) -> Array | None:
        """From the nearest node towards a target. It gives the new node, which is `target` itself if it got there."""
        distances = np.linalg.norm(self._nodes[: len(self._parents)] - target, axis=1)
        node = self._nodes[nearest := int(distances.argmin())]
        if distances[nearest] > stride:
            target = node + (target - node) * (stride / distances[nearest])
        if (reached := _advance(node, target, free)) is not None:
            self._nodes[len(self._parents)] = reached
            self._parents.append(nearest)
        return reached

    def branch(self) -> list[Array]:
        """From the newest node back to the root."""
        way = [len(self._parents) - 1]
        while self._parents[way[-1]] >= 0:
            way.append(self._parents[way[-1]])
        return list(self._nodes[way])


def _leg(start: Array, end: Array) -> Array:
    count = int(np.linalg.norm(end - start) / SPACING) + 1
    return np.asarray(start + (np.arange(1, count + 1) / count)[:, None] * (end - start))


def _advance(start: Array, end: Array, free: Free) -> Array | None:
    """`end` if the straight way is free; or else some way along it; or None."""
    leg = _leg(start, end)
    for first in range(0, len(leg), _CHUNK):
        if not (passed := free(leg[first : first + _CHUNK])).all():
            good = first + int(passed.argmin()) - 2
            return leg[good] if good >= 0 else None
    return end


def _shortened(corners: list[Array], free: Free, random: np.random.Generator) -> list[Array]:
    for _ in range(_SHORT_CUTS):
        first, last = np.sort(random.integers(len(corners) - 1, size=2))
        if first < last:
            one, other = (corners[i] + random.random() * (corners[i + 1] - corners[i]) for i in (first, last))
            if _advance(one, other, free) is other:
                corners[first + 1 : last + 1] = [one, other]
    kept = corners[:1]
    for corner, following in itertools.pairwise(corners[1:]):
        if _advance(kept[-1], following, free) is not following:
            kept.append(corner)
    return [*kept, corners[-1]]
