"""A z-buffer renderer. It gives pybullet's depth and masks in a twentieth of the time."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from bt_exec.robot.compiled import compiled, part
from bt_exec.robot.looks import Colour as Colour
from bt_exec.robot.observation import Array, Camera
from bt_exec.robot.shell import carried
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
    normals, view, corners = np.empty((height, width, 3), np.float32), np.linalg.inv(pose), np.empty((2, 3, 3))
    _ground(lens, pose, float(table), np.array(edges(table)), depth, indices)
    for index, shape in enumerate(shapes):
        _draw(
            np.ascontiguousarray(shape.triangles, float),
            view @ shape.pose,
            lens,
            index,
            depth,
            indices,
            normals,
            corners,
        )
    depth[depth >= _FAR] = 0
    return Surfaces(depth, indices, normals)


def render(shapes: Iterable[Shape], camera: Camera, width: int, height: int, table: float = 0.0) -> Image:
    """The same in plain colours, under one fixed light."""
    found = survey(shapes := list(shapes), camera, width, height, table)
    paints = np.array([*(np.multiply(shape.colour, 255.0) for shape in shapes), FLOOR_COLOUR, _TABLE_COLOUR], float)
    _shade(
        found.shapes,
        found.normals,
        paints,
        LIGHT @ camera.pose[:3, :3],
        colour := np.empty((height, width, 3), np.uint8),
    )
    return Image(found.depth, found.masks(shapes), colour)


@compiled(fastmath=True, bare=True)
def _ground(lens: Array, pose: Array, table: float, bounds: Array, depth: Array, shapes: Array) -> None:
    above, over = pose[2, 3] - table, pose[2, 3] - FLOOR
    middle, xx, yx, zx = lens[2], pose[0, 0] / lens[0], pose[1, 0] / lens[0], pose[2, 0] / lens[0]
    near, far, left, right = (
        bounds[0] - pose[0, 3],
        bounds[1] - pose[0, 3],
        bounds[2] - pose[1, 3],
        bounds[3] - pose[1, 3],
    )
    for row in range(depth.shape[0]):
        down = (row - lens[3]) / lens[1]
        xz, yz, zz = pose[0, 1] * down + pose[0, 2], pose[1, 1] * down + pose[1, 2], pose[2, 1] * down + pose[2, 2]
        for column in range(depth.shape[1]):
            across = np.int32(column) - middle
            fall = 1 / max(-(zx * across + zz), 1e-6)
            x, y = above * fall * (xx * across + xz), above * fall * (yx * across + yz)
            on_table = (near < x) & (x < far) & (left < y) & (y < right)
            depth[row, column] = min((above if on_table else over) * fall, _FAR)
            shapes[row, column] = ON_TABLE if on_table else ON_FLOOR


@compiled(fastmath=True, bare=True)
def _draw(
    triangles: Array, view: Array, lens: Array, index: int, depth: Array, shapes: Array, normals: Array, room: Array
) -> None:
    seen, u, v, w = room[0], room[1, 0], room[1, 1], room[1, 2]
    for triangle in range(len(triangles)):
        top, bottom, left, right, nearest = 1e9, -1e9, 1e9, -1e9, 1e9
        for corner in range(3):
            point = triangles[triangle, corner]
            seen[corner, 0], seen[corner, 1], seen[corner, 2] = x, y, z = carried(view, point[0], point[1], point[2])
            w[corner] = near = 1 / max(z, _NEAR)
            u[corner], v[corner] = across, down = lens[0] * x * near + lens[2], lens[1] * y * near + lens[3]
            top, bottom, left, right = min(top, down), max(bottom, down), min(left, across), max(right, across)
            nearest = min(nearest, z)
        u0, u1, u2, v0, v1, v2, w0, w1, w2 = u[0], u[1], u[2], v[0], v[1], v[2], w[0], w[1], w[2]
        area = (u1 - u0) * (v2 - v0) - (u2 - u0) * (v1 - v0)
        if area > -1e-9 or nearest <= _NEAR:  # facing away, or at the lens
            continue
        x, y, z = _crossed(seen, 1, 2), _crossed(seen, 2, 0), _crossed(seen, 0, 1)
        length = np.sqrt(x * x + y * y + z * z + 1e-30)
        for row in range(int(np.ceil(max(top, 0.0))), int(min(bottom + 1.0, float(depth.shape[0])))):
            for column in range(int(np.ceil(max(left, 0.0))), int(min(right + 1.0, float(depth.shape[1])))):
                a = ((u1 - column) * (v2 - row) - (u2 - column) * (v1 - row)) / area
                b = ((u2 - column) * (v0 - row) - (u0 - column) * (v2 - row)) / area
                if (a >= -1e-9) & (b >= -1e-9) & (a + b <= 1 + 1e-9):
                    distance = 1 / (a * w0 + b * w1 + (1 - a - b) * w2)
                    if distance < depth[row, column]:
                        depth[row, column], shapes[row, column], normal = distance, index, normals[row, column]
                        normal[0], normal[1], normal[2] = x / length, y / length, z / length


@part
def _crossed(corners: Array, j: int, k: int) -> float:
    """One axis of a triangle's normal, from the two others."""
    one = (corners[1, j] - corners[0, j]) * (corners[2, k] - corners[0, k])
    return float(one - (corners[1, k] - corners[0, k]) * (corners[2, j] - corners[0, j]))


@compiled(fastmath=True, bare=True)
def _shade(shapes: Array, normals: Array, paints: Array, light: Array, colour: Array) -> None:
    for row in range(shapes.shape[0]):
        for column in range(shapes.shape[1]):
            shade, paint, pixel = 1.0, paints[shapes[row, column]], colour[row, column]
            if shapes[row, column] >= 0:
                x, y, z = normals[row, column, 0], normals[row, column, 1], normals[row, column, 2]
                shade = min(
                    0.52 + 0.36 * max(x * light[0] + y * light[1] + z * light[2], 0.0) + 0.2 * max(-z, 0.0), 1.0
                )
            pixel[0], pixel[1], pixel[2] = paint[0] * shade, paint[1] * shade, paint[2] * shade
