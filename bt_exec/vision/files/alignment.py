"""A RealSense's two images, as one pinhole camera would have taken them from where the colour camera is.

librealsense's own `align` is not used. It leaves depth along the depth camera's axis, which is some millimetres out at
the image's edge, and on x86 it ignores the distortion that a D455's colour camera reports.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array, Camera
from bt_exec.vision.files.realsense_streams import GRID, Rig, Shot, Stream
from bt_exec.vision.files.ros_images import in_metres

_OVERLAP = 0.2  # pixels by which neighbours overlap, so that a slanted or noisy surface shows no cracks
_WIDEST = 8.0  # pixels that one of depth may reach on each side
_NEAREST = 0.01  # metres
# From ITU-R BT.601's Y, U and V, less 16, 128 and 128, to red, green and blue.
_FROM_YUV = np.array([[1.164, 1.164, 1.164], [0, -0.392, 2.017], [1.596, -0.813, 0]], np.float32)


class Aligner:
    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._depth_sources, self._colour_sources = _sources(rig.depth), _sources(rig.colour)

    def align(self, depth: Shot, colour: Shot | None) -> tuple[Array, Array | None, Camera]:
        """(H, W) float32 metres, (H, W, 3) uint8 RGB, and their camera: the depth's own if there is no colour."""
        rig = self._rig
        metres = in_metres(_straightened(depth.data.view("<u2")[..., 0], self._depth_sources), depth.metres)
        if colour is None or rig.colour is None:
            return metres, None, Camera(*rig.depth.lens, np.eye(4))
        moved = np.zeros(rig.colour.shape, np.float32)
        _reproject(metres, np.array(rig.depth.lens), rig.to_colour, np.array(rig.colour.lens), moved)
        if self._colour_sources is not None:
            moved[self._colour_sources < 0] = 0
        pixels = _straightened(_rgb(colour.data, rig.colour.format), self._colour_sources)
        return moved, pixels, Camera(*rig.colour.lens, np.eye(4))


def warm_up() -> None:
    """Compile now, since a frame would go stale meanwhile."""
    _reproject(np.zeros((1, 1), np.float32), np.ones(4), np.eye(4), np.ones(4), np.zeros((1, 1), np.float32))


def _sources(stream: Stream | None) -> Array | None:
    """(H, W): the flat index of the pixel that belongs at each place, or -1. None if the lens moves nothing."""
    if stream is None or stream.bent is None:
        return None
    height, width = stream.shape
    at = np.meshgrid(np.linspace(0, GRID - 1, height), np.linspace(0, GRID - 1, width), indexing="ij")
    columns, rows = (ndimage.map_coordinates(stream.bent[..., axis], at, order=1).round() for axis in (0, 1))
    inside = (columns >= 0) & (columns < width) & (rows >= 0) & (rows < height)
    return np.where(inside, rows * width + columns, -1).astype(np.intp)


def _straightened(pixels: Array, sources: Array | None) -> Array:
    if sources is None:
        return pixels
    straight = pixels.reshape(sources.size, *pixels.shape[2:]).take(sources, axis=0)
    straight[sources < 0] = 0
    return straight


def _rgb(data: Array, kind: str) -> Array:
    if kind in ("yuyv", "uyvy"):
        light, tints = np.moveaxis(data if kind == "yuyv" else data[..., ::-1], 2, 0)
        u, v = (tints[:, start::2].repeat(2, axis=1) for start in (0, 1))
        yuv = np.stack([light, u, v], axis=-1) - np.array([16, 128, 128], np.float32)
        return np.asarray((yuv @ _FROM_YUV).round().clip(0, 255), np.uint8)
    return data.take({"rgb": (0, 1, 2), "bgr": (2, 1, 0)}.get(kind[:3], (-1, -1, -1)), axis=2)


@compiled(unchecked=True)
def _reproject(depth: Array, lens: Array, pose: Array, other: Array, into: Array) -> None:
    """Each pixel covers those of the other camera whose centres it holds, and the nearest surface wins."""
    for row in range(depth.shape[0]):
        for column in range(depth.shape[1]):
            c = depth[row, column]
            a, b = (column - lens[2]) / lens[0] * c, (row - lens[3]) / lens[1] * c
            z = pose[2, 0] * a + pose[2, 1] * b + pose[2, 2] * c + pose[2, 3]
            if c <= 0 or not z > _NEAREST:
                continue
            u = (pose[0, 0] * a + pose[0, 1] * b + pose[0, 2] * c + pose[0, 3]) / z * other[0] + other[2]
            v = (pose[1, 0] * a + pose[1, 1] * b + pose[1, 2] * c + pose[1, 3]) / z * other[1] + other[3]
            if not (-_WIDEST < u < into.shape[1] + _WIDEST and -_WIDEST < v < into.shape[0] + _WIDEST):
                continue
            wide = min((other[0] / lens[0] * c / z + _OVERLAP) / 2, _WIDEST)
            high = min((other[1] / lens[1] * c / z + _OVERLAP) / 2, _WIDEST)
            for y in range(max(int(np.ceil(v - high)), 0), min(int(np.floor(v + high)) + 1, into.shape[0])):
                for x in range(max(int(np.ceil(u - wide)), 0), min(int(np.floor(u + wide)) + 1, into.shape[1])):
                    if into[y, x] == 0 or z < into[y, x]:
                        into[y, x] = z
