"""What the network is told of a seam and the regions on its two sides. None of it depends on where the camera is."""

from __future__ import annotations

import numpy as np

from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array
from bt_exec.vision.segmentation.patches import NORMAL, TINT
from bt_exec.vision.segmentation.seams import (
    AREA,
    BOTTOM,
    FACING,
    HEIGHT,
    MEASURES,
    MEETING,
    OUTLINE,
    PATCHES,
    PIXELS,
    PLACE,
    SIDES,
    SPREAD,
    TINTS_SQUARED,
    TOP,
)

_OWN, _SIDE = 16, 22  # the cues of a region on its own, and with those of its side of the seam
SHARED = 2 * _SIDE  # where those of the seam itself start: its length, and then the means of its measures
CUES = SHARED + 36


@compiled(fastmath=True, unchecked=True)
def cues_of(regions: Array, ends: Array, seams: Array, view: Array) -> Array:
    """(S, CUES), float32. The larger region's come first."""
    cues, own, both = np.empty((len(ends), CUES), np.float32), np.empty((len(regions), _OWN)), np.empty(TOP)
    up, noise, coloured = view[:3], view[3], view[4]
    for region in range(len(regions)):
        if regions[region, PIXELS]:
            _describe(regions[region], up, own[region])
    for index in range(len(ends)):
        seam, row = seams[index], cues[index]
        first = int(regions[ends[index, 0], PIXELS] < regions[ends[index, 1], PIXELS])
        for place in range(2):
            side = (first + place) % 2
            for cue in range(_OWN):
                row[place * _SIDE + cue] = own[ends[index, side], cue]
            at = row[place * _SIDE + _OWN :]
            _side(regions[ends[index, side]], regions[ends[index, 1 - side]], seam, SIDES + 4 * side, up, at)
        one, other, rest = regions[ends[index, 0]], regions[ends[index, 1]], row[SHARED:]
        meeting, facing = max(seam[MEETING], 1.0), max(seam[FACING], 1.0)
        rest[0], rest[14] = np.log(1 + seam[MEETING]), np.log(1 + seam[FACING])
        for cue in range(1, MEASURES + 1):
            rest[cue] = seam[cue] / meeting
        for cue in range(1, 6):
            rest[14 + cue] = seam[FACING + cue] / facing
        for column in range(TOP):
            both[column] = one[column] + other[column]
        rest[20], rest[21], rest[22] = _girths(both)
        apart = hue = parallel = along = 0.0
        for axis in range(3):
            apart += (one[axis] / one[PIXELS] - other[axis] / other[PIXELS]) ** 2
            hue += (axis < 2) * (one[TINT + axis] / one[PIXELS] - other[TINT + axis] / other[PIXELS]) ** 2
            parallel += one[NORMAL + axis] * other[NORMAL + axis] / (one[PIXELS] * other[PIXELS])
            along += (seam[PLACE + axis] / meeting) ** 2
        rest[23], rest[24], rest[25] = np.log(apart + 1e-5), np.log(hue + 1e-4), parallel
        rest[26] = np.sqrt(abs(one[TINT + 2] / one[PIXELS] - other[TINT + 2] / other[PIXELS]))
        rest[27] = np.log(max(seam[PLACE + 3] / meeting - along, 0.0) + 1e-5)
        rest[28] = np.log(max(seam[PLACE + 4] / meeting - (seam[MEASURES] / meeting) ** 2, 0.0) + 1e-6)
        rest[29] = np.log(abs(one[TOP] - other[TOP]) + 0.002)
        rest[30] = np.log(abs(one[BOTTOM] - other[BOTTOM]) + 0.002)
        rest[31], rest[32] = np.log(1 + seam[2]), np.log(1 + seam[FACING + 1])
        rest[33], rest[34], rest[35] = np.log(noise + 0.0005), coloured, np.sqrt(hue)
    return cues


@compiled(fastmath=True, unchecked=True)
def _describe(region: Array, up: Array, cues: Array) -> None:
    count, flat, level = region[PIXELS], 0.0, 0.0
    variance = [region[TINTS_SQUARED + axis] / count - (region[TINT + axis] / count) ** 2 for axis in range(3)]
    for axis in range(3):
        flat, level = flat + (region[NORMAL + axis] / count) ** 2, level + region[NORMAL + axis] * up[axis] / count
    cues[0], cues[1], cues[2] = np.log(count), np.log(region[AREA]), np.log(count / region[PATCHES])
    cues[3], cues[4], cues[5] = _girths(region)
    cues[6], cues[7], cues[8] = np.log(1.01 - flat), level, np.log(region[OUTLINE] ** 2 / count + 1)
    cues[9], cues[10] = np.log(abs(variance[0] + variance[1]) + 1e-4), np.log(abs(variance[2]) + 3e-5)
    cues[11], cues[12] = np.sqrt(region[TINT] ** 2 + region[TINT + 1] ** 2) / count, region[TINT + 2] / count
    cues[13], cues[14] = np.log(abs(region[TOP]) + 0.005), np.log(abs(region[BOTTOM]) + 0.005)
    cues[15] = np.log(abs(region[TOP] + region[BOTTOM]) + 0.003)


@compiled(fastmath=True, unchecked=True)
def _side(own: Array, other: Array, seam: Array, start: int, up: Array, cues: Array) -> None:
    """How much of its outline the seam is, and where the other region lies from its surface, there and as a whole."""
    meeting, level, behind, off = max(seam[MEETING], 1.0), 0.0, 0.0, 0.0
    for axis in range(3):
        normal, middle = seam[start + 1 + axis] / meeting, other[axis] / other[PIXELS]
        level, behind = level + normal * up[axis], behind + normal * (middle - seam[PLACE + axis] / meeting)
        off += own[NORMAL + axis] / own[PIXELS] * (middle - own[axis] / own[PIXELS])
    cues[0], cues[1], cues[2] = np.sqrt(seam[MEETING] / max(own[OUTLINE], 1.0)), seam[start] / meeting, level
    cues[3], cues[4] = behind / (abs(behind) + 0.01), off / (abs(off) + 0.01)
    above = (own[HEIGHT] / own[PIXELS] - seam[MEASURES] / meeting) * (seam[MEETING] > 0)
    cues[5] = above / (abs(above) + 0.02)


@compiled(fastmath=True, unchecked=True)
def _girths(region: Array) -> tuple[float, float, float]:
    """The logarithms of its points' three principal variances, the greatest first."""
    n = region[PIXELS]
    x, y, z = region[0] / n, region[1] / n, region[2] / n
    xx, xy, xz = region[SPREAD] / n - x * x, region[SPREAD + 1] / n - x * y, region[SPREAD + 2] / n - x * z
    yy, yz, zz = region[SPREAD + 3] / n - y * y, region[SPREAD + 4] / n - y * z, region[SPREAD + 5] / n - z * z
    mean = (xx + yy + zz) / 3
    xx, yy, zz = xx - mean, yy - mean, zz - mean
    size = np.sqrt((xx * xx + yy * yy + zz * zz + 2 * (xy * xy + xz * xz + yz * yz)) / 6) + 1e-12
    determinant = xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz)
    turn = np.arccos(min(max(determinant / (2 * size**3), -1.0), 1.0)) / 3
    most, least = mean + 2 * size * np.cos(turn), mean + 2 * size * np.cos(turn + 2 * np.pi / 3)
    return np.log(abs(most) + 1e-6), np.log(abs(3 * mean - most - least) + 1e-6), np.log(abs(least) + 3e-7)
