"""A serial chain of turning joints: where its links are, and which angles put its hand somewhere."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array

SWING = 2  # of seven joints, the one that swings the elbow aside
_LIMIT_MARGIN = 0.02  # radians


@dataclass(frozen=True, eq=False)
class Chain:
    """Each joint turns about the z of its own frame. A goal is (6,): x, y, z, yaw, tilt, and the swing's angle."""

    origins: Array  # (joints + 1, 4, 4): each joint's frame at 0, and then the hand's, in the frame before it
    limits: Array  # (2, joints), radians: the least and the greatest

    def __len__(self) -> int:
        return len(self.origins) - 1

    @property
    def length(self) -> float:
        """Metres from the shoulder to the wrist, stretched out."""
        return float(np.linalg.norm(self.origins[2:-1, :3, 3], axis=1).sum())

    def frames(self, joints: Array) -> Array:
        """(joints + 2, 4, 4): the poses of the base, each link and the hand, in the base frame."""
        poses = np.empty((len(self) + 2, 4, 4))
        place_links(self.origins, self.checked(joints), poses)
        return poses

    def frames_along(self, path: Array) -> Array:
        """(N, joints + 2, 4, 4): the same, at each of (N, joints) angles."""
        return _place_along(self.origins, self.checked(path))

    def solve(self, goal: Array, near: Array, iterations: int = 60) -> Array | None:
        """Angles within the limits that reach a goal, found from some near them; or None."""
        joints = self.checked(near)
        return joints if _converge(self.origins, self.limits, goal, joints, iterations) else None

    def track(self, joints: Array, start: Array, end: Array, count: int) -> Array | None:
        """(count, joints) angles that go evenly from one goal to another, or None."""
        path = np.empty((count, len(self)))
        path[0] = joints
        return path if _track(self.origins, self.limits, start, end, path) else None

    def checked(self, joints: Array) -> Array:
        """A copy of some angles, or of a path of them. The compiled loops would read past the end of too few."""
        joints = np.array(joints, dtype=float)
        if joints.shape[-1:] != (len(self),):
            raise ValueError(
                f"the joint angles have the shape {joints.shape}, but the arm's body has {len(self)} joints; "
                "leave the fingers out, and pass your own arm's `body=load_body(...)`"
            )
        return joints


@compiled()
def _track(origins: Array, limits: Array, start: Array, end: Array, path: Array) -> bool:
    goal = np.empty(6)
    for step in range(1, len(path)):
        for i in range(6):
            goal[i] = start[i] + (end[i] - start[i]) * step / (len(path) - 1)
        for i in range(path.shape[1]):
            path[step, i] = path[step - 1, i]
        if not _converge(origins, limits, goal, path[step], 15):
            return False
        for i in range(path.shape[1]):
            if abs(path[step, i] - path[step - 1, i]) > 0.35:  # a flip through a singularity
                return False
    return True


@compiled()
def _place_along(origins: Array, path: Array) -> Array:
    poses = np.empty((len(path), len(origins) + 1, 4, 4))
    for step in range(len(path)):
        place_links(origins, path[step], poses[step])
    return poses


@compiled()
def place_links(origins: Array, joints: Array, poses: Array) -> None:
    """`Chain.frames`, written into `poses`, for other compiled loops to call."""
    for row in range(4):
        for column in range(4):
            poses[0, row, column] = 1.0 if row == column else 0.0
    for link in range(len(origins)):
        angle = joints[link] if link < len(joints) else 0.0
        cos, sin = np.cos(angle), np.sin(angle)
        for row in range(4):
            for column in range(4):
                total = 0.0
                for k in range(4):
                    total += poses[link, row, k] * origins[link, k, column]
                poses[link + 1, row, column] = total
            x, y = poses[link + 1, row, 0], poses[link + 1, row, 1]
            poses[link + 1, row, 0], poses[link + 1, row, 1] = cos * x + sin * y, cos * y - sin * x


@compiled()
def hand_rotation(yaw: float, tilt: float) -> Array:
    """(3, 3), hand frame to base frame."""
    cos, sin, upright, lean = np.cos(yaw), np.sin(yaw), np.cos(tilt), np.sin(tilt)
    matrix = np.empty((3, 3))
    matrix[0, 0], matrix[0, 1], matrix[0, 2] = cos * upright, sin, -cos * lean
    matrix[1, 0], matrix[1, 1], matrix[1, 2] = sin * upright, -cos, -sin * lean
    matrix[2, 0], matrix[2, 1], matrix[2, 2] = -lean, 0.0, -upright
    return matrix


@compiled()
def _converge(origins: Array, limits: Array, goal: Array, joints: Array, iterations: int) -> bool:
    """Damped least squares, in place. With seven joints, a weak row pins the swing, so that the answer is unique."""
    count = len(joints)
    wanted, poses = hand_rotation(goal[3], goal[4]), np.empty((count + 2, 4, 4))
    rows, pin = np.zeros((7, count + 1)), 0.01 if count > 6 else 0.0  # the Jacobian, then the error
    rows[6, SWING] = pin
    for iteration in range(iterations + 1):
        place_links(origins, joints, poses)
        hand, miss = poses[count + 1], 0.0
        for i in range(3):
            j, k = (i + 1) % 3, (i + 2) % 3
            turn = 0.0
            for axis in range(3):
                turn += 0.5 * (hand[j, axis] * wanted[k, axis] - hand[k, axis] * wanted[j, axis])
            rows[i, count], rows[i + 3, count] = goal[i] - hand[i, 3], 0.3 * turn
            miss += rows[i, count] ** 2 + rows[i + 3, count] ** 2
            for joint in range(count):
                link = poses[joint + 1]
                rows[i, joint] = link[j, 2] * (hand[k, 3] - link[k, 3]) - link[k, 2] * (hand[j, 3] - link[j, 3])
                rows[i + 3, joint] = 0.3 * link[i, 2]
        # Half a turn off also has no error.
        facing = hand[0, 1] * wanted[0, 1] + hand[1, 1] * wanted[1, 1] > 0 and hand[2, 2] < 0
        if (miss < 1e-8 and iteration > 0) or iteration == iterations:
            return bool(miss < 1e-6 and facing)
        rows[6, count] = pin * (goal[5] - joints[SWING])
        change = _least_squares(rows, 2e-5 + 0.5 * miss)
        for i in range(count):
            joints[i] = min(max(joints[i] + change[i], limits[0, i] + _LIMIT_MARGIN), limits[1, i] - _LIMIT_MARGIN)
    return False


@compiled()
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
