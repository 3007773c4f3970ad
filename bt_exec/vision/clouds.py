"""From a depth frame to points, and to the crop about each object that the networks read."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array, Observation

OWN, OTHER, BACKGROUND = 0, 1, 2  # what a crop's point belongs to: its object, another object, or neither
QUOTAS = (96, 56, 40)  # points reserved for each, so that a small object is never drowned by the table
CROP_POINTS = sum(QUOTAS)
MIN_PIXELS = 12  # an object with fewer cannot be seen
_MIN_SCALE = 0.04  # metres; a half-hidden cube keeps the scale of a whole one
_CROP_RADIUS = 1.9  # scales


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
        points = _unproject(depth, lens, np.ascontiguousarray(camera.pose, dtype=float))
        ids = np.array(list(observation.ids.values()), dtype=np.int32)
        owners, windows = _owners(depth, np.ascontiguousarray(masks, np.int32), ids)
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

    def background(self) -> Array:
        """(N, 3): some of the points of no object, evenly over the image."""
        some = np.s_[:: self.stride, :: self.stride]
        return np.asarray(self.points[some][self.owners[some] == -1], dtype=float)

    def objects(self) -> list[Array]:
        """(N, 3) points from well inside the mask of each object that can be seen."""
        cores = (_core(self.points, self.owners, index, window) for index, window in enumerate(self.windows))
        return [core.astype(float) for core in cores if len(core)]

    def _crop(self, index: int) -> Crop | None:
        core = _core(self.points, self.owners, index, self.windows[index])
        if len(core) == 0:
            return None
        centre = np.sort(core, axis=0)[len(core) // 2].astype(float)
        spread = np.sort(((core - centre) ** 2).sum(axis=1))
        scale = max(_MIN_SCALE, float(np.sqrt(min(spread[len(core) * 9 // 10], 5 * spread[len(core) // 2]))))
        camera, (height, width) = self.observation.camera, self.owners.shape
        column, row, depth = camera.project(centre[None])[0]
        span = 1.15 * camera.fx * _CROP_RADIUS * scale / max(depth, 0.05)
        window = np.array(
            [max(row - span, 0), min(row + span + 1, height), max(column - span, 0), min(column + span + 1, width)]
        ).astype(np.int64)
        points, tags = _gather(self.points, self.owners, index, window, centre, scale)
        return Crop(points, tags, centre, scale) if len(points) else None


@compiled()
def _unproject(depth: Array, lens: Array, pose: Array) -> Array:
    height, width = depth.shape
    points, right = np.empty((height, width * 3), np.float32), (np.arange(width) - lens[2]) * (1 / lens[0])
    # Written out by axis, so that the compiler works on several pixels at once.
    (xx, xy, xz, x), (yx, yy, yz, y), (zx, zy, zz, z) = pose[0], pose[1], pose[2]
    for row in range(height):
        down, depths, line = (row - lens[3]) / lens[1], depth[row], points[row]
        for column in range(width):
            line[3 * column] = x + depths[column] * (xx * right[column] + xy * down + xz)
            line[3 * column + 1] = y + depths[column] * (yx * right[column] + yy * down + yz)
            line[3 * column + 2] = z + depths[column] * (zx * right[column] + zy * down + zz)
    return points.reshape(height, width, 3)


@compiled()
def _owners(depth: Array, masks: Array, ids: Array) -> tuple[Array, Array]:
    owners, windows = np.empty(depth.shape, np.int16), np.zeros((len(ids), 4), np.int64)
    lowest = ids.min() if len(ids) else 2**31 - 1
    for row in range(len(depth)):
        depths, labels, line, highest = depth[row], masks[row], owners[row], -(2**31)
        for column in range(len(line)):
            line[column] = -1 if (depths[column] > 0) & (depths[column] < 1e3) else -2
            highest = max(highest, labels[column])
        for column in range(len(line) if highest >= lowest else 0):  # most rows have no object
            for owner in range(len(ids) if labels[column] >= lowest else 0):
                if ids[owner] == labels[column]:
                    line[column] = -2 if line[column] == -2 else owner
                    if windows[owner, 1] == 0:
                        windows[owner, 0], windows[owner, 2] = row, column
                    windows[owner, 1], windows[owner, 2] = row + 1, min(windows[owner, 2], column)
                    windows[owner, 3] = max(windows[owner, 3], column + 1)
    return owners, windows


@compiled()
def _core(points: Array, owners: Array, index: int, window: Array) -> Array:
    """Up to 128 of an object's points, from well inside its mask if it is wide enough, since masks leak."""
    height, width = owners.shape
    pixels = np.empty(((window[1] - window[0]) * (window[3] - window[2]), 2), np.int64)
    for inset in range(2, -1, -1):
        found = 0
        for row in range(max(window[0], inset), min(window[1], height - inset)):
            for column in range(max(window[2], inset), min(window[3], width - inset)):
                across = owners[row, column - inset] == index and owners[row, column + inset] == index
                along = owners[row - inset, column] == index and owners[row + inset, column] == index
                if owners[row, column] == index and across and along:
                    pixels[found, 0], pixels[found, 1] = row, column
                    found += 1
        if found >= MIN_PIXELS:
            core = np.empty((min(found, 128), 3), np.float32)
            for i in range(len(core)):
                pixel = pixels[i * found // len(core)]
                for axis in range(3):
                    core[i, axis] = points[pixel[0], pixel[1], axis]
            return core
    return np.empty((0, 3), np.float32)


@compiled()
def _gather(
    points: Array, owners: Array, index: int, window: Array, centre: Array, scale: float
) -> tuple[Array, Array]:
    stride = max(1, (window[3] - window[2]) // 70)
    room = (max(window[1] - window[0], 0) // stride + 1) * (max(window[3] - window[2], 0) // stride + 1)
    found, counts = np.empty((3, room, 3), np.float32), np.zeros(3, np.int64)
    for row in range(window[0], window[1], stride):
        for column in range(window[2], window[3], stride):
            owner, squared = owners[row, column], 0.0
            tag = OWN if owner == index else OTHER if owner >= 0 else BACKGROUND
            for axis in range(3):
                offset = (points[row, column, axis] - centre[axis]) * (1 / scale)
                found[tag, counts[tag], axis] = offset
                squared += offset * offset
            if owner != -2 and squared < _CROP_RADIUS**2:
                counts[tag] += 1
    size = CROP_POINTS if counts[OWN] else 0
    crop, tags = np.empty((size, 3), np.float32), np.empty(size, np.uint8)
    left = size
    for tag in (BACKGROUND, OTHER, OWN):  # the object takes what the others leave
        share = left if tag == OWN else min(QUOTAS[tag], counts[tag], left)
        left -= share
        for i in range(share):
            # An uneven stride, since an even one can fall in step with the rows and pick a single column.
            pick = int((i + (i * 0.618034) % 1.0) * counts[tag] / share)
            tags[left + i] = tag
            for axis in range(3):
                crop[left + i, axis] = found[tag, pick, axis]
    return crop, tags
