"""Regions of patches and the seams between them, as sums, so that joining two regions only adds their rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array
from bt_exec.vision.segmentation.patches import NORMAL, POINT, TINT, Patches, jump_of

# A region's row starts with the sums of its pixels' nine traits. Then:
PIXELS, SPREAD, TINTS_SQUARED = 9, 10, 16  # the last two start sums of products: of coordinates, and of tints
HEIGHT, OUTLINE, AREA, PATCHES = 19, 20, 21, 22
TOP, BOTTOM = 23, 24  # the greatest height and the greatest negative one, and no sums
REGION = 25
# A seam's row:
MEETING, MEASURES = 0, 13  # the pairs of pixels that meet, and the sums up to the last of what `_meet` measures
PLACE = 14  # the sums of their points, those points' squares, and their heights' squares
FACING = 19  # the pairs that face each other behind something nearer, and the sums of `_face`
SIDES = 25  # for each side, how often it is in front, and the sum of its normals
SEAM = 33
_HOLE = 4  # pixels with no patch, across which two still meet
_BEHIND = 100  # pixels, at the most, of what hides the middle of a thing


@dataclass(frozen=True, eq=False)
class Seams:
    """Of one frame."""

    regions: Array  # (P, REGION), one for each patch; those that are left out have no pixels
    ends: Array  # (S, 2), the regions on the two sides of each seam, the lesser first
    sums: Array  # (S, SEAM)
    view: Array  # the table's normal, the depth's noise, and 1 if there is colour

    @classmethod
    def of(cls, patches: Patches, kept: Array) -> Seams:
        """Between the patches that are `kept`."""
        labels = np.append(np.where(kept, np.arange(len(kept)), -1), -1).astype(np.int32).take(patches.labels)
        means, picture, ground = patches.means.copy(), patches.picture, patches.ground
        means[:, NORMAL : NORMAL + 3] /= np.linalg.norm(means[:, NORMAL : NORMAL + 3], axis=1, keepdims=True) + 1e-9
        regions = _regions(labels, patches.traits, ground.heights, len(means), picture.camera.fx)
        ends, sums = _seams(labels, patches.traits, picture.depth, ground.heights, means, jump_of(picture, ground))
        return cls(regions, ends, sums, np.array([*ground.plane.up, ground.noise, picture.coloured]))


@compiled(fastmath=True, unchecked=True)
def _regions(labels: Array, traits: Array, heights: Array, count: int, focal: float) -> Array:
    regions = np.zeros((count, REGION))
    regions[:, PATCHES], regions[:, BOTTOM] = 1, -1
    for row in range(1, labels.shape[0] - 1):
        for column in range(1, labels.shape[1] - 1):
            patch, square = labels[row, column], SPREAD
            if patch >= 0:
                sums, own, height = regions[patch], traits[row, column], heights[row, column]
                for trait in range(9):
                    sums[trait] += own[trait]
                for axis in range(3):
                    sums[TINTS_SQUARED + axis] += np.float64(own[TINT + axis]) ** 2
                    for other in range(axis, 3):
                        sums[square] += np.float64(own[axis]) * own[other]
                        square += 1
                for way in range(-1, 2, 2):
                    sums[OUTLINE] += 1.0 * (labels[row + way, column] != patch) + (labels[row, column + way] != patch)
                sums[PIXELS], sums[HEIGHT] = sums[PIXELS] + 1, sums[HEIGHT] + height
                sums[AREA] += (own[2] / focal) ** 2
                sums[TOP], sums[BOTTOM] = max(sums[TOP], height), max(sums[BOTTOM], -height)
    return regions


@compiled(unchecked=True)
def slot(heads: Array, ends: Array, seams: Array, one: int, other: int) -> int:
    """The row of the seam between two regions, the lesser first; a new one if need be. `heads[-1]` counts the rows."""
    row = heads[one]
    while row >= 0 and ends[row, 1] != other:
        row = ends[row, 2]
    if row < 0:
        row, heads[-1] = heads[-1], heads[-1] + 1
        ends[row, 0], ends[row, 1], ends[row, 2], heads[one] = one, other, heads[one], row
        for column in range(SEAM):
            seams[row, column] = 0
    return int(row)


@compiled(fastmath=True, unchecked=True)
def _seams(
    labels: Array, traits: Array, depth: Array, heights: Array, means: Array, jump: tuple[float, float]
) -> tuple[Array, Array]:
    (height, width), room = labels.shape, 24 * len(means) + 1
    heads, ends, seams = np.full(len(means) + 1, -1), np.empty((room, 3), np.int64), np.empty((room, SEAM))
    heads[-1] = 0
    for row in range(height):
        for column in range(width):
            for down in range(2 if labels[row, column] >= 0 else 0):
                one, right, z = labels[row, column], 1 - down, depth[row, column]
                most, met = jump[0] * z + jump[1], False
                for steps in range(1, min(_BEHIND, height - row if down else width - column)):
                    i, j = row + down * steps, column + right * steps
                    other, nearer = labels[i, j], depth[i, j] < z - most * (0.7 + 0.1 * steps)
                    if other == one or heads[-1] == room:
                        break
                    if other >= 0 and not nearer:  # a thin thing that lies on it is hardly nearer
                        gap, above, _, _ = _between(traits[row, column], traits[i, j], means[one], means[one])
                        nearer = above > (0.4 * most + 0.06 * gap) * (1 if met else 2 / steps)
                    if other >= 0 and (not nearer or not met):
                        seam = seams[slot(heads, ends, seams, min(one, other), max(one, other))]
                        if met or steps > _HOLE:
                            _face(seam, traits[row, column], traits[i, j], means[one], means[other])
                        else:
                            a, b = max(row - 2 * down, 0), max(column - 2 * right, 0)
                            c, d = min(i + 2 * down, height - 1), min(j + 2 * right, width - 1)
                            before = traits[a, b] if labels[a, b] >= 0 else traits[row, column]
                            after = traits[c, d] if labels[c, d] >= 0 else traits[i, j]
                            pair = traits[row, column], traits[i, j]
                            _meet(seam, pair, before, after, means[one], means[other], most, int(one > other))
                            seam[MEASURES] += heights[row, column]
                            seam[PLACE + 4] += np.float64(heights[row, column]) ** 2
                        met = True
                    if not nearer and (other >= 0 or steps >= 2 or depth[i, j] > z + 3 * most):
                        break
    return ends[: heads[-1], :2].copy(), seams[: heads[-1]]


@compiled(fastmath=True, unchecked=True)
def _between(start: Array, end: Array, one: Array, other: Array) -> tuple[float, float, float, float]:
    """Two points' distance, how far each is above the plane of the other's patch, and those normals' product."""
    gap = above = below = parallel = 0.0
    for axis in range(3):
        way = end[POINT + axis] - start[POINT + axis]
        gap, above, below = gap + way * way, above + way * one[NORMAL + axis], below - way * other[NORMAL + axis]
        parallel += one[NORMAL + axis] * other[NORMAL + axis]
    return np.sqrt(gap) + 1e-6, above, below, parallel


