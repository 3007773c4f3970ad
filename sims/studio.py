"""Colour as a real camera finds it: a light that wanders, shadows, and textures on the table and on things."""

from __future__ import annotations

import math
from collections.abc import Sequence
from random import Random

import numpy as np

from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array, Camera
from bt_exec.sims import textures
from bt_exec.sims.raster import FLOOR_COLOUR, ON_TABLE, Colour, Image, Shape, survey
from bt_exec.sims.textures import SIDE, TILE

_SHADOW_MAP = 240  # pixels a side
_SUN = (3.0, 32.0)  # its metres from the table, and its field of view in degrees
_BIAS = 0.008  # metres, without which a surface would shade itself


class Studio:
    """The look of one episode."""

    def __init__(self, random: Random) -> None:
        self._random, self._table = random, textures.table_top(random)
        self._bearing, self._rise = random.uniform(0, math.tau), random.uniform(0.65, 1.3)  # radians
        self._drift = random.uniform(-0.08, 0.08)  # radians a second
        self._ambient = random.uniform(0.4, 0.65)  # the share of the light that a shadow still gets
        self._dressed: dict[tuple[int, Colour], Array] = {}

    def photograph(
        self, shapes: Sequence[Shape], camera: Camera, width: int, height: int, table: float = 0.0, time: float = 0.0
    ) -> Image:
        """As `render`. An object that has no texture gets one in its own colour, and keeps it."""
        bearing, middle = self._bearing + self._drift * time, np.array([0.45, 0.0, table])
        light = np.array([math.cos(bearing), math.sin(bearing), math.tan(self._rise)]) * math.cos(self._rise)
        sun = Camera.looking(middle + _SUN[0] * light, middle, _SHADOW_MAP, _SHADOW_MAP, _SUN[1])
        found = survey(shapes, camera, width, height, table)
        sunlit = survey(shapes, sun, _SHADOW_MAP, _SHADOW_MAP, table)
        skins, indices = [np.zeros((6, SIDE, SIDE, 3), np.uint8)], np.zeros(len(shapes), np.int64)
        boxes = np.zeros((len(shapes), 3, 5))
        for index, shape in enumerate(shapes):
            if (skin := self._texture(shape)) is not None:
                indices[index], boxes[index] = len(skins), _into_box(shape, camera)
                skins.append(skin)
        lens = np.array([camera.fx, camera.fy, camera.cx, camera.cy])
        paints = np.array([shape.colour for shape in shapes], float).reshape(-1, 3) * 255
        albedo = _textured(
            found.depth,
            found.shapes,
            found.normals,
            lens,
            camera.pose,
            paints,
            indices,
            boxes,
            np.stack(skins),
            self._table,
        )
        view = np.linalg.inv(sun.pose) @ camera.pose
        ways = np.array([light, (0.0, 0.0, 1.0)]) @ camera.pose[:3, :3]
        _light(albedo, found.depth, found.shapes, found.normals, lens, ways, view, sun.fx, sunlit.depth, self._ambient)
        return Image(found.depth, found.masks(shapes), albedo)

    def _texture(self, shape: Shape) -> Array | None:
        if shape.texture is not None or not shape.id:
            return shape.texture
        if (key := (shape.id, shape.colour)) not in self._dressed:
            self._dressed[key] = self._random.choice((textures.plain, textures.labelled))(shape.colour, self._random)
        return self._dressed[key]


def _into_box(shape: Shape, camera: Camera) -> Array:
    """(3, 5): the rows of a transform from the camera's frame to a corner of its box, and the box's sides."""
    corners, into = shape.triangles.reshape(-1, 3), np.linalg.inv(shape.pose) @ camera.pose
    into[:3, 3] -= corners.min(axis=0)
    return np.column_stack([into[:3], np.ptp(corners, axis=0) + 1e-6])


