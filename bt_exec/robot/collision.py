"""How near the arm, and what it holds, comes to obstacles."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from bt_exec.robot.body import Body
from bt_exec.robot.compiled import compiled, part
from bt_exec.robot.kinematics import Pose, about_z
from bt_exec.robot.observation import Array
from bt_exec.robot.obstacles import Obstacles, near_points
from bt_exec.robot.shell import Point, Shell, carried, outside
from bt_exec.robot.thinking import lazy, spend

FAR = 0.05  # metres; any greater clearance is reported as this
_SPACINGS = (0.03, 0.018, 0.012)  # metres between the points that stand for a link, for the palm and for a finger
_LINKS = 5  # the last so many can meet something; the others stay about the base
_SHOULDER = 2  # the first frame that leaves the base's axis
_BAY = 0.2  # metres about the base's axis where there is no table, since it may be higher than the base


@dataclass(frozen=True, eq=False)
class Box:
    """An upright box."""

    centre: Array  # (3,), metres, base frame
    half: Array  # (3,), metres
    yaw: float = 0.0

    def corners(self) -> Array:
        """(8, 3), base frame."""
        signs = np.indices((2, 2, 2)).reshape(3, -1).T * 2 - 1
        return np.asarray(self.centre + (signs * self.half) @ about_z(self.yaw).T)

    def skin(self) -> Array:
        """(124, 3): a lattice of points through it, base frame."""
        lattice = np.delete(np.indices((5, 5, 5)).reshape(3, -1).T / 2 - 1, 62, axis=0)
        return np.asarray(self.centre + (lattice * self.half) @ about_z(self.yaw).T)


def box_rows(boxes: Iterable[Box]) -> Array:
    """(M, 8): centre, half extents, cosine and sine of the yaw."""
    return np.array([(*box.centre, *box.half, np.cos(box.yaw), np.sin(box.yaw)) for box in boxes], float).reshape(-1, 8)


@dataclass(frozen=True, eq=False)
class Surroundings:
    """An arm, what it must keep clear of, and what moves with its hand."""

    body: Body
    table: float  # the z of its top
    boxes: Array  # from `box_rows`
    gripper: float
    load: Array  # (N, 3), metres, hand frame
    seen: Obstacles | None = None  # what the camera shows, besides the boxes

    @classmethod
    def of(
        cls,
        body: Body,
        table: float,
        obstacles: Iterable[Box],
        gripper: float | None = None,
        held: tuple[Box, Pose] | None = None,
    ) -> Surroundings:
        """The fingers are open unless a width is given. `held` is an object, and the hand's pose about it."""
        load = np.empty((0, 3)) if held is None else (held[0].skin() - held[1].position) @ held[1].rotation
        return cls(body, float(table), box_rows(obstacles), body.width if gripper is None else gripper, load)

    def clearances(self, path: Array) -> Array:
        """(N,) metres to the nearest obstacle at each of (N, joints) angles; negative inside one."""
        spend(0.08 + 0.012 * len(path))
        poses, found = self.body.chain.frames_along(path), np.full(len(path), FAR)
        near_boxes(poses, *self.for_boxes, found)
        if self.seen is not None:
            near_points(poses, *self.for_points, found)
        return found

    def folded(self, path: Array) -> Array:
        """(N,): whether the hand or its load meets the arm's own first links, at each of (N, joints) angles."""
        found = np.zeros(len(path), bool)
        meets_itself(self.body.chain.frames_along(path), *self.for_itself, found)
        return found

    @lazy
    def for_boxes(self) -> tuple[Any, ...]:
        """What `near_boxes` takes."""
        return *self._parts, self.boxes, float(self.table)

    @lazy
    def for_points(self) -> tuple[Any, ...]:
        """What `near_points` takes."""
        shell, seen = self._shell.only(self._shell.frames >= _SHOULDER), self.seen or Obstacles.of(np.empty((0, 3)))
        return shell.frames, shell.planes, shell.balls, seen.points, seen.starts, seen.balls, seen.crates

    @lazy
    def for_itself(self) -> tuple[Any, ...]:
        """What `meets_itself` takes."""
        stem, (points, frames, starts, _) = self._shell.only(self._shell.frames <= self.body.hand - _LINKS), self._parts
        hand = points[starts[np.argmax(frames == self.body.hand)] :: 6].copy()
        return stem.frames, stem.planes, stem.balls, hand, float(np.linalg.norm(hand, axis=1).max())

    @lazy
    def _shell(self) -> Shell:
        return Shell.of(self.body, self.gripper, self.load)

    @lazy
    def _parts(self) -> tuple[Array, Array, Array, Array]:
        """All points, and for each rigid part its frame, its first point, and a ball that holds it."""
        spend(0.2)
        hand, poses, skin = self.body.hand, self.body.gripper.poses_at(self.gripper), _skin(self.body)
        parts = [each for each in skin if each[0] <= hand]
        fingers = [(poses[frame - hand - 1], points) for frame, points, _ in skin if frame > hand]
        moving = np.vstack([*(points @ pose[:3, :3].T + pose[:3, 3] for pose, points in fingers), self.load])
        parts.append((hand, moving, np.array([0, 0, 0, np.linalg.norm(moving, axis=1).max()])))
        frames, points, balls = zip(*parts, strict=True)
        return np.vstack(points), np.array(frames), np.cumsum([0, *map(len, points)]), np.array(balls)


