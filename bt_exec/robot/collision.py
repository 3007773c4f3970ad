"""How near the arm, and what it holds, comes to obstacles."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from bt_exec.robot.body import Body
from bt_exec.robot.chain import place_links
from bt_exec.robot.compiled import compiled
from bt_exec.robot.kinematics import Pose, about_z
from bt_exec.robot.observation import Array
from bt_exec.robot.obstacles import Obstacles
from bt_exec.robot.shell import Shell, outside, placed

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
        chain = self.body.chain
        found = _clearances(chain.origins, chain.checked(path), *self._parts, self.boxes, self.table)
        if self.seen is None:
            return found
        return np.minimum(found, self.seen.clearances(self._moving, chain.frames_along(path), FAR))

    def folded(self, path: Array) -> Array:
        """(N,): whether the hand or its load meets the arm's own first links, at each of (N, joints) angles."""
        poses, (points, frames, starts, _) = self.body.chain.frames_along(path), self._parts
        stem = self._shell.only(self._shell.frames <= self.body.hand - _LINKS)
        hand = points[starts[np.argmax(frames == self.body.hand)] :: 6]
        return _meets(poses, stem.frames, stem.planes, stem.balls, hand)

    @cached_property
    def _shell(self) -> Shell:
        return Shell.of(self.body, self.gripper, self.load)

    @cached_property
    def _moving(self) -> Shell:
        return self._shell.only(self._shell.frames >= _SHOULDER)

    @cached_property
    def _parts(self) -> tuple[Array, Array, Array, Array]:
        """All points, and for each rigid part its frame, its first point, and a ball that holds it."""
        hand, poses, skin = self.body.hand, self.body.gripper.poses_at(self.gripper), _skin(self.body)
        parts = [part for part in skin if part[0] <= hand]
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


@compiled(fastmath=True)
def _clearances(
    origins: Array, path: Array, points: Array, links: Array, starts: Array, balls: Array, boxes: Array, table: float
) -> Array:
    result, poses = np.full(len(path), FAR), np.empty((len(origins) + 1, 4, 4))
    for step in range(len(path)):
        place_links(origins, path[step], poses)
        for part in range(len(balls)):
            pose = poses[links[part]]
            middle = _carried(pose, balls[part])
            if middle[2] - table < balls[part, 3]:
                for i in range(starts[part], starts[part + 1]):
                    x, y, z = _carried(pose, points[i])
                    # The hand works right down to the table, so it is owed no margin.
                    if z - table < -0.003 and x * x + y * y > _BAY**2:
                        result[step] = min(result[step], z - table)
            for box in boxes:
                if outside_box(box, middle) - balls[part, 3] < result[step]:
                    for i in range(starts[part], starts[part + 1]):
                        result[step] = min(result[step], outside_box(box, _carried(pose, points[i])))
    return result


@compiled(fastmath=True)
def _meets(poses: Array, frames: Array, planes: Array, balls: Array, hand: Array) -> Array:
    result, moved = np.zeros(len(poses), np.bool_), np.empty_like(planes[0])
    for step in range(len(poses)):
        for solid in range(len(frames)):
            east, north, up = placed(poses[step, frames[solid]], planes[solid], balls[solid], moved)
            for point in hand:
                x, y, z = _carried(poses[step, -1], point)
                if (x - east) ** 2 + (y - north) ** 2 + (z - up) ** 2 < balls[solid, 3] ** 2:
                    result[step] |= outside(moved, x, y, z, 0.02) < 0.02
    return result


@compiled(fastmath=True)
def _carried(pose: Array, point: Array) -> tuple[float, float, float]:
    x, y, z = point[0], point[1], point[2]
    return (
        pose[0, 0] * x + pose[0, 1] * y + pose[0, 2] * z + pose[0, 3],
        pose[1, 0] * x + pose[1, 1] * y + pose[1, 2] * z + pose[1, 3],
        pose[2, 0] * x + pose[2, 1] * y + pose[2, 2] * z + pose[2, 3],
    )


@compiled(fastmath=True)
def outside_box(box: Array, point: tuple[float, float, float]) -> float:
    """Metres from one of `box_rows` out to a point; negative inside."""
    east, north = point[0] - box[0], point[1] - box[1]
    x = abs(box[6] * east + box[7] * north) - box[3]
    y = abs(box[6] * north - box[7] * east) - box[4]
    z = abs(point[2] - box[2]) - box[5]
    deepest = max(x, y, z)
    return float(deepest if deepest < 0 else np.sqrt(max(x, 0.0) ** 2 + max(y, 0.0) ** 2 + max(z, 0.0) ** 2))
