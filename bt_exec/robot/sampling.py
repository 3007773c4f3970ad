"""Choosing points that spread evenly over a surface."""

from __future__ import annotations

import numpy as np

from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array


@compiled(fastmath=True)
def farthest_points(points: Array, count: int) -> Array:
    """The indices of `count` of the (N, 3) float32 points: the first, then each the farthest from those before."""
    chosen, gaps = np.zeros(count, np.int64), np.full(len(points), 1e18, np.float32)
    for turn in range(1, count):
        x, y, z = points[chosen[turn - 1], 0], points[chosen[turn - 1], 1], points[chosen[turn - 1], 2]
        widest = np.float32(-1.0)
        for i in range(len(points)):
            gap = min(gaps[i], (points[i, 0] - x) ** 2 + (points[i, 1] - y) ** 2 + (points[i, 2] - z) ** 2)
            gaps[i] = gap
            if gap > widest:
                widest, chosen[turn] = gap, i
    return chosen
