"""Forward and inverse kinematics of the Franka Panda."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numba import njit

from bt_exec.robot.observation import Array

LOWER = np.array([-2.8973, -1.7628, -2.8973, -3.0718, -2.8973, -0.0175, -2.8973])
UPPER = np.array([2.8973, 1.7628, 2.8973, -0.0698, 2.8973, 3.7525, 2.8973])
SPEED = np.array([2.175, 2.175, 2.175, 2.175, 2.61, 2.61, 2.61])  # radians a second
HOME = np.array([0.0, -0.75, 0.0, -2.3, 0.0, 1.55, np.pi / 4])
HAND = 8  # the hand's index among the frames
REACH = 0.105  # metres from the flange to the point between the fingertips

# Craig's Denavit-Hartenberg parameters (a, d, alpha), from Franka's manual. The last row leads to the fingertips.
_QUARTER = np.pi / 2
LINKS = np.array(
    [
        [0.0, 0.333, 0.0],
        [0.0, 0.0, -_QUARTER],
        [0.0, 0.316, _QUARTER],
        [0.0825, 0.0, _QUARTER],
        [-0.0825, 0.384, -_QUARTER],
        [0.0, 0.0, _QUARTER],
        [0.088, 0.0, _QUARTER],
        [0.0, 0.107 + REACH, 0.0],
    ]
)
_LIMIT_MARGIN = 0.02  # radians


@dataclass(frozen=True, eq=False)
class Pose:
    """Where the hand is. With no yaw or tilt it points down, and its fingers close along y."""

    position: Array  # (3,), metres, base frame: the point between the fingertips
    yaw: float = 0.0  # radians about z; not wrapped, since the wrist cannot turn for ever
    tilt: float = 0.0  # radians about the closing axis, under a right angle; positive leans the wrist along the yaw
    swing: float = 0.0  # the preferred angle of joint 3, which swings the elbow aside

    @classmethod
    def of(cls, joints: Array) -> Pose:
        """The hand's pose at these joint angles."""
        hand = frames(joints)[HAND]
        rough = joints[0] + joints[2] - joints[6] + np.pi / 4
        yaw = nearest_turn(float(np.arctan2(hand[0, 1], -hand[1, 1])), rough)
        return cls(hand[:3, 3], yaw, float(np.arctan2(-hand[2, 0], -hand[2, 2])), float(joints[2]))

    @property
    def vector(self) -> Array:
        """(6,): x, y, z, yaw, tilt, swing."""
        return np.array([*self.position, self.yaw, self.tilt, self.swing])

    @property
    def rotation(self) -> Array:
        """(3, 3), hand frame to base frame."""
        return _rotation(float(self.yaw), float(self.tilt))

    def moved(self, offset: Array) -> Pose:
        """The same pose, shifted by (3,) metres in the base frame."""
        return replace(self, position=self.position + offset)

    def raised(self, height: float) -> Pose:
        """The same pose, so many metres higher."""
        return self.moved(np.array([0.0, 0.0, height]))

    def distance(self, other: Pose) -> float:
        """How far a fingertip of an open hand must travel to the other pose, roughly, in metres."""
        turn = abs(self.yaw - other.yaw) + abs(self.tilt - other.tilt)
        return float(np.linalg.norm(self.position - other.position)) + 0.04 * turn


def nearest_turn(angle: float, near: float, symmetry: int = 1) -> float:
    """Of the `symmetry` angles a turn that are as good as `angle`, the nearest to `near`."""
    period = 2 * np.pi / symmetry
    return float(angle + period * round((near - angle) / period))


def about_z(angle: float) -> Array:
    """(3, 3): the rotation by an angle about the vertical."""
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])


def frames(joints: Array) -> Array:
    """(9, 4, 4): the poses of links 0 to 7 and of the hand, in the base frame."""
    poses = np.empty((9, 4, 4))
    place_links(np.array(joints, dtype=float), poses)
    return poses


def solve(pose: Pose, near: Array | None = None) -> Array | None:
    """Joint angles within the limits that put the hand at a pose, or None."""
    if near is None:
        bearing = float(np.arctan2(pose.position[1], pose.position[0]))
        wrist = np.clip(bearing - pose.yaw + np.pi / 4, LOWER[6], UPPER[6])
        near = np.array([bearing - pose.swing, 0.3, pose.swing, -2.0, 0.0, 2.3, wrist])
    joints = np.array(near, dtype=float)
    return joints if _converge(pose.vector, joints, 60) else None


def line(joints: Array, goal: Pose, spacing: float = 0.012) -> Array | None:
    """(N, 7) joint angles that take the hand straight to a pose, or None if it leaves the arm's reach."""
    start, end = Pose.of(joints).vector, goal.vector
    length = np.linalg.norm(end[:3] - start[:3]) + 0.12 * np.abs(end[3:] - start[3:]).max()
    path = np.empty((int(length / spacing) + 2, 7))
    path[0] = joints
    return path if _track(start, end, path) else None


