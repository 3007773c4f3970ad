"""The arm and its load as a few planes for each solid, which is quick to hold against thousands of points."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.spatial import ConvexHull

from bt_exec.robot.body import Body
from bt_exec.robot.compiled import compiled, part
from bt_exec.robot.observation import Array
from bt_exec.robot.sampling import farthest_points

_AXES = np.array([way for way in itertools.product((-1.0, 0.0, 1.0), repeat=3) if any(way)])
_FACES = 56  # the 26 axes and diagonals, and some of a solid's own: a multiple of the 8 that a processor takes at once
_ONES = np.ones(3, np.float32)

Point = tuple[float, float, float]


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
        gaps, points = np.full(len(points), far), np.ascontiguousarray(points, np.float32)
        left = np.arange(len(points))
        if len(poses) > 2 and len(points) > 500:  # most lie on the first pose, or far from all
            left = left[: _gaps(poses[:1], self.frames, self.planes, self.balls, points, left, gaps)]
            left, poses = left[self._may_reach(poses[1:], points.take(left, 0), far)], poses[1:]
        _gaps(poses, self.frames, self.planes, self.balls, points, left, gaps)
        return gaps

    def _may_reach(self, poses: Array, points: Array, far: float) -> Array:
        """(N,), by one ball about all the places of each solid."""
        centres = (poses[:, self.frames, :3] @ np.insert(self.balls[:, :3], 3, 1, axis=1)[..., None])[..., 0]
        middles = centres[len(centres) // 2]
        radii = np.linalg.norm(centres - middles, axis=2).max(axis=0) + self.balls[:, 3] + far
        slack = (radii**2 - np.square(middles).sum(axis=1)).astype(np.float32)[:, None]
        return np.asarray((2 * middles.astype(np.float32) @ points.T + slack).max(axis=0) > np.square(points) @ _ONES)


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
    own = faces[farthest_points(faces, _FACES - len(_AXES))]
    normals = np.vstack([_AXES / np.linalg.norm(_AXES, axis=1)[:, None], own])
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    planes = np.vstack([normals.T, -(points @ normals.T).max(axis=0)]).astype(np.float32, order="C")
    return planes, np.array([*centre, np.linalg.norm(points - centre, axis=1).max()])


@part
def carried(pose: Array, x: float, y: float, z: float) -> Point:
    """A point of a frame, when that is at a (4, 4) pose."""
    return (
        pose[0, 0] * x + pose[0, 1] * y + pose[0, 2] * z + pose[0, 3],
        pose[1, 0] * x + pose[1, 1] * y + pose[1, 2] * z + pose[1, 3],
        pose[2, 0] * x + pose[2, 1] * y + pose[2, 2] * z + pose[2, 3],
    )


@part
def outside(planes: Array, pose: Array, x: float, y: float, z: float) -> float:
    """Metres from a solid at a (4, 4) pose out to a point, or a little less."""
    x, y, z = x - pose[0, 3], y - pose[1, 3], z - pose[2, 3]
    a = np.float32(pose[0, 0] * x + pose[1, 0] * y + pose[2, 0] * z)
    b = np.float32(pose[0, 1] * x + pose[1, 1] * y + pose[2, 1] * z)
    c = np.float32(pose[0, 2] * x + pose[1, 2] * y + pose[2, 2] * z)
    highest = np.int32(0)
    for face in range(_FACES):
        height = planes[0, face] * a + planes[1, face] * b + planes[2, face] * c + planes[3, face]
        # Raised above zero, floats sort as their bits do, and of those the compiler compares eight at once.
        bits = np.float32(height + np.float32(1)).view(np.int32)
        highest = bits if bits > highest else highest
    return float(np.int32(highest).view(np.float32)) - 1


@compiled(fastmath=True, bare=True)
def _gaps(poses: Array, frames: Array, planes: Array, balls: Array, points: Array, left: Array, gaps: Array) -> int:
    """`left` begins with the points that have not been found on a solid, and it gives how many those are."""
    count = len(left)
    for step in range(len(poses)):
        for solid in range(len(frames)):
            pose, tried, count = poses[step, frames[solid]], count, 0
            x, y, z = carried(pose, balls[solid, 0], balls[solid, 1], balls[solid, 2])
            for turn in range(tried):
                left[np.uint32(count)] = i = np.uint32(left[turn])
                east, north, up, gap = points[i, 0], points[i, 1], points[i, 2], gaps[i]
                if (east - x) ** 2 + (north - y) ** 2 + (up - z) ** 2 < (balls[solid, 3] + gap) ** 2:
                    gaps[i] = gap = min(gap, outside(planes[solid], pose, east, north, up))
                count += gap > 0.005
    return count