@compiled(fastmath=True, unchecked=True)
def _contrast(one: Array, other: Array) -> tuple[float, float]:
    """In hue, and in lightness."""
    hue = np.sqrt((one[TINT] - other[TINT]) ** 2 + (one[TINT + 1] - other[TINT + 1]) ** 2)
    return hue, abs(one[TINT + 2] - other[TINT + 2])


@compiled(fastmath=True, unchecked=True)
def _meet(
    seam: Array,
    pair: tuple[Array, Array],
    before: Array,
    after: Array,
    one: Array,
    other: Array,
    most: float,
    side: int,
) -> None:
    """`before` and `after` are pixels a little way into each side, and `one` and `other` the patches' means."""
    start, end = pair
    gap, above, below, parallel = _between(start, end, one, other)
    length, over, under, _ = _between(one, other, one, other)
    span, rise, fall, _ = _between(before, after, before, after)
    hue, lightness = _contrast(one, other)
    whole, hollow, kink = abs(start[2] - end[2]) < most, (over + under) / length, (rise + fall) / span
    sound = whole and kink < 0.25 and min(abs(above), abs(below)) < most / 3
    seam[MEETING] += 1
    seam[1], seam[2], seam[3] = seam[1] + whole, seam[2] + sound, seam[3] + min(gap, 0.05) * 20
    seam[4], seam[5] = seam[4] + whole * max(hollow, 0.0), seam[5] + whole * max(-hollow, 0.0)
    seam[6], seam[7] = seam[6] + whole * max(kink, 0.0), seam[7] + whole * max(-kink, 0.0)
    seam[8], seam[9] = seam[8] + min(max(abs(above), abs(below)), 0.02) * 50, seam[9] + parallel
    seam[10], seam[11] = seam[10] + np.sqrt(hue), seam[11] + np.sqrt(lightness)
    seam[12] += np.sqrt(_contrast(before, after)[0])
    seam[SIDES + 4 * (side if start[2] < end[2] else 1 - side)] += not whole
    for axis in range(3):
        middle = np.float64(start[axis] + end[axis]) / 2
        seam[PLACE + axis], seam[PLACE + 3] = seam[PLACE + axis] + middle, seam[PLACE + 3] + middle * middle
        seam[SIDES + 4 * side + 1 + axis] += one[NORMAL + axis]
        seam[SIDES + 4 * (1 - side) + 1 + axis] += other[NORMAL + axis]


@compiled(fastmath=True, unchecked=True)
def _face(seam: Array, start: Array, end: Array, one: Array, other: Array) -> None:
    gap, above, below, parallel = _between(start, end, one, other)
    off = max(abs(above), abs(below)) / (0.01 + gap)
    seam[FACING], seam[FACING + 1] = seam[FACING] + 1, seam[FACING + 1] + (off < 0.2)
    seam[FACING + 2], seam[FACING + 3] = seam[FACING + 2] + off, seam[FACING + 3] + min(gap, 0.3) * 5
    seam[FACING + 4] += parallel
    seam[FACING + 5] += np.sqrt(_contrast(one, other)[0])
