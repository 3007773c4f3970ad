"""Strangers: whatever stands on or over the table that is neither an object of the task nor the arm."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bt_exec.robot.body import Body
from bt_exec.robot.collision import Box, box_rows, outside_box
from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array, Observation
from bt_exec.robot.obstacles import Obstacles
from bt_exec.vision.backdrop import Backdrop, thinned
from bt_exec.vision.clouds import Cloud
from bt_exec.vision.pixels import SAME
from bt_exec.vision.relief import NOBODY, Relief

_LOWEST = 0.025  # metres above the table
_UNDER = 0.05  # metres below it, where the floor is taken to be
_NEAREST = 0.2  # metres from the base's axis, within which lies what the arm stands on
_BEYOND = 0.25  # metres past the arm's length, from where a thing may soon be in its way
_RIM = 0.025  # metres from a known object, within which a point is what its mask has left out
_LAG = 0.45  # seconds for which an image may still show an object where it was
_SMOOTH = 0.02  # metres between neighbouring pixels of one surface, for each metre of depth
_THICKNESS = 0.02  # metres
_LEAST_MOVING = 12  # pixels


@dataclass(frozen=True, eq=False)
class Strangers:
    """(N, 3) points, metres, base frame."""

    points: Array = field(default_factory=lambda: np.empty((0, 3)))  # seen, remembered, or hidden behind those
    moving: Array = field(default_factory=lambda: np.empty((0, 3)))  # that have come in the newest frame

    @cached_property
    def obstacles(self) -> Obstacles | None:
        """The points, or None if there are none."""
        return Obstacles.of(self.points) if len(self.points) else None


class Watch:
    """For each frame of one fixed camera, ask it for the `relief`, and then for the `strangers` in that."""

    def __init__(self, body: Body) -> None:
        self._ring, self.backdrop = np.array([_NEAREST, body.chain.length + _BEYOND]), Backdrop(body)
        self._known: deque[tuple[float, Array]] = deque()  # the time, and the boxes then
        self._rims: Array = np.zeros((0, 0), bool)  # the pixels that were put down to a known object

    def relief(self, observation: Observation, table: float, held: str | None, load: Array | None) -> Relief:
        """All that stands on the table, in view or behind the arm. `load` is (N, 3) points in the hand's frame."""
        frame = thinned(observation)
        camera, depth = frame.camera, np.ascontiguousarray(frame.depth, np.float32)
        lens, upward = np.array([camera.fx, camera.fy, camera.cx, camera.cy], float), np.array(camera.pose[2], float)
        farthest = 2 * self._ring[1] + np.linalg.norm(camera.pose[:3, 3])
        self.backdrop.see(replace(frame, depth=_walled(depth, lens, upward, table - _UNDER, farthest)), held, load)
        return Relief.of(Cloud.of(self.backdrop.view), table)

    def strangers(
        self, observation: Observation, relief: Relief, known: Sequence[Box] = (), thickness: float = _THICKNESS
    ) -> Strangers:
        """`known` holds the objects that are located. `thickness` is the metres behind a surface that count too."""
        self._known.append((observation.time, box_rows(known)))
        while not 0 <= observation.time - self._known[0][0] <= _LAG:
            self._known.popleft()
        view, boxes = relief.cloud.observation, np.vstack([rows for _, rows in self._known])
        if self._rims.shape != view.depth.shape:
            self._rims = np.zeros(view.depth.shape, bool)
        now = np.ascontiguousarray(thinned(observation).depth, np.float32)
        marked, self._rims = _unexplained(
            relief.pixels, relief.points, relief.owners, relief.table, self._ring, boxes, self._rims, view.depth, now
        )
        solid = _solid(relief.pixels, marked, view.depth)
        if not (kept := solid[relief.pixels[:, 0], relief.pixels[:, 1]]).any():
            return Strangers()
        own = replace(relief, pixels=relief.pixels[kept], points=relief.points[kept], owners=relief.owners[kept])
        rays = own.points - relief.eye
        behind = own.points + rays * (thickness / np.linalg.norm(rays, axis=1, keepdims=True))
        moving = self.backdrop.moving
        columns, rows = np.rint(view.camera.project(moving)[:, :2]).astype(int).T
        moving = moving[solid[rows, columns]]
        points = np.vstack([own.points, own.hidden[0], behind], dtype=np.float32)
        return Strangers(points, moving if len(moving) >= _LEAST_MOVING else moving[:0])


@compiled()
def _walled(depth: Array, lens: Array, upward: Array, floor: float, farthest: float) -> Array:
    """The depth, cut off at a smooth floor and wall. The real ones are so noisy that they seem new in every frame."""
    walled = depth.copy()
    for row in range(depth.shape[0]):
        for column in range(depth.shape[1]):
            rise = upward[0] * (column - lens[2]) / lens[0] + upward[1] * (row - lens[3]) / lens[1] + upward[2]
            most = min((floor - upward[3]) / rise, farthest) if rise < 0 < upward[3] - floor else farthest
            if most < depth[row, column] < 1e3:
                walled[row, column] = most
    return walled


@compiled()
def _unexplained(
    pixels: Array,
    points: Array,
    owners: Array,
    table: float,
    ring: Array,
    boxes: Array,
    rims: Array,
    kept: Array,
    now: Array,
) -> tuple[Array, Array]:
    """Two (H, W) masks: the pixels that nothing accounts for, and those on the rim of a known object.

    A rim stays one for as long as the arm hides it, since its object may have left meanwhile.
    """
    marked, new_rims = np.zeros(kept.shape, np.bool_), np.zeros(kept.shape, np.bool_)
    for i in range(len(pixels)):
        row, column, x, y, z = pixels[i, 0], pixels[i, 1], points[i, 0], points[i, 1], points[i, 2]
        if owners[i] == NOBODY and z > table + _LOWEST and ring[0] ** 2 < x * x + y * y < ring[1] ** 2:
            rim = rims[row, column] and not abs(now[row, column] - kept[row, column]) < SAME
            for box in boxes:
                rim = rim or outside_box(box, (x, y, z)) < _RIM
            marked[row, column], new_rims[row, column] = not rim, rim
    return marked, new_rims


@compiled()
def _solid(pixels: Array, marked: Array, depth: Array) -> Array:
    """The marked pixels that lie in some unbroken patch of three by three. Stray ones along edges do not."""
    solid = np.zeros_like(marked)
    for pixel in range(len(pixels)):
        row, column, whole = pixels[pixel, 0], pixels[pixel, 1], 0
        if marked[row, column]:
            for i in range(row - 1, row + 2):
                for j in range(column - 1, column + 2):
                    whole += marked[i, j] and abs(depth[i, j] - depth[row, column]) < _SMOOTH * depth[row, column]
            if whole == 9:
                solid[row - 1 : row + 2, column - 1 : column + 2] = True
    return solid