@lru_cache(maxsize=8)
def _skin(body: Body) -> list[tuple[int, Array, Array]]:
    """For each shape that can meet anything: its frame, points all over it, and its ball."""
    return [
        (frame, hull.surface(_SPACINGS[np.sign(frame - body.hand) + 1]), hull.ball)
        for frame, hull in body.hulls
        if frame >= body.hand - _LINKS
    ]


@compiled(fastmath=True, bare=True)
def near_boxes(
    poses: Array, points: Array, links: Array, starts: Array, balls: Array, boxes: Array, table: float, found: Array
) -> None:
    """Lower each of the (K,) `found` to the arm's clearance of the table and the boxes."""
    for step in range(len(poses)):
        least = found[step]
        for piece in range(len(balls)):
            pose, ball = poses[step, links[piece]], balls[piece]
            middle = carried(pose, ball[0], ball[1], ball[2])
            for box in range(-1, len(boxes)):  # the table first
                if (middle[2] - table if box < 0 else outside_box(boxes[box], middle) - least) >= ball[3]:
                    continue
                for i in range(starts[piece], starts[piece + 1]):
                    x, y, z = point = carried(pose, points[i, 0], points[i, 1], points[i, 2])
                    if box >= 0:
                        least = min(least, outside_box(boxes[box], point))
                    elif z - table < -0.003 and x * x + y * y > _BAY**2:  # the hand works right down to it
                        least = min(least, z - table)
        found[step] = least


@compiled(fastmath=True, bare=True)
def meets_itself(
    poses: Array, frames: Array, planes: Array, balls: Array, hand: Array, span: float, found: Array
) -> None:
    """Set each of the (K,) `found` where one of the hand's points, all within a `span` of it, meets a solid."""
    for step in range(len(poses)):
        tool = poses[step, -1]
        for solid in range(len(frames)):
            pose, ball = poses[step, frames[solid]], balls[solid]
            east, north, up = carried(pose, ball[0], ball[1], ball[2])
            if (tool[0, 3] - east) ** 2 + (tool[1, 3] - north) ** 2 + (tool[2, 3] - up) ** 2 < (ball[3] + span) ** 2:
                for i in range(len(hand)):
                    x, y, z = carried(tool, hand[i, 0], hand[i, 1], hand[i, 2])
                    if (x - east) ** 2 + (y - north) ** 2 + (z - up) ** 2 < ball[3] ** 2:
                        found[step] |= outside(planes[solid], pose, x, y, z) < 0.02


@part
def outside_box(box: Array, point: Point) -> float:
    """Metres from one of `box_rows` out to a point; negative inside."""
    east, north = point[0] - box[0], point[1] - box[1]
    x = abs(box[6] * east + box[7] * north) - box[3]
    y = abs(box[6] * north - box[7] * east) - box[4]
    z = abs(point[2] - box[2]) - box[5]
    deepest = max(max(x, y), z)
    return float(deepest if deepest < 0 else np.sqrt(max(x, 0.0) ** 2 + max(y, 0.0) ** 2 + max(z, 0.0) ** 2))
