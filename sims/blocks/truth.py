"""What is really so in the blocks world: for the judge, the labels, the oracle and the expert, and for nothing else."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bt_exec.domains.blocks.layout import GRIP_DEPTH, Layout
from bt_exec.robot.kinematics import Pose
from bt_exec.robot.observation import Array
from bt_exec.robot.reach import lookouts
from bt_exec.robot.workspace import Workspace
from bt_exec.sims.stage import Snapshot

_TOLERANCE = 0.005  # metres, in height
_WITHDRAWN = 0.04  # metres from the grasp up to the fingertips


@dataclass(frozen=True, eq=False)
class Truth:
    """The true state of the blocks at one moment."""

    snapshot: Snapshot
    side: float
    space: Workspace

    def position(self, x: str) -> Array:
        """(3,): a block's centre, metres, base frame."""
        return self.snapshot.poses[x][:3, 3]

    def grasp(self, x: str) -> Pose:
        """The hand pose that takes a block, by whichever of its faces are upright."""
        axes = self.snapshot.poses[x][:3, :3]
        level = axes[:, np.abs(axes[2]).argmin()]
        return Pose(self.position(x), float(np.arctan2(level[1], level[0]))).raised(self.side / 2 - GRIP_DEPTH)

    def rests_on(self, x: str, y: str) -> bool:
        """Whether a block is within half a side of another's axis, and one side above it, held or not."""
        east, north, up = (self.position(x) - self.position(y)).tolist()
        return bool(east**2 + north**2 <= (self.side / 2) ** 2 and abs(up - self.side) <= _TOLERANCE)

    def on_table(self, x: str) -> bool:
        """Whether a block is down on the table."""
        return bool(self.position(x)[2] < self.space.table + self.side / 2 + _TOLERANCE)

    def on(self, x: str, y: str) -> bool:
        """Whether a block rests on another, out of the hand."""
        return self.snapshot.held not in (x, y) and self.rests_on(x, y)

    def on_top(self, y: str) -> bool:
        """Whether no block is on this one."""
        return not any(self.on(x, y) for x in self.snapshot.poses)

    def in_hand(self, x: str) -> bool:
        """Whether the fingers squeeze a block."""
        return self.snapshot.held == x

    def done(self, skill: str, x: str, y: str | None = None) -> bool:
        """Whether a learned skill has done its work."""
        if skill != "stack":
            return self.in_hand(x)
        risen = self.snapshot.hand.position[2] - self.grasp(x).position[2] > _WITHDRAWN
        return y is not None and self.on(x, y) and not self.snapshot.closing and bool(risen)

    @cached_property
    def layout(self) -> Layout:
        """The true poses, in the form that the skills go by."""
        grasps = {x: self.grasp(x) for x in self.snapshot.poses}
        places = {x: pose.raised(self.side) for x, pose in grasps.items()}
        park = lookouts(self.snapshot.body, self.space.table)[0]
        return Layout(self.space, park, grasps, places, self.side, self.snapshot.held)

    def tower(self, x: str) -> list[str]:
        """A block and all that stand on it, bottom first."""
        load = next((other for other in self.snapshot.poses if self.on(other, x)), None)
        return [x] if load is None else [x, *self.tower(load)]
