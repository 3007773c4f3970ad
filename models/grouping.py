"""Grouping points about far-flung centres, as PointNet++ does."""

from __future__ import annotations

import numpy as np

from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array
from bt_exec.robot.sampling import farthest_points


@compiled(fastmath=True)
def ball_groups(clouds: Array, count: int, size: int, radius: float) -> Array:
    """(B, count, size) indices into (B, N, 3) clouds: each group is a far-flung centre, then points near it."""
    total = clouds.shape[1]
    groups, near = np.empty((len(clouds), count, size), np.int64), np.empty(total + 1, np.int64)
    for cloud in range(len(clouds)):
        points = clouds[cloud]
        centres = farthest_points(points, count)
        for group in range(count):
            centre, found = centres[group], 0
            x, y, z = points[centre, 0], points[centre, 1], points[centre, 2]
            for i in range(total):
                near[found] = i
                found += (points[i, 0] - x) ** 2 + (points[i, 1] - y) ** 2 + (points[i, 2] - z) ** 2 <= radius**2
            groups[cloud, group, 0] = centre
            for member in range(1, size):
                groups[cloud, group, member] = near[(2 * member - 1) * found // (2 * size - 2)] if found else centre
    return groups