@compiled(fastmath=True, unchecked=True)
def _textured(
    depth: Array,
    shapes: Array,
    normals: Array,
    lens: Array,
    pose: Array,
    paints: Array,
    indices: Array,
    boxes: Array,
    skins: Array,
    table: Array,
) -> Array:
    colour, texels = np.empty(normals.shape, np.uint8), np.empty(3, np.int64)
    for row in range(depth.shape[0]):
        for column in range(depth.shape[1]):
            shape, z = shapes[row, column], depth[row, column]
            x, y = (column - lens[2]) / lens[0] * z, (row - lens[3]) / lens[1] * z
            if shape == ON_TABLE:
                i = int((pose[0, 0] * x + pose[0, 1] * y + pose[0, 2] * z + pose[0, 3] + 8) * TILE) & (TILE - 1)
                j = int((pose[1, 0] * x + pose[1, 1] * y + pose[1, 2] * z + pose[1, 3] + 8) * TILE) & (TILE - 1)
                for channel in range(3):
                    colour[row, column, channel] = table[i, j, channel]
            elif shape < 0 or indices[shape] == 0:
                for channel in range(3):
                    colour[row, column, channel] = FLOOR_COLOUR[channel] if shape < 0 else paints[shape, channel]
            else:
                box, normal, face, most = boxes[shape], normals[row, column], 0, 0.0
                for axis in range(3):
                    along = (box[axis, 0] * x + box[axis, 1] * y + box[axis, 2] * z + box[axis, 3]) / box[axis, 4]
                    texels[axis] = min(max(int(along * SIDE), 0), SIDE - 1)
                    facing = box[axis, 0] * normal[0] + box[axis, 1] * normal[1] + box[axis, 2] * normal[2]
                    if abs(facing) > most:
                        face, most = axis + 3 * (facing < 0), abs(facing)
                i, j = texels[(face + 1) % 3], texels[(face + 2) % 3]
                for channel in range(3):
                    colour[row, column, channel] = skins[indices[shape], face, i, j, channel]
    return colour


@compiled(fastmath=True, unchecked=True)
def _light(
    colour: Array,
    depth: Array,
    shapes: Array,
    normals: Array,
    lens: Array,
    ways: Array,
    view: Array,
    focal: float,
    sunlit: Array,
    ambient: float,
) -> None:
    """`ways` are towards the light and up, and `view` leads to the light's frame, all from the camera's."""
    for row in range(depth.shape[0]):
        for column in range(depth.shape[1]):
            a, b, c = ways[1, 0], ways[1, 1], ways[1, 2]
            if shapes[row, column] >= 0:
                a, b, c = normals[row, column, 0], normals[row, column, 1], normals[row, column, 2]
            z = depth[row, column]
            x, y = (column - lens[2]) / lens[0] * z + a * _BIAS, (row - lens[3]) / lens[1] * z + b * _BIAS
            z = z + c * _BIAS
            lit = max(a * ways[0, 0] + b * ways[0, 1] + c * ways[0, 2], 0.0)
            away = max(view[2, 0] * x + view[2, 1] * y + view[2, 2] * z + view[2, 3], 0.1)
            u = (view[0, 0] * x + view[0, 1] * y + view[0, 2] * z + view[0, 3]) * focal / away + (_SHADOW_MAP - 1) / 2
            v = (view[1, 0] * x + view[1, 1] * y + view[1, 2] * z + view[1, 3]) * focal / away + (_SHADOW_MAP - 1) / 2
            if 0 <= u < _SHADOW_MAP - 1 and 0 <= v < _SHADOW_MAP - 1 and shapes[row, column] >= ON_TABLE:
                i, j, near = int(v), int(u), away - _BIAS
                upper = (j + 1 - u) * (sunlit[i, j] > near) + (u - j) * (sunlit[i, j + 1] > near)
                lower = (j + 1 - u) * (sunlit[i + 1, j] > near) + (u - j) * (sunlit[i + 1, j + 1] > near)
                lit *= upper + (v - i) * (lower - upper)
            shade = ambient * (0.9 - 0.2 * c) + (1.08 - ambient) * lit
            for channel in range(3):
                colour[row, column, channel] = min(colour[row, column, channel] * shade, 255.0)
