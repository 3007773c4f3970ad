"""Holding a depth frame against what is remembered, pixel by pixel."""

from __future__ import annotations

import numpy as np

from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array

SAME = 0.012  # metres of depth within which a pixel still shows the same surface
_FRAMES = 5  # that a pixel's depth is averaged over
_VOTES = (2, 1)  # for a pixel's owner: of an object's mask, and against it, of none. Masks often shrink or go missing
_LOYALTY = (4, 12)  # the most votes that are kept, for a pixel of no object and for an object's
FIRST_VOTES = 3
_SUPPORT = 4  # neighbours at its own depth that a new pixel needs; the stray ones along edges have fewer


@compiled()
def owned(masks: Array, ids: Array, nobody: int) -> Array:
    """The masks, with `nobody` wherever they have none of the ids."""
    owners = np.full(masks.size, nobody)
    for each in ids:
        for pixel, label in enumerate(masks.ravel()):
            owners[pixel] = each if label == each else owners[pixel]
    return owners.reshape(masks.shape)


@compiled()
def compare(depth: Array, masks: Array, kept: Array, owners: Array, trust: Array, fresh: Array, nobody: int) -> Array:
    """Average in the pixels that show what they did. Give the credible others: a row, a column, and 1 if it is plain.

    A change is plain unless an edge that trembles by a pixel would explain it. Any other must wear down the trust.
    """
    height, width = depth.shape
    changed, count = np.empty((depth.size, 3), np.int64), 0
    for row in range(1, height - 1):
        for column in range(1, width - 1):
            now, before = depth[row, column], kept[row, column]
            if not 0 < now < 1e3:
                continue
            if abs(now - before) < SAME:
                trust[0, row, column] = min(trust[0, row, column] + 1, _FRAMES)
                kept[row, column] += (now - before) / trust[0, row, column]
                fresh[row, column], owner, label = True, owners[row, column], masks[row, column]
                vote = _VOTES[0] if label == owner else -_VOTES[int(label == nobody)]
                trust[1, row, column] = min(trust[1, row, column] + vote, _LOYALTY[int(owner != nobody)])
                if trust[1, row, column] <= 0:
                    owners[row, column], trust[1, row, column] = label, FIRST_VOTES
                continue
            support = -1
            for i in range(row - 1, row + 2):
                for j in range(column - 1, column + 2):
                    support += abs(depth[i, j] - now) < SAME * (0.6 + now)
            if support >= _SUPPORT or _is_flat(depth, row, column):
                plain = _nearest(kept if now < before else depth, row, column, 1) > min(now, before) + SAME
                if not plain:
                    trust[0, row, column] = max(trust[0, row, column] - 1, 0)
                if plain or before == 0 or trust[0, row, column] == 0:
                    changed[count, 0], changed[count, 1], changed[count, 2] = row, column, plain
                    count += 1
            elif now > before > 0:
                trust[0, row, column] -= 1
                kept[row, column] *= trust[0, row, column] > 0
    return changed[:count]


@compiled()
def _nearest(depth: Array, row: int, column: int, reach: int) -> float:
    """The least depth within so many pixels, or infinity if none has any."""
    least = np.inf
    for i in range(max(row - reach, 0), min(row + reach + 1, depth.shape[0])):
        for j in range(max(column - reach, 0), min(column + reach + 1, depth.shape[1])):
            least = min(least, depth[i, j]) if depth[i, j] > 0 else least
    return least


@compiled()
def before_all(depth: Array, rows: Array, columns: Array, seen: Array) -> Array:
    """Which of some pixels are now clearly nearer than all that an earlier image showed about them."""
    found = np.zeros(len(rows), np.bool_)
    for i in range(len(rows)):
        found[i] = seen[i] + SAME < _nearest(depth, rows[i], columns[i], 2) < np.inf
    return found


@compiled()
def _is_flat(depth: Array, row: int, column: int) -> bool:
    """Whether a pixel lies between its neighbours every way, as on a surface that is seen nearly edge on."""
    for down, right in ((0, 1), (1, 0), (1, 1), (1, -1)):
        one, other = depth[row - down, column - right], depth[row + down, column + right]
        if not abs(one + other - 2 * depth[row, column]) < SAME + 0.15 * min(abs(one - other), 0.2):
            return False
    return True


@compiled()
def beside(rows: Array, columns: Array, chosen: Array, height: int, width: int) -> Array:
    """Which of the pixels are chosen, or next to one that is."""
    marked = np.zeros((height, width), np.bool_)
    for i in np.flatnonzero(chosen):
        marked[rows[i] - 1 : rows[i] + 2, columns[i] - 1 : columns[i] + 2] = True
    return np.array([marked[rows[i], columns[i]] for i in range(len(rows))], np.bool_)
