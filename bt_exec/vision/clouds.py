"""From a depth frame to points, and to the crop about each object that the networks read."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bt_exec.robot.compiled import compiled, part
from bt_exec.robot.observation import Array, Observation

OWN, OTHER, BACKGROUND = 0, 1, 2  # what a crop's point belongs to: its object, another object, or neither
QUOTAS = (96, 56, 40)  # points reserved for each, so that a small object is never drowned by the table
CROP_POINTS = sum(QUOTAS)
MIN_PIXELS = 12  # an object with fewer cannot be seen
_MIN_SCALE = 0.04  # metres; a half-hidden cube keeps the scale of a whole one
_CROP_RADIUS = 1.9  # scales
_CORE = 128  # points that an object is measured by


@dataclass(frozen=True, eq=False)
class Crop:
    """An object and what lies round it."""

    points: Array  # (CROP_POINTS, 3), float32, in scales from the centre, with the base frame's axes
    tags: Array  # (CROP_POINTS,), uint8: OWN, OTHER or BACKGROUND
    centre: Array  # (3,), metres, base frame: the middle of what is seen of the object
    scale: float  # metres: about the object's radius


@dataclass(frozen=True, eq=False)
class Cloud:
    """A depth frame as points."""

    points: Array  # (H, W, 3), float32, metres, base frame
    owners: Array  # (H, W), int16: the index of each pixel's object; -1 for background, -2 for no depth
    windows: Array  # (objects, 4): the top, bottom, left and right bounds of each object's pixels
    observation: Observation

    @classmethod
    def of(cls, observation: Observation) -> Cloud:
        """Unproject a frame through its camera."""
        camera, shape = observation.camera, np.shape(observation.depth)
        if len(shape) != 2 or np.shape(observation.masks) != shape:
            raise ValueError(f"depth is {shape} and masks are {np.shape(observation.masks)}; both must be (H, W)")
        depth, masks = np.ascontiguousarray(observation.depth, np.float32), observation.masks
        lens = np.array([camera.fx, camera.fy, camera.cx, camera.cy], dtype=float)
        ids, points = np.array(list(observation.ids.values()), np.int32), np.empty((*shape, 3), np.float32)
        owners, windows = np.empty(shape, np.int16), np.zeros((len(ids), 4), np.int64)
        _unproject(
            depth, lens, np.ascontiguousarray(camera.pose, dtype=float), points.reshape(len(depth), 3 * shape[1])
        )
        lowest = min(observation.ids.values(), default=2**31 - 1)
        _owners(depth, np.ascontiguousarray(masks, np.int32), ids, int(lowest), owners, windows)
        return cls(points, owners, windows, observation)

    def crops(self) -> dict[str, Crop]:
        """A crop for each object that can be seen."""
        crops = {name: self._crop(index) for index, name in enumerate(self.observation.ids)}
        return {name: crop for name, crop in crops.items() if crop is not None}

    def crop(self, name: str) -> Crop | None:
        """The crop of one object, if it can be seen."""
        return self._crop(list(self.observation.ids).index(name))

    @property
    def stride(self) -> int:
        """Pixels between the rows and columns that `background` keeps."""
        return max(1, int(self.owners.shape[1]) // 160)

    @cached_property
    def background(self) -> Array:
        """(N, 3): some of the points of no object, evenly over the image."""
        rows, columns = np.nonzero(self.owners[:: self.stride, :: self.stride] == -1)
        return self.points.reshape(-1, 3).take((rows * self.owners.shape[1] + columns) * self.stride, 0).astype(float)

    def objects(self) -> list[Array]:
        """(N, 3) points from well inside the mask of each object that can be seen."""
        cores = map(self._core, range(len(self.windows)))
        return [core.astype(float) for core in cores if len(core)]

    def _core(self, index: int) -> Array:
        """Some of an object's points, from well inside its mask if it is wide enough, since masks leak."""
        top, bottom, left, right = self.windows[index].tolist()
        pixels, core = np.empty((bottom - top) * (right - left), np.int64), np.empty((3, _CORE), np.float32)
        return core[:, : _inner(self.points, self.owners, index, top, bottom, left, right, pixels, core)].T

    def _crop(self, index: int) -> Crop | None:
        if not (count := len(core := self._core(index))):
            return None
        (axes := core.T.copy()).sort()
        offsets = core.T - (centre := axes[:, count // 2].astype(float))[:, None]
        (spread := np.einsum("ij,ij->j", offsets, offsets)).sort()
        scale = max(_MIN_SCALE, math.sqrt(min(spread[count * 9 // 10], 5 * spread[count // 2])))
        camera, (height, width) = self.observation.camera, self.owners.shape
        x, y, depth = ((centre - camera.pose[:3, 3]) @ camera.pose[:3, :3]).tolist()
        column, row = camera.fx * x / max(depth, 1e-6) + camera.cx, camera.fy * y / max(depth, 1e-6) + camera.cy
        span = 1.15 * camera.fx * _CROP_RADIUS * scale / max(depth, 0.05)
        top, bottom = int(max(row - span, 0)), int(min(row + span + 1, height))
        left, right = int(max(column - span, 0)), int(min(column + span + 1, width))
        stride = max(1, (right - left) // 70)
        room = (max(bottom - top, 0) // stride + 1) * (max(right - left, 0) // stride + 1)
        found, counts = np.empty((3, room, 3), np.float32), np.zeros(3, np.int64)
        _gather(self.points, self.owners, index, top, bottom, left, right, stride, centre, scale, found, counts)
        points, tags = np.empty((CROP_POINTS, 3), np.float32), np.empty(CROP_POINTS, np.uint8)
        return Crop(points, tags, centre, scale) if _sample(found, counts, points, tags) else None


def picked(points: Array, count: int) -> Array:
    """So many, at an uneven stride, since an even one can fall in step with the image's rows."""
    return points.take((_uneven(np.arange(count)) * len(points) / count).astype(int), axis=0)


@part
def _uneven(turn: Any) -> Any:
    return turn + turn * 0.618034 % 1.0


@compiled(bare=True)
def _unproject(depth: Array, lens: Array, pose: Array, points: Array) -> None:
    # Written out by axis, so that the compiler works on several pixels at once.
    middle, xx, yx, zx = lens[2], pose[0, 0] / lens[0], pose[1, 0] / lens[0], pose[2, 0] / lens[0]
    x, y, z = pose[0, 3], pose[1, 3], pose[2, 3]
    for row in range(len(depth)):
        down, depths, line = (row - lens[3]) / lens[1], depth[row], points[row]
        xz, yz, zz = pose[0, 1] * down + pose[0, 2], pose[1, 1] * down + pose[1, 2], pose[2, 1] * down + pose[2, 2]
        for column in range(len(depths)):
            right, ahead = np.int32(column) - middle, depths[column]
            line[3 * column] = x + ahead * (xx * right + xz)
            line[3 * column + 1] = y + ahead * (yx * right + yz)
            line[3 * column + 2] = z + ahead * (zx * right + zz)


@compiled(bare=True)
def _owners(depth: Array, masks: Array, ids: Array, lowest: int, owners: Array, windows: Array) -> None:
    for row in range(len(depth)):
        depths, labels, line, named = depth[row], masks[row], owners[row], False
        for column in range(len(line)):
            line[column] = -1 if (depths[column] > 0) & (depths[column] < 1e3) else -2
            named |= labels[column] >= lowest
        for column in range(len(line) if named else 0):  # most rows have no object
            for owner in range(len(ids) if labels[column] >= lowest else 0):
                if ids[owner] == labels[column]:
                    line[column] = -2 if line[column] == -2 else owner
                    if windows[owner, 1] == 0:
                        windows[owner, 0], windows[owner, 2] = row, column
                    windows[owner, 1], windows[owner, 2] = row + 1, min(windows[owner, 2], column)
                    windows[owner, 3] = max(windows[owner, 3], column + 1)


@compiled(bare=True)
def _inner(
    points: Array, owners: Array, index: int, top: int, bottom: int, left: int, right: int, pixels: Array, core: Array
) -> int:
    height, width = owners.shape
    for inset in range(2, -1, -1):
        found = 0
        for row in range(max(top, inset), min(bottom, height - inset)):
            for column in range(max(left, inset), min(right, width - inset)):
                across = (owners[row, column - inset] == index) & (owners[row, column + inset] == index)
                along = (owners[row - inset, column] == index) & (owners[row + inset, column] == index)
                pixels[found] = row * width + column
                found += (owners[row, column] == index) & across & along
        if found >= MIN_PIXELS:
            count = min(found, _CORE)
            for i in range(count):
                point = points[pixels[i * found // count] // width, pixels[i * found // count] % width]
                core[0, i], core[1, i], core[2, i] = point[0], point[1], point[2]
            return count
    return 0


@compiled(bare=True)
def _gather(
    points: Array,
    owners: Array,
    index: int,
    top: int,
    bottom: int,
    left: int,
    right: int,
    stride: int,
    centre: Array,
    scale: float,
    found: Array,
    counts: Array,
) -> None:
    for row in range(top, bottom, stride):
        for column in range(left, right, stride):
            owner, point = owners[row, column], points[row, column]
            x, y, z = (point[0] - centre[0]) / scale, (point[1] - centre[1]) / scale, (point[2] - centre[2]) / scale
            if owner != -2 and x * x + y * y + z * z < _CROP_RADIUS**2:
                tag = OWN if owner == index else OTHER if owner >= 0 else BACKGROUND
                kept = found[tag, counts[tag]]
                kept[0], kept[1], kept[2], counts[tag] = x, y, z, counts[tag] + 1


@compiled(bare=True)
def _sample(found: Array, counts: Array, points: Array, tags: Array) -> bool:
    """From (3, N, 3) points by their tag, unless the object has none. It takes what the others leave."""
    left = CROP_POINTS if counts[OWN] else 0
    for tag in range(BACKGROUND, -1, -1):
        share = left if tag == OWN else min(min(QUOTAS[tag], counts[tag]), left)
        left -= share
        for i in range(share):
            tags[left + i], point = tag, found[tag, int(_uneven(i) * counts[tag] / share)]
            points[left + i, 0], points[left + i, 1], points[left + i, 2] = point[0], point[1], point[2]
    return bool(counts[OWN] > 0)
