"""How near the arm, and what it holds, comes to obstacles."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from numba import njit

from bt_exec.robot.arm import OPEN
from bt_exec.robot.body import hulls
from bt_exec.robot.kinematics import HAND, Pose, about_z, place_links
from bt_exec.robot.observation import Array

FAR = 0.05  # metres; any greater clearance is reported as this
_SKIN = {3: 50, 4: 60, 5: 130, 6: 90, 7: 60, 8: 160, 9: 24, 10: 24}  # points on each hull that can meet anything


@dataclass(frozen=True, eq=False)
class Box:
    """An upright box."""

    centre: Array  # (3,), metres, base frame
    half: Array  # (3,), metres
    yaw: float = 0.0

    def skin(self) -> Array:
        """(124, 3): a lattice of points through it, base frame."""
        lattice = np.delete(np.indices((5, 5, 5)).reshape(3, -1).T / 2 - 1, 62, axis=0)
        return np.asarray(self.centre + (lattice * self.half) @ about_z(self.yaw).T)


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What a motion must keep clear of, besides the table, and what moves with the hand."""

    boxes: Array  # (M, 8): centre, half extents, cosine and sine of the yaw
    gripper: float = OPEN
    load: Array = field(default_factory=lambda: np.empty((0, 3)))  # (N, 3), metres, hand frame

    @classmethod
    def of(cls, obstacles: Iterable[Box], gripper: float = OPEN, held: tuple[Box, Pose] | None = None) -> Surroundings:
        """`held` is the object in the hand, and the hand's pose when the object was there."""
        rows = [(*box.centre, *box.half, np.cos(box.yaw), np.sin(box.yaw)) for box in obstacles]
        load = np.empty((0, 3)) if held is None else (held[0].skin() - held[1].position) @ held[1].rotation
        return cls(np.array(rows, dtype=float).reshape(-1, 8), gripper, load)

    def clearances(self, path: Array) -> Array:
        """(N,) metres to the nearest obstacle at each of (N, 7) joint angles; negative inside one."""
        points, links, starts, balls = _skin()
        points = np.vstack([points, self.load])
        points[starts[-3] : starts[-2], 1] += self.gripper / 2
        points[starts[-2] : starts[-1], 1] -= self.gripper / 2
        reach = np.linalg.norm(points[starts[-3] :], axis=1).max()
        starts = np.append(starts[:-2], len(points))  # the fingers and the load are one part
        balls = np.vstack([balls[:-2], (0, 0, 0, reach)])
        return _clearances(np.ascontiguousarray(path, dtype=float), points, links, starts, balls, self.boxes)


@cache
def _skin() -> tuple[Array, Array, Array, Array]:
    points = np.vstack([hulls()[hull].surface(count) for hull, count in _SKIN.items()])
    balls = np.array([hulls()[hull].ball for hull in _SKIN])
    return points, np.minimum(list(_SKIN), HAND), np.cumsum([0, *_SKIN.values()]), balls


@njit(cache=True, fastmath=True)
def _clearances(path: Array, points: Array, links: Array, starts: Array, balls: Array, boxes: Array) -> Array:
    result, poses = np.full(len(path), FAR), np.empty((9, 4, 4))
    for step in range(len(path)):
        place_links(path[step], poses)
        for part in range(len(balls)):
            pose = poses[links[part]]
            middle = _carried(pose, balls[part])
            if middle[2] < balls[part, 3]:
                for i in range(starts[part], starts[part + 1]):
                    height = _carried(pose, points[i])[2]
                    if height < -0.003:  # the hand works right down to the table, so it is owed no margin
                        result[step] = min(result[step], height)
            for box in boxes:
                if _outside(box, middle) - balls[part, 3] < result[step]:
                    for i in range(starts[part], starts[part + 1]):
                        result[step] = min(result[step], _outside(box, _carried(pose, points[i])))
    return result


@njit(cache=True, fastmath=True)
def _carried(pose: Array, point: Array) -> tuple[float, float, float]:
    x, y, z = point[0], point[1], point[2]
    return (
        pose[0, 0] * x + pose[0, 1] * y + pose[0, 2] * z + pose[0, 3],
        pose[1, 0] * x + pose[1, 1] * y + pose[1, 2] * z + pose[1, 3],
        pose[2, 0] * x + pose[2, 1] * y + pose[2, 2] * z + pose[2, 3],
    )


@njit(cache=True, fastmath=True)
def _outside(box: Array, point: tuple[float, float, float]) -> float:
    east, north = point[0] - box[0], point[1] - box[1]
    x = abs(box[6] * east + box[7] * north) - box[3]
    y = abs(box[6] * north - box[7] * east) - box[4]
    z = abs(point[2] - box[2]) - box[5]
    deepest = max(x, y, z)
    return float(deepest if deepest < 0 else np.sqrt(max(x, 0.0) ** 2 + max(y, 0.0) ** 2 + max(z, 0.0) ** 2))
