"""Choosing points that spread evenly over a surface, and grouping others about them as PointNet++ does."""

from __future__ import annotations

import numpy as np

from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array


def farthest_points(points: Array, count: int) -> Array:
    """The indices of `count` of the (N, 3) points: the first, then each the farthest from those before."""
    return ball_groups(points[None], count, 1, 0.0)[0, :, 0]


def ball_groups(clouds: Array, count: int, size: int, radius: float) -> Array:
    """(B, count, size) indices into (B, N, 3) clouds: each group is a farthest point, then points near it."""
    axes, total = np.ascontiguousarray(clouds.transpose(0, 2, 1), np.float32), clouds.shape[1]
    groups, squares = np.empty((len(clouds), count, size), np.int64), np.empty((2, total), np.float32)
    _group(axes, np.float32(radius**2), squares, squares.view(np.int32), np.empty(total + 1, np.int64), groups)
    return groups


@compiled(fastmath=True, bare=True)
def _group(axes: Array, reach: float, squares: Array, bits: Array, near: Array, groups: Array) -> None:
    """`squares` are distances to the newest centre, and to the nearest. Their `bits` sort alike, and far quicker."""
    total, size = axes.shape[2], groups.shape[2]
    for cloud in range(len(axes)):
        centre = 0
        for i in range(total):
            squares[1, i] = 1e18
        for group in range(groups.shape[1]):
            x, y, z, found, widest = axes[cloud, 0, centre], axes[cloud, 1, centre], axes[cloud, 2, centre], 0, 0
            for i in range(total):
                squares[0, i] = (
                    (axes[cloud, 0, i] - x) ** 2 + (axes[cloud, 1, i] - y) ** 2 + (axes[cloud, 2, i] - z) ** 2
                )
            for i in range(total):
                bits[1, i] = bits[0, i] if bits[0, i] < bits[1, i] else bits[1, i]
                widest = bits[1, i] if bits[1, i] > widest else widest
            for i in range(total):
                near[np.uint32(found)] = i
                found += squares[0, i] <= reach
            groups[cloud, group, 0] = centre
            for member in range(1, size):
                groups[cloud, group, member] = near[(2 * member - 1) * found // (2 * size - 2)] if found else centre
            centre = 0
            while centre + 1 < total and bits[1, centre] != widest:
                centre += 1
