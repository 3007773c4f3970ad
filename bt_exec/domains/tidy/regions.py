"""Where items must end."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bt_exec.planning import TaskError
from bt_exec.robot.observation import Array

_FARTHEST = 20.0  # metres, beyond which the numbers are in some other unit


@dataclass(frozen=True, eq=False)
class Region:
    """A box. Metres, base frame."""

    low: Array  # (3,)
    high: Array  # (3,)

    def covers(self, points: Array, margin: float = 0.0) -> Array:
        """Whether each of (..., 2 or 3) points is over it, by a margin."""
        x, y, (left, near), (right, far) = points[..., 0], points[..., 1], self.low[:2] + margin, self.high[:2] - margin
        return np.asarray((x > left) & (x < right) & (y > near) & (y < far))

    def has(self, points: Array, heaped: bool) -> bool:
        """Whether an item's (N, 3) points put its middle inside. A wall may hide the foot of one that is not heaped."""
        low, high = np.sort(points.T)[:, [len(points) // 50, -1 - len(points) // 50]].T
        middle = ((low[2] if heaped or low[2] > self.high[2] else self.low[2]) + high[2]) / 2
        return bool(self.covers((low + high) / 2) and low[2] > self.low[2] - 0.03 and middle < self.high[2])


def read_regions(given: Mapping[str, Sequence[Sequence[float]]] | None) -> dict[str, Region]:
    """Each place's least and greatest corner, checked."""
    regions = {}
    for name, corners in (given or {}).items():
        try:
            low, high = np.array(corners, float).reshape(2, 3)
        except (TypeError, ValueError):
            raise TaskError(
                f"the region of {name} must be two corners, [(x, y, z), (x, y, z)], not {corners!r}"
            ) from None
        if not (low < high).all():
            raise TaskError(f"the region of {name} is empty: each number of its first corner must be the lesser")
        if not np.abs([low, high]).max() < _FARTHEST:
            raise TaskError(f"the region of {name} reaches {np.abs([low, high]).max():g} m out; give it in metres")
        regions[name] = Region(low, high)
    return regions
