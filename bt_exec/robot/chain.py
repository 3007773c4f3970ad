"""A serial chain of turning joints: where its links are, and which angles put its hand somewhere."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bt_exec.robot.compiled import compiled, part
from bt_exec.robot.observation import Array
from bt_exec.robot.thinking import spend

SWING = 2  # of seven joints, the one that swings the elbow aside
_LIMIT_MARGIN = 0.02  # radians
_FLIP = 0.35  # radians in one step of a track, from which it has passed through a singularity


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
        return np.asarray(self.frames_along(self.checked(joints)[None])[0])

    def frames_along(self, path: Array) -> Array:
        """(N, joints + 2, 4, 4): the same, at each of (N, joints) angles."""
        poses = np.empty((len(path), len(self.origins) + 1, 4, 4))
        place_links(self.origins, self.checked(path), poses)
        return poses

    def solve(self, goal: Array, near: Array, iterations: int = 60) -> Array | None:
        """Angles within the limits that reach a goal, found from some near them; or None."""
        path = self._track(near, goal, goal, 2, iterations, np.inf)
        return None if path is None else path[1]

    def track(self, joints: Array, start: Array, end: Array, count: int) -> Array | None:
        """(count, joints) angles that go evenly from one goal to another, or None."""
        return self._track(joints, start, end, count, 15, _FLIP)

    def _track(self, joints: Array, start: Array, end: Array, count: int, tries: int, leap: float) -> Array | None:
        spend(0.12 + 0.008 * count)
        size = len(self)
        path, room = np.empty((count, size)), (np.empty((1, size + 2, 4, 4)), np.zeros((2, 7, size + 1)))
        path[0] = self.checked(joints)
        return path if _track(self.origins, self.limits, start, end, tries, leap, path, *room) else None

    def checked(self, joints: Array) -> Array:
        """A copy of some angles, or of a path of them. The compiled loops would read past the end of too few."""
        joints = np.array(joints, dtype=float, order="C")
        if joints.shape[-1:] != (len(self),):
            raise ValueError(
                f"the joint angles have the shape {joints.shape}, but the arm's body has {len(self)} joints; "
                "leave the fingers out, and pass your own arm's `body=load_body(...)`"
            )
        return joints


@compiled(bare=True)
def place_links(origins: Array, path: Array, poses: Array) -> None:
    """`Chain.frames_along`, written into `poses`, for other compiled loops to call."""
    for step in range(len(path)):
        pose = poses[step]
        for cell in range(16):
            pose[0, cell // 4, cell % 4] = 0.0 if cell % 5 else 1.0
        for link in range(len(origins)):
            angle, origin = path[step, link] if link < path.shape[1] else 0.0, origins[link]
            cos, sin = np.cos(angle), np.sin(angle)
            for row in range(4):
                a, b, c, d = pose[link, row, 0], pose[link, row, 1], pose[link, row, 2], pose[link, row, 3]
                for column in range(4):
                    pose[link + 1, row, column] = a * origin[0, column] + b * origin[1, column] + c * origin[2, column]
                x, y = pose[link + 1, row, 0], pose[link + 1, row, 1]
                pose[link + 1, row, 0], pose[link + 1, row, 1] = cos * x + sin * y, cos * y - sin * x
                pose[link + 1, row, 3] += d


@part
def hand_rotation(yaw: Any, tilt: Any) -> Array:
    """(3, 3), hand frame to base frame; or (3, 3, N), for (N,) angles."""
    return np.array(_hand_rows(yaw, tilt))


@part
def _hand_rows(yaw: Any, tilt: Any) -> Any:
    cos, sin, upright, lean = np.cos(yaw), np.sin(yaw), np.cos(tilt), np.sin(tilt)
    return (cos * upright, sin, -cos * lean), (sin * upright, -cos, -sin * lean), (-lean, 0.0 * cos, -upright)


@compiled(bare=True)
def _track(
    origins: Array,
    limits: Array,
    start: Array,
    end: Array,
    tries: int,
    leap: float,
    path: Array,
    poses: Array,
    room: Array,
) -> bool:
    """Damped least squares, from each step to the next. With seven joints, a weak row pins the swing."""
    count, links, rows, normal = path.shape[1], poses[0], room[0], room[1]  # rows: the Jacobian, then the error
    hand = links[count + 1]
    rows[6, SWING] = pin = 0.01 if count > 6 else 0.0
    for step in range(1, len(path)):
        share, joints = step / (len(path) - 1), path[step]
        wanted = _hand_rows(start[3] + (end[3] - start[3]) * share, start[4] + (end[4] - start[4]) * share)
        for i in range(count):
            joints[i] = path[step - 1, i]
        for turn in range(tries + 1):
            place_links(origins, path[step : step + 1], poses)
            miss = 0.0
            for i in range(3):
                j, k, twist = (i + 1) % 3, (i + 2) % 3, 0.0
                for axis in range(3):
                    twist += 0.5 * (hand[j, axis] * wanted[k][axis] - hand[k, axis] * wanted[j][axis])
                gap, twist = start[i] + (end[i] - start[i]) * share - hand[i, 3], 0.3 * twist
                rows[i, count], rows[i + 3, count], miss = gap, twist, miss + gap * gap + twist * twist
                for joint in range(count):
                    link = links[joint + 1]
                    rows[i, joint] = link[j, 2] * (hand[k, 3] - link[k, 3]) - link[k, 2] * (hand[j, 3] - link[j, 3])
                    rows[i + 3, joint] = 0.3 * link[i, 2]
            if (miss < 1e-8 and turn > 0) or turn == tries:
                break
            rows[6, count] = pin * (start[5] + (end[5] - start[5]) * share - joints[SWING])
            _eliminate(rows, 2e-5 + 0.5 * miss, normal)
            for i in range(count):
                angle = max(joints[i] + normal[i, count] / normal[i, i], limits[0, i] + _LIMIT_MARGIN)
                joints[i] = min(angle, limits[1, i] - _LIMIT_MARGIN)
        # Half a turn off also has no error.
        if not (miss < 1e-6 and hand[0, 1] * wanted[0][1] + hand[1, 1] * wanted[1][1] > 0 and hand[2, 2] < 0):
            return False
        for i in range(count):
            if abs(joints[i] - path[step - 1, i]) > leap:
                return False
    return True


@part
def _eliminate(rows: Array, damping: float, normal: Array) -> None:
    """Make the normal equations of [A | b] diagonal; numba's own solver takes seconds to compile."""
    size = rows.shape[1] - 1
    for i in range(size):
        for j in range(size + 1):
            total = damping if i == j else 0.0
            for row in range(7):
                total += rows[row, i] * rows[row, j]
            normal[i, j] = total
    for pivot in range(size):
        for i in range(size):
            factor = 0.0 if i == pivot else normal[i, pivot] / normal[pivot, pivot]
            for j in range(pivot, size + 1):
                normal[i, j] -= factor * normal[pivot, j]
