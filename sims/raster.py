"""A z-buffer renderer. It gives pybullet's depth and masks in a twentieth of the time."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from bt_exec.robot.compiled import compiled
from bt_exec.robot.looks import Colour as Colour
from bt_exec.robot.observation import Array, Camera
from bt_exec.sims.table import edges

FLOOR = -0.75
ON_TABLE, ON_FLOOR = -1, -2  # in place of a shape's index
LIGHT = np.array([0.42, -0.25, 0.87])  # towards it
_TABLE_COLOUR, FLOOR_COLOUR = (214, 196, 168), (226, 229, 234)
_NEAR, _FAR = 0.05, 6.0


@dataclass(frozen=True, eq=False)
class Shape:
    """Triangles of one colour, somewhere in the scene."""

    triangles: Array  # (T, 3, 3), metres, anticlockwise from outside
    pose: Array  # (4, 4), its frame to the base frame
    colour: Colour
    id: int = 0  # in the masks; 0 is background
    texture: Array | None = None  # see `textures`; only a `Studio` shows it


@dataclass(frozen=True, eq=False)
class Image:
    """What a perfect camera sees."""

    depth: Array  # (H, W), float32, metres; 0 where there is nothing
    masks: Array  # (H, W), int32
    colour: Array  # (H, W, 3), uint8


@dataclass(frozen=True, eq=False)
class Surfaces:
    """What lies at each pixel, before it has any colour."""

    depth: Array  # (H, W), float32, metres; 0 where there is nothing
    shapes: Array  # (H, W), int32: the index of a shape, ON_TABLE or ON_FLOOR
    normals: Array  # (H, W, 3), float32, camera frame; only where there is a shape

    def masks(self, shapes: Sequence[Shape]) -> Array:
        """(H, W), int32."""
        return np.array([*(shape.id for shape in shapes), 0, 0], np.int32).take(self.shapes)


def survey(shapes: Iterable[Shape], camera: Camera, width: int, height: int, table: float = 0.0) -> Surfaces:
    """Find shapes, the floor, and the table with its top at a z."""
    lens, pose = np.array([camera.fx, camera.fy, camera.cx, camera.cy]), np.ascontiguousarray(camera.pose)
    depth, indices = np.empty((height, width), np.float32), np.empty((height, width), np.int32)
    normals, view = np.empty((height, width, 3), np.float32), np.linalg.inv(pose)
    _ground(lens, pose, table, np.array(edges(table)), depth, indices)
    for index, shape in enumerate(shapes):
        _draw(shape.triangles, view @ shape.pose, lens, index, depth, indices, normals)
    depth[depth >= _FAR] = 0
    return Surfaces(depth, indices, normals)


def render(shapes: Iterable[Shape], camera: Camera, width: int, height: int, table: float = 0.0) -> Image:
    """The same in plain colours, under one fixed light."""
    found = survey(shapes := list(shapes), camera, width, height, table)
    paints = np.array([*(np.multiply(shape.colour, 255.0) for shape in shapes), FLOOR_COLOUR, _TABLE_COLOUR], float)
    colour = _shaded(found.shapes, found.normals, paints, LIGHT @ camera.pose[:3, :3])
    return Image(found.depth, found.masks(shapes), colour)


@compiled(fastmath=True)
def _ground(lens: Array, pose: Array, table: float, bounds: Array, depth: Array, shapes: Array) -> None:
    above = pose[2, 3] - table
    for row in range(depth.shape[0]):
        down = (row - lens[3]) / lens[1]
        for column in range(depth.shape[1]):
            right = (column - lens[2]) / lens[0]
            fall = 1 / max(-(pose[2, 0] * right + pose[2, 1] * down + pose[2, 2]), 1e-6)
            x = pose[0, 3] + above * fall * (pose[0, 0] * right + pose[0, 1] * down + pose[0, 2])
            y = pose[1, 3] + above * fall * (pose[1, 0] * right + pose[1, 1] * down + pose[1, 2])
            on_table = bounds[0] < x < bounds[1] and bounds[2] < y < bounds[3]
            depth[row, column] = min((pose[2, 3] - (table if on_table else FLOOR)) * fall, _FAR)
            shapes[row, column] = ON_TABLE if on_table else ON_FLOOR


@compiled(fastmath=True)
def _draw(
    triangles: Array,
    view: Array,
    lens: Array,
    index: int,
    depth: Array,
    shapes: Array,
    normals: Array,
) -> None:
    seen, u, v, w, normal = np.empty((3, 3)), np.empty(3), np.empty(3), np.empty(3), np.empty(3)
    for triangle in triangles:
        for corner in range(3):
            for axis in range(3):
                seen[corner, axis] = view[axis, 3]
                for k in range(3):
                    seen[corner, axis] += view[axis, k] * triangle[corner, k]
            w[corner] = 1 / max(seen[corner, 2], _NEAR)
            u[corner] = lens[0] * seen[corner, 0] * w[corner] + lens[2]
            v[corner] = lens[1] * seen[corner, 1] * w[corner] + lens[3]
        area = (u[1] - u[0]) * (v[2] - v[0]) - (u[2] - u[0]) * (v[1] - v[0])
        if area > -1e-9 or max(w[0], w[1], w[2]) >= 1 / _NEAR:  # facing away, or at the lens
            continue
        _normal(seen, normal)
        top, bottom = int(np.ceil(min(v[0], v[1], v[2]))), int(np.floor(max(v[0], v[1], v[2])))
        left, right = int(np.ceil(min(u[0], u[1], u[2]))), int(np.floor(max(u[0], u[1], u[2])))
        for row in range(max(top, 0), min(bottom + 1, depth.shape[0])):
            for column in range(max(left, 0), min(right + 1, depth.shape[1])):
                a = ((u[1] - column) * (v[2] - row) - (u[2] - column) * (v[1] - row)) / area
                b = ((u[2] - column) * (v[0] - row) - (u[0] - column) * (v[2] - row)) / area
                if a >= -1e-9 and b >= -1e-9 and a + b <= 1 + 1e-9:
                    distance = 1 / (a * w[0] + b * w[1] + (1 - a - b) * w[2])
                    if distance < depth[row, column]:
                        depth[row, column], shapes[row, column] = distance, index
                        for axis in range(3):
                            normals[row, column, axis] = normal[axis]


@compiled(fastmath=True)
def _normal(corners: Array, normal: Array) -> None:
    length = 1e-30
    for i in range(3):
        j, k = (i + 1) % 3, (i + 2) % 3
        normal[i] = (corners[1, j] - corners[0, j]) * (corners[2, k] - corners[0, k])
        normal[i] -= (corners[1, k] - corners[0, k]) * (corners[2, j] - corners[0, j])
        length += normal[i] ** 2
    for i in range(3):
        normal[i] /= np.sqrt(length)


@compiled(fastmath=True)
def _shaded(shapes: Array, normals: Array, paints: Array, light: Array) -> Array:
    colour = np.empty(normals.shape, np.uint8)
    for row in range(shapes.shape[0]):
        for column in range(shapes.shape[1]):
            shade = 1.0
            if shapes[row, column] >= 0:
                x, y, z = normals[row, column, 0], normals[row, column, 1], normals[row, column, 2]
                shade = min(0.52 + 0.36 * max(x * light[0] + y * light[1] + z * light[2], 0.0) + 0.2 * max(-z, 0.0), 1)
            for channel in range(3):
                colour[row, column, channel] = paints[shapes[row, column], channel] * shade
    return colour
