"""The cabinet's measurements, in metres. The robot knows these, but not where the cabinet stands or how far it is open.

The cabinet's frame is on the counter under the middle of its front, with x the way that the drawer opens.
The drawer's frame is the same when it is shut. Nothing here loads numpy, since `bt-exec plan` reads scenes.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

Spot = tuple[float, float]  # on the counter, base frame

HANDLE, DRAWER, CABINET = "handle", "drawer", "cabinet"  # their names in the masks; any other name is an item

DEPTH, WIDTH, HEIGHT = 0.31, 0.42, 0.165  # of the cabinet
INSIDE = (0.28, 0.36, 0.12)  # of the drawer: along x, across, and from its floor to its rim
FLOOR = 0.022  # the height of the drawer's floor
FRONT = 0.018  # the thickness of the drawer's front
PROUD = 0.103  # how far the handle's tip stands out from the cabinet
GRIP = (0.083, 0.112)  # x and z of the place where the hand takes the handle
TRAVEL = 0.27
PULLED = 0.258  # the opening that `pull` aims for, short of the stop
SLOTS = {"left": (-0.11, 0.05), "right": (-0.11, -0.05)}  # where items are set, in the drawer's frame

LARGEST = (0.175, 0.05, 0.089)  # a box that holds either item, as it rests
GRASP_HEIGHT = 0.064  # from an item's base up to the fingertips
COUNTER = ((0.29, 0.62), (-0.36, 0.36))  # the x and y between which items stand
SPACING = 0.18  # between items' centres, which leaves room for the fingers


@dataclass(frozen=True)
class Cabinet:
    """Where the cabinet stands."""

    spot: Spot
    yaw: float

    def to_base(self, x: float, y: float) -> Spot:
        """A point of its frame, in the base frame."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return self.spot[0] + cos * x - sin * y, self.spot[1] + sin * x + cos * y

    def to_own(self, spot: Spot) -> tuple[float, float]:
        """A point of the base frame, in its frame."""
        cos, sin, east, north = math.cos(self.yaw), math.sin(self.yaw), spot[0] - self.spot[0], spot[1] - self.spot[1]
        return cos * east + sin * north, cos * north - sin * east

    def leaves_room(self, spot: Spot, margin: float = 0.11) -> bool:
        """Whether an item here is clear of the cabinet, and of all that the drawer and its handle sweep."""
        x, y = self.to_own(spot)
        return not (-DEPTH - margin < x < TRAVEL + PROUD + margin and abs(y) < WIDTH / 2 + margin)
