"""Holding a depth frame against what is remembered, pixel by pixel."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from bt_exec.robot.compiled import compiled, part
from bt_exec.robot.observation import Array

SAME = 0.012  # metres of depth within which a pixel still shows the same surface
_FRAMES = 5  # that a pixel's depth is averaged over
_FOR, _MISSING = 2, 1  # votes on a pixel's owner: of a mask, and of none, since masks often shrink or go missing
_LOYALTY = (4, 12)  # the most votes that are kept, for a pixel of no object and for an object's
FIRST_VOTES = 3
_SUPPORT = 4  # neighbours at its own depth that a new pixel needs; the stray ones along edges have fewer


def owned(masks: Array, ids: Iterable[int], nobody: int) -> Array:
    """The masks as int32, with `nobody` wherever they have none of the ids."""
    masks, owners = np.ascontiguousarray(masks), np.full(np.shape(masks), nobody, np.int32)
    for each in ids:
        owners[masks == each] = each
    return owners


def compare(depth: Array, masks: Array, kept: Array, owners: Array, trust: Array, fresh: Array, nobody: int) -> Array:
    """Average in the pixels that show what they did. Give the credible others: a row, a column, and 1 if it is plain.

    A change is plain unless an edge that trembles by a pixel would explain it. Any other must wear down the trust.
    """
    changed = np.empty((depth.size, 3), np.int64)
    return changed[: _compare(depth, masks, kept, owners, trust[0], trust[1], fresh, nobody, changed)]


@compiled(bare=True)
def _compare(
    depth: Array,
    masks: Array,
    kept: Array,
    owners: Array,
    trust: Array,
    votes: Array,
    fresh: Array,
    nobody: int,
    changed: Array,
) -> int:
    count = 0
    for row in range(1, depth.shape[0] - 1):
        for column in range(1, depth.shape[1] - 1):
            now, before, frames = depth[row, column], kept[row, column], trust[row, column]
            if not 0 < now < 1e3:
                continue
            if abs(now - before) < SAME:
                trust[row, column] = frames = min(frames + 1, _FRAMES)
                kept[row, column], fresh[row, column] = before + (now - before) / np.float32(frames), True
                owner, label = owners[row, column], masks[row, column]
                vote = votes[row, column] + (_FOR if label == owner else -_MISSING if label == nobody else -_FOR)
                votes[row, column] = min(vote, _LOYALTY[0] if owner == nobody else _LOYALTY[1])
                if vote <= 0:
                    owners[row, column], votes[row, column] = label, FIRST_VOTES
                continue
            support = -1
            for i in range(row - 1, row + 2):
                for j in range(column - 1, column + 2):
                    support += abs(depth[i, j] - now) < SAME * (0.6 + now)
            if support >= _SUPPORT or _is_flat(depth, row, column):
                nearer = now < before
                plain = not _shows(kept if nearer else depth, row, column, (now if nearer else before) + SAME)
                trust[row, column] = frames = frames - (not plain and frames > 0)
                if plain or before == 0 or frames == 0:
                    changed[count, 0], changed[count, 1], changed[count, 2] = row, column, plain
                    count += 1
            elif now > before > 0:
                trust[row, column] -= 1
                kept[row, column] *= frames > 1
    return count


@part
def _shows(depth: Array, row: int, column: int, most: float) -> bool:
    """Whether a pixel or a neighbour has a depth of at most so much."""
    found = False
    for i in range(row - 1, row + 2):
        for j in range(column - 1, column + 2):
            found |= 0 < depth[i, j] <= most
    return found


def before_all(depth: Array, rows: Array, columns: Array, seen: Array) -> Array:
    """Which of some pixels are now clearly nearer than all that an earlier image showed about them."""
    (height, width), steps = depth.shape, np.arange(-2, 3)[:, None]
    about = depth.take((rows + steps).clip(0, height - 1)[:, None] * width + (columns + steps).clip(0, width - 1))
    nearest = np.where(about > 0, about, np.inf).min(axis=(0, 1), initial=np.inf)
    return np.asarray((seen + SAME < nearest) & (nearest < np.inf))


@part
def _is_flat(depth: Array, row: int, column: int) -> bool:
    """Whether a pixel lies between its neighbours every way, as on a surface that is seen nearly edge on."""
    for down, right in ((0, 1), (1, 0), (1, 1), (1, -1)):
        one, other = depth[row - down, column - right], depth[row + down, column + right]
        if not abs(one + other - 2 * depth[row, column]) < SAME + 0.15 * min(abs(one - other), 0.2):
            return False
    return True


def beside(rows: Array, columns: Array, chosen: Array, height: int, width: int) -> Array:
    """Which of the pixels are chosen, or next to one that is. None is on the image's edge."""
    marked, pixels = np.zeros(height * width, bool), rows * width + columns
    marked[pixels[chosen]] = True
    for step in (1, width):
        marked[step:-step] |= marked[: -2 * step] | marked[2 * step :]
    return np.asarray(marked[pixels])
