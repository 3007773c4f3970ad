"""The arm and its load as a few planes for each solid, which is quick to hold against thousands of points."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.spatial import ConvexHull

from bt_exec.robot.body import Body
from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array
from bt_exec.robot.sampling import farthest_points

_AXES = np.array([way for way in itertools.product((-1.0, 0.0, 1.0), repeat=3) if any(way)])
_OWN_FACES = 30  # with the 26 axes and diagonals, a multiple of the 8 that a processor takes at once


@dataclass(frozen=True, eq=False)
class Shell:
    """Convex solids, each no smaller than what it stands for. The fingers and the load are in the hand's frame."""

    frames: Array  # (S,): the index of each one's frame
    planes: Array  # (S, 4, faces), float32: outward normals, then offsets
    balls: Array  # (S, 4): the centre and radius of a sphere that holds each

    @classmethod
    def of(cls, body: Body, gripper: float, load: Array | None = None) -> Shell:
        """With the fingers so many metres apart, and (N, 3) points in the hand's frame as its load."""
        shell = _bare(body, round(gripper, 3))
        if load is None or not len(load):
            return shell
        planes, ball = _caged(np.asarray(load, float).tobytes())
        frames = np.append(shell.frames, body.hand)
        return cls(frames, np.concatenate([shell.planes, planes[None]]), np.vstack([shell.balls, ball]))

    def only(self, which: Array | slice) -> Shell:
        """Some of the solids."""
        return Shell(*(np.ascontiguousarray(each[which]) for each in (self.frames, self.planes, self.balls)))

    def gaps(self, poses: Array, points: Array, far: float) -> Array:
        """(N,) metres, up to `far`, from (N, 3) points to the nearest solid in any of (K, frames, 4, 4) poses."""
        return _gaps(poses, self.frames, self.planes, self.balls, np.ascontiguousarray(points, np.float32), far)


@lru_cache(maxsize=256)
def _bare(body: Body, gripper: float) -> Shell:
    frames = np.array([frame for frame, _ in body.hulls])
    cages = [_caged(hull.corners.tobytes()) for _, hull in body.hulls]
    planes, balls = np.array([cage[0] for cage in cages]), np.array([cage[1] for cage in cages])
    for solid in np.flatnonzero(frames > body.hand):
        pose = body.gripper.poses_at(gripper)[frames[solid] - body.hand - 1]
        planes[solid, :3] = pose[:3, :3] @ planes[solid, :3]
        planes[solid, 3] -= pose[:3, 3] @ planes[solid, :3]
        balls[solid, :3] = pose[:3, :3] @ balls[solid, :3] + pose[:3, 3]
    return Shell(np.minimum(frames, body.hand), planes, balls)


@lru_cache(maxsize=128)
def _caged(packed: bytes) -> tuple[Array, Array]:
    points = np.frombuffer(packed).reshape(-1, 3)
    faces = ConvexHull(points, qhull_options="QJ").equations[:, :3].astype(np.float32)
    normals = np.vstack([_AXES / np.linalg.norm(_AXES, axis=1)[:, None], faces[farthest_points(faces, _OWN_FACES)]])
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    planes = np.vstack([normals.T, -(points @ normals.T).max(axis=0)]).astype(np.float32, order="C")
    return planes, np.array([*centre, np.linalg.norm(points - centre, axis=1).max()])


@compiled(fastmath=True)
def placed(pose: Array, planes: Array, ball: Array, moved: Array) -> tuple[float, float, float]:
    """Write a solid's planes, as they are at a (4, 4) pose, into `moved`; and give its ball's centre there."""
    for axis in range(3):
        x, y, z = np.float32(pose[axis, 0]), np.float32(pose[axis, 1]), np.float32(pose[axis, 2])
        for face in range(planes.shape[1]):
            moved[axis, face] = x * planes[0, face] + y * planes[1, face] + z * planes[2, face]
    x, y, z = np.float32(pose[0, 3]), np.float32(pose[1, 3]), np.float32(pose[2, 3])
    for face in range(planes.shape[1]):
        moved[3, face] = planes[3, face] - x * moved[0, face] - y * moved[1, face] - z * moved[2, face]
    return (
        pose[0, 0] * ball[0] + pose[0, 1] * ball[1] + pose[0, 2] * ball[2] + pose[0, 3],
        pose[1, 0] * ball[0] + pose[1, 1] * ball[1] + pose[1, 2] * ball[2] + pose[1, 3],
        pose[2, 0] * ball[0] + pose[2, 1] * ball[1] + pose[2, 2] * ball[2] + pose[2, 3],
    )


@compiled(fastmath=True)
def outside(planes: Array, x: float, y: float, z: float, enough: float) -> float:
    """Metres from a solid out to a point, or a little less; or anything over `enough`, if it is that far."""
    highest = np.float32(-1.0)
    for face in range(planes.shape[1]):
        highest = max(highest, planes[0, face] * x + planes[1, face] * y + planes[2, face] * z + planes[3, face])
        if highest > enough:
            break
    return float(highest)


@compiled(fastmath=True)
def _gaps(poses: Array, frames: Array, planes: Array, balls: Array, points: Array, far: float) -> Array:
    gaps, moved = np.full(len(points), far), np.empty_like(planes[0])
    for step in range(len(poses)):
        for solid in range(len(frames)):
            x, y, z = placed(poses[step, frames[solid]], planes[solid], balls[solid], moved)
            for i in range(len(points)):
                away = (points[i, 0] - x) ** 2 + (points[i, 1] - y) ** 2 + (points[i, 2] - z) ** 2
                if gaps[i] > 0.005 and away < (balls[solid, 3] + gaps[i]) ** 2:
                    gaps[i] = min(gaps[i], outside(moved, points[i, 0], points[i, 1], points[i, 2], gaps[i]))
    return gaps
