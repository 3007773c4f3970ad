"""What the tidy skills go by: the scene as points, and what is in the hand."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from bt_exec.domains.tidy.load import Load
from bt_exec.domains.tidy.regions import Region
from bt_exec.robot.observation import Array
from bt_exec.robot.obstacles import Obstacles
from bt_exec.robot.thinking import lazy, spend
from bt_exec.vision.points import middle_of
from bt_exec.vision.relief import NOBODY, Relief
from bt_exec.vision.strangers import Strangers


@dataclass(frozen=True, eq=False)
class Layout:
    """Metres, base frame."""

    relief: Relief
    regions: Mapping[str, Region]
    stamps: Mapping[str, int]  # for each item that is seen and not held, a number that changes when it moves
    whole: Collection[str]  # those that have been seen with no arm before them since they last moved
    left: Mapping[str, Array]  # (N, 3) points of each item that was set down, where the camera cannot say otherwise
    load: Load | None
    strangers: Strangers
    shadows: Array  # (N, 3) points that a stranger may fill, unseen

    def points(self, besides: Collection[str] = ()) -> tuple[Array, Array]:
        """All that is solid, seen or hidden, and the owners. The held item is never among them."""
        spend(0.5)
        relief, gone = self.relief, [*besides, *([self.load.name] if self.load else [])]
        parts = [(relief.points, relief.owners), relief.hidden, (self.shadows, np.full(len(self.shadows), NOBODY))]
        parts += [(points, np.full(len(points), relief.index(x))) for x, points in self.left.items()]
        points, owners = (np.concatenate(each) for each in zip(*parts, strict=True))
        for x in gone:
            kept = owners != relief.index(x)
            points, owners = points.compress(kept, 0), owners[kept]
        return points, owners

    @lazy
    def obstacles(self) -> Obstacles:
        """All of those."""
        return Obstacles.of(self.points()[0])

    def middle(self, x: str) -> Array:
        """(3,): of what is seen of an item."""
        return middle_of(self.relief.objects[x])

    def apart(self, x: str, y: str) -> float:
        """Metres between the boxes about what is seen of two items."""
        (low, high), (other_low, other_high) = self.relief.bounds[x], self.relief.bounds[y]
        return float(np.maximum(low - other_high, other_low - high).max())

    def place_of(self, x: str) -> str | None:
        """A place that an item is in, roughly."""
        return next((p for p, region in self.regions.items() if region.has(self.relief.objects[x], False)), None)
