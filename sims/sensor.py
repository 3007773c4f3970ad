"""The simulated RGB-D camera: a perfect image, spoilt as `Noise` says."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array, Camera
from bt_exec.sims.noise import Noise
from bt_exec.sims.raster import Image, Shape, render
from bt_exec.sims.studio import Studio

WIDTH, HEIGHT = 320, 240
_BANK = 2**21


class Sensor:
    """A fixed camera, which is not quite where it is said to be."""

    def __init__(self, camera: Camera, noise: Noise, random: np.random.Generator, zoom: int = 1) -> None:
        """With a `zoom`, it has the same view in so many times the rows and columns."""
        if zoom != 1:
            cx, cy = ((middle + 0.5) * zoom - 0.5 for middle in (camera.cx, camera.cy))
            camera = Camera(camera.fx * zoom, camera.fy * zoom, cx, cy, camera.pose)
        self.camera, self.noise, self._random = camera, noise, random
        self.size = WIDTH * zoom, HEIGHT * zoom
        shift = random.normal(0, noise.camera_mm / 1000, 3)
        turn = Rotation.from_rotvec(random.normal(0, noise.camera_degrees, 3), degrees=True).as_matrix()
        pose = camera.pose.copy()
        pose[:3, :3], pose[:3, 3] = turn @ pose[:3, :3], pose[:3, 3] + shift
        self.reported = replace(camera, pose=pose)  # what the robot is told
        self.error_mm = float(np.linalg.norm(shift) * 1000)
        (self._tints,) = random.spawn(1)  # so that depth is the same, whether or not colour is spoilt too
        self._stops, bearing = self._draw_stops(), self._tints.uniform(0, 2 * np.pi)
        self._slip = noise.misalignment * np.array([np.sin(bearing), np.cos(bearing)])

    def capture(self, shapes: Iterable[Shape], table: float = 0.0) -> Image:
        """One frame, of a table with its top at a z."""
        image = render(shapes, self.camera, *self.size, table)
        return Image(*self.spoil(image.depth, image.masks), image.colour)

    def photograph(self, shapes: Sequence[Shape], table: float, studio: Studio, time: float) -> Image:
        """The same, with colour that is worth looking at. It takes some milliseconds longer."""
        image = studio.photograph(shapes, self.camera, *self.size, table, time)
        return Image(*self.spoil(image.depth, image.masks), self.spoil_colour(image.colour))

    def spoil(self, depth: Array, masks: Array) -> tuple[Array, Array]:
        """What this camera makes of a perfect (H, W) depth image and its masks."""
        noise = self.noise
        if noise.edge_share and noise.edge_pixels:
            chosen = self._random.random(depth.shape, np.float32) < noise.edge_share
            depth = _resampled(depth, chosen, self._gaussian(noise.edge_pixels), self._gaussian(noise.edge_pixels))
        if noise.depth_mm:
            depth += self._gaussian(noise.depth_mm / 1000) * (depth > 0)
        if self._random.random() < noise.hole_frames:
            depth[self._holes()] = 0
        if noise.mask_pixels or noise.mask_missing:
            masks = self._spoilt(masks)
        return depth, masks

    def spoil_colour(self, colour: Array) -> Array:
        """What it makes of a perfect (H, W, 3) colour image."""
        noise = self.noise
        if not (noise.colour_levels or noise.exposure or noise.white_balance or noise.misalignment):
            return colour
        grain = _bank()[self._tints.integers(_BANK - colour.size) :][: colour.size].reshape(colour.shape)
        return _developed(colour, self._slip, 2 ** (self._stops + self._draw_stops() / 5), grain, noise.colour_levels)

    def _draw_stops(self) -> Array:
        balance = self._tints.normal(0, self.noise.white_balance, 3) * (1, 0, 1)
        return np.asarray(self._tints.normal(0, self.noise.exposure) + balance)

    def _gaussian(self, deviation: float) -> Array:
        """A stretch of one long random sequence, since drawing each frame's anew would cost more than rendering it."""
        width, height = self.size
        start = self._random.integers(_BANK - width * height)
        return _bank()[start : start + width * height].reshape(height, width) * np.float32(deviation)

    def _holes(self) -> Array:
        width, height = self.size
        blobs = ndimage.gaussian_filter(self._random.random((height // 2, width // 2), np.float32), 1.5, mode="wrap")
        holes = blobs < np.quantile(blobs[::2, ::2], self.noise.hole_share)
        return np.asarray(holes.repeat(2, axis=0).repeat(2, axis=1))

    def _spoilt(self, masks: Array) -> Array:
        spoilt, most = np.zeros_like(masks), self.noise.mask_pixels
        windows = ndimage.find_objects(masks, max_label=int(masks.max()))
        for index in self._random.permutation(len(windows)):
            growth, missing = self._random.integers(-most, most + 1), self._random.random() < self.noise.mask_missing
            if windows[index] is not None and not missing:
                window = tuple(slice(max(span.start - most - 1, 0), span.stop + most + 1) for span in windows[index])
                mask = masks[window] == index + 1
                if growth:
                    mask = (ndimage.binary_dilation if growth > 0 else ndimage.binary_erosion)(mask, None, abs(growth))
                spoilt[window][mask] = index + 1
        return spoilt


def sensor_random(seed: int) -> np.random.Generator:
    """The camera's own stream, so that noise changes nothing else about an episode."""
    return np.random.default_rng([seed, 1])


@cache
def _bank() -> Array:
    return np.random.default_rng(0).standard_normal(_BANK, np.float32)


@compiled(fastmath=True)
def _developed(colour: Array, slip: Array, gains: Array, grain: Array, levels: float) -> Array:
    height, width, _ = colour.shape
    result = np.empty_like(colour)
    for row in range(height):
        y = min(max(row + slip[0], 0.0), height - 1.001)
        for column in range(width):
            x = min(max(column + slip[1], 0.0), width - 1.001)
            i, j = int(y), int(x)
            for channel in range(3):
                upper = (j + 1 - x) * colour[i, j, channel] + (x - j) * colour[i, j + 1, channel]
                lower = (j + 1 - x) * colour[i + 1, j, channel] + (x - j) * colour[i + 1, j + 1, channel]
                level = (upper + (y - i) * (lower - upper)) * gains[channel] + levels * grain[row, column, channel]
                result[row, column, channel] = min(max(level + 0.5, 0.0), 255.0)
    return result


@compiled(fastmath=True)
def _resampled(depth: Array, chosen: Array, down: Array, right: Array) -> Array:
    """Bilinear, so that an edge leaves points hanging between the near surface and the far one, as sensors do."""
    height, width = depth.shape
    result = depth.copy()
    for row in range(height):
        for column in range(width):
            y = min(max(row + down[row, column], 0.0), height - 1.001)
            x = min(max(column + right[row, column], 0.0), width - 1.001)
            i, j = int(y), int(x)
            upper = depth[i, j] + (x - j) * (depth[i, j + 1] - depth[i, j])
            lower = depth[i + 1, j] + (x - j) * (depth[i + 1, j + 1] - depth[i + 1, j])
            if chosen[row, column] and min(depth[i, j], depth[i, j + 1], depth[i + 1, j], depth[i + 1, j + 1]) > 0:
                result[row, column] = upper + (y - i) * (lower - upper)
    return result
