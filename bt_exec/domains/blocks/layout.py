"""Where the blocks are thought to be, and the predicates that are written by hand on top of that."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bt_exec.robot.collision import Box
from bt_exec.robot.kinematics import HOME, Pose
from bt_exec.robot.observation import Array

GRIP_DEPTH = 0.018  # metres from a block's top down to the fingertips
WORKSPACE = (0.30, 0.70)  # metres from the base's axis
PULL_RANGE = 0.78
CLOSE = 1.8  # sides between centres


@dataclass(frozen=True, eq=False)
class Layout:
    """The blocks that are located, as the hand poses that serve them. All are cubes of one size."""

    grasps: Mapping[str, Pose]  # to take each block
    places: Mapping[str, Pose]  # to set a block on each
    side: float
    held: str | None = None
    clutter: Sequence[Box] = ()
    behind_arm: bool = False  # whether the arm hides a block

    def box(self, name: str) -> Box:
        """The space that a block fills."""
        grasp = self.grasps[name]
        return Box(grasp.raised(GRIP_DEPTH - self.side / 2).position, np.full(3, self.side / 2), grasp.yaw)

    def obstacles(self, *besides: str) -> list[Box]:
        """All that the arm must avoid, but for some blocks."""
        return [*(self.box(name) for name in self.grasps if name not in besides), *self.clutter]

    def apart(self, x: str, y: str) -> float:
        """Metres between two blocks, seen from above."""
        return float(np.hypot(*(self.grasps[x].position - self.grasps[y].position)[:2]))

    def in_workspace(self, x: str, slack: float = 0.0) -> bool | None:
        """Whether a block is within easy reach, give or take `slack` metres in its favour."""
        if x not in self.grasps:
            return None
        distance = float(np.hypot(*self.grasps[x].position[:2]))
        return x == self.held or WORKSPACE[0] - slack <= distance <= WORKSPACE[1] + slack

    def close(self, x: str, y: str, slack: float = 0.0) -> bool:
        """Whether two blocks on the table leave too little room for the fingers."""
        low = (name in self.grasps and name != self.held and self.box(name).centre[2] < self.side for name in (x, y))
        return x != y and all(low) and self.apart(x, y) < CLOSE * self.side + slack

    def arm_clear(self, joints: Array | None) -> bool:
        """Whether the hand has left the blocks, and hides none. At home it can do no better."""
        if joints is None or np.abs(joints - HOME).max() < 0.15:
            return True
        hand = Pose.of(joints).position
        offsets = [hand - grasp.position for grasp in self.grasps.values()]
        return not self.behind_arm and all(np.hypot(x, y) > self.side or z > GRIP_DEPTH + 0.012 for x, y, z in offsets)
