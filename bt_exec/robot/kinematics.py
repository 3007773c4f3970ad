"""Where the hand is, and the joint angles that take it somewhere else."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from bt_exec.robot.arm_file import load_body
from bt_exec.robot.body import Body
from bt_exec.robot.chain import SWING, hand_rotation
from bt_exec.robot.observation import Array

_default_body = cache(load_body)


@dataclass(frozen=True, eq=False)
class Pose:
    """Where the hand is. With no yaw or tilt it points down, and its fingers close along y."""

    position: Array  # (3,), metres, base frame: the point between the fingertips
    yaw: float = 0.0  # radians about z; not wrapped, since the wrist cannot turn for ever
    tilt: float = 0.0  # radians about the closing axis, under a right angle; positive leans the wrist along the yaw
    swing: float = 0.0  # radians by which an arm of seven joints should swing its elbow aside

    @classmethod
    def of(cls, joints: Array, body: Body | None = None) -> Pose:
        """The hand's pose at these joint angles, of the default arm unless another's body is given."""
        body = body or _default_body()
        hand, posture = body.chain.frames(joints)[-1], body.posture
        yaw = nearest_turn(math.atan2(hand[0, 1], -hand[1, 1]), posture.rough_yaw(joints))
        swing = float(posture.turned(joints)[SWING]) if len(joints) > 6 else 0.0
        return cls(hand[:3, 3], yaw, math.atan2(-hand[2, 0], -hand[2, 2]), swing)

    @property
    def bearing(self) -> float:
        """Radians about z, from straight ahead of the base to the hand."""
        return math.atan2(self.position[1], self.position[0])

    @property
    def radius(self) -> float:
        """Metres from the base's axis."""
        return math.hypot(self.position[0], self.position[1])

    @property
    def vector(self) -> Array:
        """(6,): x, y, z, yaw, tilt, swing."""
        return np.array([*self.position, self.yaw, self.tilt, self.swing])

    @property
    def rotation(self) -> Array:
        """(3, 3), hand frame to base frame."""
        return hand_rotation(float(self.yaw), float(self.tilt))

    def moved(self, offset: Array) -> Pose:
        """The same pose, shifted by (3,) metres in the base frame."""
        return Pose(self.position + offset, self.yaw, self.tilt, self.swing)

    def raised(self, height: float) -> Pose:
        """The same pose, so many metres higher."""
        return self.moved(np.array([0.0, 0.0, height]))

    def distance(self, other: Pose) -> float:
        """How far a fingertip of an open hand must travel to the other pose, roughly, in metres."""
        turn = abs(self.yaw - other.yaw) + abs(self.tilt - other.tilt)
        return math.dist(self.position, other.position) + 0.04 * turn


def nearest_turn(angle: float, near: float, symmetry: int = 1) -> float:
    """Of the `symmetry` angles a turn that are as good as `angle`, the nearest to `near`."""
    period = 2 * np.pi / symmetry
    return float(angle + period * round((near - angle) / period))


def about_z(angle: float) -> Array:
    """(3, 3): the rotation by an angle about the vertical."""
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])


def solve(body: Body, pose: Pose, near: Array | None = None) -> Array | None:
    """Joint angles within the limits that put the hand at a pose, or None."""
    if near is None:
        near = body.posture.towards(pose.bearing, pose.yaw, pose.swing).clip(*body.chain.limits)
    return body.chain.solve(_goal(body, pose, near), near)


def line(body: Body, joints: Array, goal: Pose, spacing: float = 0.012) -> Array | None:
    """(N, joints) angles that take the hand straight to a pose, or None if it leaves the arm's reach."""
    start, end = _goal(body, Pose.of(joints, body), joints), _goal(body, goal, joints)
    length = np.linalg.norm(end[:3] - start[:3]) + 0.12 * np.abs(end[3:] - start[3:]).max()
    return body.chain.track(joints, start, end, int(length / spacing) + 2)


def _goal(body: Body, pose: Pose, near: Array) -> Array:
    goal = pose.vector
    goal[5] = nearest_turn(goal[5] + body.posture.joints[SWING], near[SWING]) if len(body.chain) > 6 else 0.0
    return goal
