"""Obstacles that are known only as points, sorted into buckets so that few need be held against the arm."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array
from bt_exec.robot.shell import Shell, outside, placed

_GRAIN = 0.006  # metres; one point is kept in each cube of this side
_BUCKET = 8  # grains a side
_SPAN = 1024  # grains along each axis, about the base


@dataclass(frozen=True, eq=False)
class Obstacles:
    """Metres, base frame."""

    points: Array  # (N, 3), float32, bucket by bucket
    starts: Array  # (B + 1,): the first point of each bucket
    balls: Array  # (B, 4), float32: the centre and radius of a sphere about each

    @classmethod
    def of(cls, points: Array) -> Obstacles:
        """From (N, 3) points."""
        points = np.ascontiguousarray(points, np.float32).reshape(-1, 3)
        keys, firsts = np.unique(_keys(points), return_index=True)
        starts = np.append(np.flatnonzero(np.diff(keys // _BUCKET**3, prepend=-1)), len(keys))
        return cls(points[firsts], starts, _balls(points[firsts], starts))

    def clearances(self, shell: Shell, poses: Array, far: float) -> Array:
        """(K,) metres, up to `far`, from a shell in each of (K, frames, 4, 4) poses; negative with a point inside."""
        return _clearances(poses, shell.frames, shell.planes, shell.balls, self.points, self.starts, self.balls, far)


@compiled()
def _keys(points: Array) -> Array:
    keys = np.empty(len(points), np.int64)
    for i in range(len(points)):
        bucket = grain = 0
        for axis in range(3):
            cell = min(max(int(points[i, axis] / _GRAIN + _SPAN // 2), 0), _SPAN - 1)
            bucket, grain = bucket * _SPAN + cell // _BUCKET, grain * _BUCKET + cell % _BUCKET
        keys[i] = bucket * _BUCKET**3 + grain
    return keys


@compiled(fastmath=True)
def _balls(points: Array, starts: Array) -> Array:
    balls = np.zeros((len(starts) - 1, 4), np.float32)
    for bucket in range(len(balls)):
        ball, members = balls[bucket], points[starts[bucket] : starts[bucket + 1]]
        for axis in range(3):
            ball[axis] = (members[:, axis].min() + members[:, axis].max()) / 2
        for x, y, z in members:
            ball[3] = max(ball[3], np.sqrt((x - ball[0]) ** 2 + (y - ball[1]) ** 2 + (z - ball[2]) ** 2))
    return balls


@compiled(fastmath=True)
def _clearances(
    poses: Array, frames: Array, planes: Array, solids: Array, points: Array, starts: Array, balls: Array, far: float
) -> Array:
    result, moved = np.empty(len(poses)), np.empty_like(planes[0])
    for step in range(len(poses)):
        least = far
        for solid in range(len(frames) - 1, -1, -1):  # the hand is usually the nearest, and then rules out the rest
            x, y, z = placed(poses[step, frames[solid]], planes[solid], solids[solid], moved)
            for bucket in range(len(balls)):
                east, north, up, reach = balls[bucket, 0], balls[bucket, 1], balls[bucket, 2], balls[bucket, 3] + least
                if (east - x) ** 2 + (north - y) ** 2 + (up - z) ** 2 > (solids[solid, 3] + max(reach, 0.0)) ** 2:
                    continue
                if outside(moved, east, north, up, reach) < reach:
                    for i in range(starts[bucket], starts[bucket + 1]):
                        least = min(least, outside(moved, points[i, 0], points[i, 1], points[i, 2], least))
        result[step] = least
    return result
