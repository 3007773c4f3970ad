"""Where the blocks are thought to be, and the predicates that are written by hand on top of that."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bt_exec.robot.collision import Box
from bt_exec.robot.kinematics import Pose
from bt_exec.robot.workspace import Workspace
from bt_exec.vision.strangers import Strangers

GRIP_DEPTH = 0.018  # metres from a block's top down to the fingertips
CLOSE = 1.8  # sides between centres


@dataclass(frozen=True, eq=False)
class Layout:
    """The blocks that are located, as the hand poses that serve them. All are cubes."""

    space: Workspace
    park: Pose
    grasps: Mapping[str, Pose]  # to take each block
    places: Mapping[str, Pose]  # to set a block of its own size on each
    side: float  # of most of them
    held: str | None = None
    strangers: Strangers = field(default_factory=Strangers)
    behind_arm: bool = False  # whether the arm hides a block
    sides: Mapping[str, float] = field(default_factory=dict)  # of those that are clearly of another size

    def box(self, name: str) -> Box:
        """The space that a block fills."""
        grasp, half = self.grasps[name], self.side_of(name) / 2
        return Box(np.add(grasp.position, (0, 0, GRIP_DEPTH - half)), np.array([half] * 3), grasp.yaw)

    def side_of(self, name: str) -> float:
        """Metres."""
        return self.sides.get(name, self.side)

    def obstacles(self, *besides: str) -> list[Box]:
        """The located blocks, but for some."""
        return [self.box(name) for name in self.grasps if name not in besides]

    def apart(self, x: str, y: str) -> float:
        """Metres between two blocks, seen from above."""
        return float(np.hypot(*(self.grasps[x].position - self.grasps[y].position)[:2]))

    def on_table(self, x: str) -> bool:
        """Whether a block is lower than one on another would be."""
        return bool(self.box(x).centre[2] - self.space.table < self.side)

    def in_workspace(self, x: str, slack: float = 0.0) -> bool | None:
        """Whether a block is within easy reach, give or take `slack` metres in its favour."""
        if x not in self.grasps:
            return None
        return x == self.held or self.space.nearest - slack <= self.grasps[x].radius <= self.space.farthest + slack

    def close(self, x: str, y: str, slack: float = 0.0) -> bool:
        """Whether two blocks on the table leave too little room for the fingers."""
        low = (name in self.grasps and name != self.held and self.on_table(name) for name in (x, y))
        return x != y and all(low) and self.apart(x, y) < CLOSE * self.side + slack

    def arm_clear(self, hand: Pose | None) -> bool:
        """Whether the hand has left the blocks, and hides none. Where it parks, it can do no better."""
        if hand is None or hand.distance(self.park) < 0.05:
            return True
        offsets = [hand.position - grasp.position for grasp in self.grasps.values()]
        return not self.behind_arm and all(np.hypot(x, y) > self.side or z > GRIP_DEPTH + 0.012 for x, y, z in offsets)
