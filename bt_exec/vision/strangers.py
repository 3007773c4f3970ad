"""Strangers: whatever stands on or over the table that is neither an object of the task nor the arm."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from bt_exec.robot.body import Body
from bt_exec.robot.collision import Box, box_rows, outside_box
from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array, Observation
from bt_exec.robot.obstacles import Obstacles
from bt_exec.robot.thinking import lazy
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

    @lazy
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
        farthest = 2 * self._ring[1] + float(np.linalg.norm(frame.camera.pose[:3, 3]))
        self.backdrop.see(replace(frame, depth=_walled(frame, table - _UNDER, farthest)), held, load)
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
        marked, self._rims = self._unexplained(relief, boxes, thinned(observation).depth)
        solid = _solid(marked, view.depth)
        if not len(marked) or not (kept := solid[relief.pixels[:, 0], relief.pixels[:, 1]]).any():
            return Strangers()
        own = replace(relief, pixels=relief.pixels[kept], points=relief.points[kept], owners=relief.owners[kept])
        rays = own.points - relief.eye
        behind = own.points + rays * (thickness / np.linalg.norm(rays, axis=1, keepdims=True))
        moving = self.backdrop.moving
        columns, rows = np.rint(view.camera.project(moving)[:, :2]).astype(int).T
        moving = moving[solid[rows, columns]]
        points = np.vstack([own.points, own.hidden[0], behind], dtype=np.float32)
        return Strangers(points, moving if len(moving) >= _LEAST_MOVING else moving[:0])

    def _unexplained(self, relief: Relief, boxes: Array, now: Array) -> tuple[Array, Array]:
        """The (N, 2) pixels that nothing accounts for, and an (H, W) mask of those on the rim of a known object.

        A rim stays one for as long as the arm hides it, since its object may have left meanwhile.
        """
        (x, y, z), kept, rims = relief.points.T, relief.cloud.observation.depth, np.zeros_like(self._rims)
        radii = np.sqrt(x * x + y * y)
        loose = (
            (relief.owners == NOBODY) & (z > relief.table + _LOWEST) & (radii > self._ring[0]) & (radii < self._ring[1])
        )
        rows, columns = (pixels := relief.pixels.compress(loose, 0)).T
        rim = self._rims[rows, columns] & ~(np.abs(now[rows, columns] - kept[rows, columns]) < SAME)
        if len(pixels) and len(boxes):
            _by_a_box(relief.points.compress(loose, 0).astype(float), boxes, rim)
        rims[rows, columns] = rim
        return pixels.compress(~rim, 0), rims


def _walled(frame: Observation, floor: float, farthest: float) -> Array:
    """The depth, cut off at a smooth floor and wall. The real ones are so noisy that they seem new in every frame."""
    camera, depth = frame.camera, np.ascontiguousarray(frame.depth, np.float32)
    lens = tuple(map(float, (camera.fx, camera.fy, camera.cx, camera.cy)))
    walled = np.minimum(depth, _walls(depth.shape, lens, tuple(camera.pose[2].tolist()), floor, farthest))
    walled[depth >= 1e3] = 0
    return np.asarray(walled)


@lru_cache(maxsize=2)
def _walls(
    shape: tuple[int, ...], lens: tuple[float, ...], upward: tuple[float, ...], floor: float, farthest: float
) -> Array:
    (fx, fy, cx, cy), (right, down, ahead, eye) = lens, upward
    rise = right * (np.arange(shape[1]) - cx) / fx + (down * (np.arange(shape[0]) - cy) / fy + ahead)[:, None]
    most = (floor - eye) / np.minimum(rise, (floor - eye) / farthest) if eye > floor else farthest
    return np.asarray(most, np.float32)


@compiled(fastmath=True, bare=True)
def _by_a_box(points: Array, boxes: Array, found: Array) -> None:
    for i in range(len(points)):
        for box in range(len(boxes)):
            found[i] = found[i] or outside_box(boxes[box], (points[i, 0], points[i, 1], points[i, 2])) < _RIM


def _solid(pixels: Array, depth: Array) -> Array:
    """(H, W): those of (N, 2) pixels that lie in some unbroken patch of three by three. Stray ones at edges do not."""
    width, marked, solid = depth.shape[1], np.zeros(depth.size, bool), np.zeros(depth.shape, bool)
    marked[middles := pixels[:, 0] * width + pixels[:, 1]] = True
    about = middles + (np.arange(-1, 2)[:, None] * width + np.arange(-1, 2)).reshape(9, 1)
    whole = marked[about] & (np.abs(depth.take(about) - depth.take(middles)) < _SMOOTH * depth.take(middles))
    solid.put(about[:, whole.all(axis=0)], True)
    return solid
