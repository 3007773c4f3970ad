"""Obstacles that are known only as points, sorted into buckets so that few need be held against the arm."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array
from bt_exec.robot.shell import Shell, carried, outside
from bt_exec.robot.thinking import spend

_GRAIN = 0.006  # metres; one point is kept in each cube of this side
_SPAN = 1024  # grains along each axis, about the base
_INDEX = 33  # bits of a key that say which point it is of


@dataclass(frozen=True, eq=False)
class Obstacles:
    """Metres, base frame."""

    points: Array  # (N, 3), float32, bucket by bucket
    starts: (
        Array  # (2, B + 1): the first point of each bucket, of 4 grains a side; and first bucket of each crate, of 16
    )
    balls: Array  # (2, B, 4), float32: the centre and radius of a sphere about each bucket, and each crate
    crates: int

    @classmethod
    def of(cls, points: Array) -> Obstacles:
        """From (N, 3) points."""
        points, keys = np.ascontiguousarray(points, np.float32).reshape(-1, 3), np.empty(np.size(points) // 3, np.int64)
        spend(0.1 + 4e-5 * len(keys))
        _keys(points, keys)
        keys.sort()
        keys = keys[_firsts(keys >> _INDEX)[:-1]]
        points, buckets = points.take(keys & (2**_INDEX - 1), axis=0), _firsts(keys >> _INDEX + 6)
        crates = _firsts(keys[buckets[:-1]] >> _INDEX + 12)
        starts, balls = np.zeros((2, len(buckets)), np.int64), np.zeros((2, len(buckets) - 1, 4), np.float32)
        starts[0], starts[1, : len(crates)] = buckets, crates
        _balls(points, buckets, balls[0])
        _balls(points, buckets[crates], balls[1])
        return cls(points, starts, balls, len(crates) - 1)

    def clearances(self, shell: Shell, poses: Array, far: float) -> Array:
        """(K,) metres, up to `far`, from a shell in each of (K, frames, 4, 4) poses; negative with a point inside."""
        spend(0.1 + 0.003 * len(poses))
        found = np.full(len(poses), far)
        near_points(
            poses, shell.frames, shell.planes, shell.balls, self.points, self.starts, self.balls, self.crates, found
        )
        return found


def _firsts(keys: Array) -> Array:
    """Where each run of equal ones starts, and then their number."""
    edges = np.ones(len(keys) + 1, bool)
    edges[1:-1] = keys[1:] != keys[:-1]
    return np.flatnonzero(edges)


@compiled(bare=True)
def _keys(points: Array, keys: Array) -> None:
    for i in range(len(points)):
        crate = bucket = grain = 0
        for axis in range(3):
            cell = min(max(int(points[i, axis] / _GRAIN + _SPAN // 2), 0), _SPAN - 1)
            crate, bucket, grain = crate << 6 | cell >> 4, bucket << 2 | cell >> 2 & 3, grain << 2 | cell & 3
        keys[i] = (crate << 12 | bucket << 6 | grain) << _INDEX | i


@compiled(fastmath=True, bare=True)
def _balls(points: Array, starts: Array, balls: Array) -> None:
    for group in range(len(starts) - 1):
        ball, members, widest = balls[group], points[starts[group] : starts[group + 1]], 0.0
        for axis in range(3):
            low = high = members[0, axis]
            for i in range(len(members)):
                low, high = min(low, members[i, axis]), max(high, members[i, axis])
            ball[axis] = (low + high) / 2
        for i in range(len(members)):
            x, y, z = members[i, 0] - ball[0], members[i, 1] - ball[1], members[i, 2] - ball[2]
            widest = max(widest, x * x + y * y + z * z)
        ball[3] = np.sqrt(widest)


@compiled(fastmath=True, bare=True)
def near_points(
    poses: Array,
    frames: Array,
    planes: Array,
    solids: Array,
    points: Array,
    starts: Array,
    balls: Array,
    crates: int,
    found: Array,
) -> None:
    """Lower each of the (K,) `found` to a shell's clearance of some obstacles."""
    for step in range(len(poses)):
        least = found[step]
        for solid in range(len(frames) - 1, -1, -1):  # the hand is usually the nearest, and then rules out the rest
            pose, faces = poses[step, frames[solid]], planes[solid]
            x, y, z = carried(pose, solids[solid, 0], solids[solid, 1], solids[solid, 2])
            for crate in range(crates):
                east, north, up, radius = balls[1, crate, 0], balls[1, crate, 1], balls[1, crate, 2], balls[1, crate, 3]
                reach = solids[solid, 3] + max(radius + least, 0.0)
                if (east - x) ** 2 + (north - y) ** 2 + (up - z) ** 2 > reach**2:
                    continue
                if outside(faces, pose, east, north, up) >= radius + least:
                    continue
                for bucket in range(starts[1, crate], starts[1, crate + 1]):
                    ball = balls[0, bucket]
                    if outside(faces, pose, ball[0], ball[1], ball[2]) < ball[3] + least:
                        for i in range(starts[0, bucket], starts[0, bucket + 1]):
                            least = min(least, outside(faces, pose, points[i, 0], points[i, 1], points[i, 2]))
        found[step] = least
