"""A frame at the size that the segmenter works on, with its colour in line with its depth; and the way back."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array, Camera, Observation

_FOCAL = 260  # pixels, about: a sharper frame is thinned
_MOST_PIXELS = 130_000
_SLIP = 3  # pixels, at the most, between colour and depth
_OUTLINE = 0.025  # metres of depth between neighbours, for each metre, where colour should change too
_FEWEST = 60  # pixels of outline that tell the slip
_SETTLED = 12  # frames, after which it is taken as known


@dataclass(frozen=True, eq=False)
class Picture:
    """Every `step`th row and column of a frame."""

    depth: Array  # (H, W), float32, metres; 0 where missing
    colour: Array  # (H, W, 3), uint8; grey if the frame has none
    camera: Camera
    step: int
    coloured: bool

    @property
    def lens(self) -> Array:
        return np.array([self.camera.fx, self.camera.fy, self.camera.cx, self.camera.cy], float)

    def enlarged(self, labels: Array, depth: Array) -> Array:
        """(H, W) labels at the size of the whole frame's depth. Each pixel follows a neighbour at its own depth."""
        return labels if self.step == 1 else _enlarged(labels, self.depth, np.asarray(depth, np.float32), self.step)


class Darkroom:
    """Makes the pictures of one camera. It learns from their outlines how far the colour has slipped."""

    def __init__(self) -> None:
        self._fits, self._frames = np.zeros((2 * _SLIP + 1,) * 2), 0

    @property
    def slip(self) -> tuple[int, int]:
        """Rows and columns from a pixel of depth to its colour."""
        if not self._fits.max() > 1.1 * self._fits[_SLIP, _SLIP]:
            return 0, 0
        down, right = divmod(int(self._fits.argmax()), len(self._fits))
        return down - _SLIP, right - _SLIP

    def develop(self, observation: Observation) -> Picture:
        """Raises a `ValueError` for images of the wrong shape."""
        depth, colour, lens = _checked_depth(observation), _checked_colour(observation), observation.camera
        step = max(round(min(lens.fx, max(depth.shape)) / _FOCAL), math.ceil(math.sqrt(depth.size / _MOST_PIXELS)))
        camera = Camera(lens.fx / step, lens.fy / step, lens.cx / step, lens.cy / step, np.asarray(lens.pose, float))
        depth = np.array(depth[::step, ::step], np.float32, order="C")
        depth[~((depth > 0) & (depth < 1e3))] = 0
        if colour is None:
            return Picture(depth, np.full((*depth.shape, 3), 128, np.uint8), camera, step, False)
        if self._frames < _SETTLED:
            fits, count = _outline_fits(depth, _thinned(colour, step, 0, 0))
            self._fits, self._frames = self._fits + fits * (count >= _FEWEST), self._frames + (count >= _FEWEST)
        return Picture(depth, _thinned(colour, step, *self.slip), camera, step, True)


def _checked_depth(observation: Observation) -> Array:
    depth = np.asarray(observation.depth)
    if depth.ndim != 2 or not depth.size:
        raise ValueError(f"depth is {depth.shape}; it must be (H, W)")
    return depth


def _checked_colour(observation: Observation) -> Array | None:
    if observation.colour is None:
        return None
    colour, size = np.asarray(observation.colour), np.shape(observation.depth)
    if colour.shape not in ((*size, 3), (*size, 4)) or colour.dtype != np.uint8:
        wanted = f"{(*size, 3)} uint8 RGB, aligned with the depth"
        raise ValueError(f"colour is {colour.shape} {colour.dtype}; it must be {wanted}")
    return np.require(colour, requirements=("C", "W"))


@compiled(unchecked=True)
def _thinned(colour: Array, step: int, down: int, right: int) -> Array:
    height, width = colour.shape[:2]
    result = np.empty(((height - 1) // step + 1, (width - 1) // step + 1, 3), np.uint8)
    for row in range(result.shape[0]):
        i = min(max((row + down) * step, 0), height - 1)
        for column in range(result.shape[1]):
            j = min(max((column + right) * step, 0), width - 1)
            for channel in range(3):
                result[row, column, channel] = colour[i, j, channel]
    return result


@compiled(fastmath=True, unchecked=True)
def _outline_fits(depth: Array, colour: Array) -> tuple[Array, int]:
    """For each slip, how much the colour changes across the jumps in depth; and how many of those there are."""
    fits, count = np.zeros((2 * _SLIP + 1, 2 * _SLIP + 1)), 0
    for row in range(_SLIP, depth.shape[0] - _SLIP - 1):
        for column in range(_SLIP, depth.shape[1] - _SLIP - 1):
            for down in range(2):
                here, there = depth[row, column], depth[row + down, column + 1 - down]
                if min(here, there) > 0 and abs(here - there) > _OUTLINE * here and min(here, there) < 1.6:
                    count += 1
                    for i in range(row - _SLIP, row + _SLIP + 1):
                        for j in range(column - _SLIP, column + _SLIP + 1):
                            change = 0.0
                            for channel in range(3):
                                change += abs(1.0 * colour[i, j, channel] - colour[i + down, j + 1 - down, channel])
                            fits[i - row + _SLIP, j - column + _SLIP] += min(change, 150.0)
    return fits, count


@compiled(fastmath=True, unchecked=True)
def _enlarged(labels: Array, thin: Array, depth: Array, step: int) -> Array:
    result, (height, width) = np.zeros(depth.shape, np.int32), labels.shape
    for top in range(height):
        for left in range(width):
            bottom, right = min(top + 1, height - 1), min(left + 1, width - 1)
            if labels[top, left] | labels[top, right] | labels[bottom, left] | labels[bottom, right] == 0:
                continue
            for row in range(top * step, min((top + 1) * step, depth.shape[0])):
                for column in range(left * step, min((left + 1) * step, depth.shape[1])):
                    least = 0.05
                    for i in (top, bottom):
                        for j in (left, right):
                            away = 0.002 * (abs(i * step - row) + abs(j * step - column)) / step
                            if 0 < depth[row, column] < 1e3 and abs(thin[i, j] - depth[row, column]) + away < least:
                                least, result[row, column] = abs(thin[i, j] - depth[row, column]) + away, labels[i, j]
    return result
