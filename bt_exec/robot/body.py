"""One arm and its gripper: how they move, and the space that they fill."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bt_exec.robot.chain import Chain
from bt_exec.robot.gripper import Gripper
from bt_exec.robot.hull import Hull
from bt_exec.robot.observation import Array
from bt_exec.robot.posture import Posture
from bt_exec.robot.urdf import Urdf


@dataclass(frozen=True, eq=False)
class Body:
    """From `load_body`. Its frames are the base's, each joint's, the hand's, and those of the gripper's links."""

    name: str
    joint_names: tuple[str, ...]  # from the base to the hand
    home: Array  # radians
    velocity: Array  # radians a second, for each joint
    acceleration: Array  # radians a second squared
    chain: Chain = field(repr=False)
    posture: Posture = field(repr=False)
    gripper: Gripper = field(repr=False)
    urdf: Urdf = field(repr=False)
    mounts: Mapping[str, tuple[int, Array]] = field(repr=False)  # each link's frame, and its (4, 4) pose in that

    @property
    def width(self) -> float:
        """Metres between the open fingers."""
        return self.gripper.width

    @property
    def hand(self) -> int:
        """The index of the hand's frame. The later ones move with the fingers."""
        return len(self.chain) + 1

    @cached_property
    def hulls(self) -> tuple[tuple[int, Hull], ...]:
        """Each collision shape, in its frame, with the index of that."""
        shapes = self.urdf.shapes
        found = [(frame, hull.moved(pose)) for link, (frame, pose) in self.mounts.items() for hull in shapes[link]]
        return tuple(sorted(found, key=lambda each: each[0]))

    @cached_property
    def digest(self) -> str:
        """A short text that changes with anything that could change an episode."""
        numbers = [self.home, self.velocity, self.acceleration, self.chain.origins, self.chain.limits]
        numbers += [self.gripper.values, self.gripper.widths, *(hull.ball for _, hull in self.hulls)]
        rounded = [(np.round(each, 6) + 0.0).tolist() for each in numbers]
        return hashlib.sha256(repr((self.urdf.text, self.gripper.patience, rounded)).encode()).hexdigest()[:16]

    def frames(self, joints: Array, width: float) -> Array:
        """(frames, 4, 4), in the base frame, with the fingers so many metres apart."""
        poses = self.chain.frames(joints)
        return np.concatenate([poses, poses[-1] @ self.gripper.poses_at(width)])

    def contains(self, point: Array, joints: Array, margin: float) -> bool:
        """Whether a (3,) point is inside a link or the palm, each grown by `margin` metres."""
        places = [(point - pose[:3, 3]) @ pose[:3, :3] for pose in self.chain.frames(joints)]
        solid = ((hull.planes, places[frame]) for frame, hull in self.hulls if frame <= self.hand)
        return any((planes[:, :3] @ place + planes[:, 3]).max() < margin for planes, place in solid)