@njit(cache=True)
def _track(start: Array, end: Array, path: Array) -> bool:
    goal = np.empty(6)
    for step in range(1, len(path)):
        for i in range(6):
            goal[i] = start[i] + (end[i] - start[i]) * step / (len(path) - 1)
        for i in range(7):
            path[step, i] = path[step - 1, i]
        if not _converge(goal, path[step], 15):
            return False
        for i in range(7):
            if abs(path[step, i] - path[step - 1, i]) > 0.35:  # a flip through a singularity
                return False
    return True


@njit(cache=True)
def place_links(joints: Array, poses: Array) -> None:
    """`frames`, written into `poses`, for other compiled loops to call."""
    for row in range(4):
        for column in range(4):
            poses[0, row, column] = 1.0 if row == column else 0.0
    for link in range(8):
        a, d, alpha = LINKS[link, 0], LINKS[link, 1], LINKS[link, 2]
        angle = joints[link] if link < 7 else -np.pi / 4
        cos, sin, cos_alpha, sin_alpha = np.cos(angle), np.sin(angle), np.cos(alpha), np.sin(alpha)
        for row in range(4):
            x, y, z = poses[link, row, 0], poses[link, row, 1], poses[link, row, 2]
            y, z = cos_alpha * y + sin_alpha * z, cos_alpha * z - sin_alpha * y
            poses[link + 1, row, 0] = cos * x + sin * y
            poses[link + 1, row, 1] = cos * y - sin * x
            poses[link + 1, row, 2] = z
            poses[link + 1, row, 3] = poses[link, row, 3] + a * x + d * z


@njit(cache=True)
def _rotation(yaw: float, tilt: float) -> Array:
    cos, sin, upright, lean = np.cos(yaw), np.sin(yaw), np.cos(tilt), np.sin(tilt)
    matrix = np.empty((3, 3))
    matrix[0, 0], matrix[0, 1], matrix[0, 2] = cos * upright, sin, -cos * lean
    matrix[1, 0], matrix[1, 1], matrix[1, 2] = sin * upright, -cos, -sin * lean
    matrix[2, 0], matrix[2, 1], matrix[2, 2] = -lean, 0.0, -upright
    return matrix


@njit(cache=True)
def _converge(goal: Array, joints: Array, iterations: int) -> bool:
    """Damped least squares, in place. A seventh, weak row pins joint 3, which makes the answer unique."""
    wanted, poses = _rotation(goal[3], goal[4]), np.empty((9, 4, 4))
    rows = np.zeros((7, 8))  # the Jacobian, then the error
    rows[6, 2] = 0.01
    for iteration in range(iterations + 1):
        place_links(joints, poses)
        hand, miss = poses[HAND], 0.0
        for i in range(3):
            j, k = (i + 1) % 3, (i + 2) % 3
            turn = 0.0
            for axis in range(3):
                turn += 0.5 * (hand[j, axis] * wanted[k, axis] - hand[k, axis] * wanted[j, axis])
            rows[i, 7], rows[i + 3, 7] = goal[i] - hand[i, 3], 0.3 * turn
            miss += rows[i, 7] ** 2 + rows[i + 3, 7] ** 2
            for joint in range(7):
                link = poses[joint + 1]
                rows[i, joint] = link[j, 2] * (hand[k, 3] - link[k, 3]) - link[k, 2] * (hand[j, 3] - link[j, 3])
                rows[i + 3, joint] = 0.3 * link[i, 2]
        facing = hand[0, 1] * wanted[0, 1] + hand[1, 1] * wanted[1, 1] > 0  # half a turn off also has no error
        if (miss < 1e-8 and iteration > 0) or iteration == iterations:
            return bool(miss < 1e-6 and facing)
        rows[6, 7] = 0.01 * (goal[5] - joints[2])
        change = _least_squares(rows, 2e-5 + 0.5 * miss)
        for i in range(7):
            joints[i] = min(max(joints[i] + change[i], LOWER[i] + _LIMIT_MARGIN), UPPER[i] - _LIMIT_MARGIN)
    return False


@njit(cache=True)
def _least_squares(rows: Array, damping: float) -> Array:
    """Solve [A | b] by elimination on the normal equations; numba's own solver takes seconds to compile."""
    size = rows.shape[1] - 1
    normal, answer = np.zeros((size, size + 1)), np.empty(size)
    for i in range(size):
        normal[i, i] = damping
        for j in range(size + 1):
            for row in range(len(rows)):
                normal[i, j] += rows[row, i] * rows[row, j]
    for pivot in range(size):
        for i in range(size):
            factor = 0.0 if i == pivot else normal[i, pivot] / normal[pivot, pivot]
            for j in range(pivot, size + 1):
                normal[i, j] -= factor * normal[pivot, j]
    for i in range(size):
        answer[i] = normal[i, size] / normal[i, i]
    return answer
