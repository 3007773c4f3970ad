"""Self-calibration: the camera's pose is corrected until the arm and table in view lie on the known ones."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import numpy as np
from numba import njit
from scipy.spatial.transform import Rotation

from bt_exec.robot.body import hulls, link_poses
from bt_exec.robot.observation import Array, Observation
from bt_exec.vision.clouds import Cloud

_PIVOT = np.array([0.45, 0.0, 0.1])  # corrections turn about the work area, which keeps them well conditioned
_PRIOR = np.diag([1 / 0.03**2] * 3 + [1 / 0.02**2] * 3)  # information on the turn (radians) and shift (metres)
_POINT_ERROR = 0.01  # metres; more than the sensor's, since neighbouring points err together
_POINTS = 500  # of the arm, and of the table
_MIN_ARM_POINTS = 60
_STILL = 0.004  # radians that a joint may move in `_STILL_FOR`
_STILL_FOR = 0.15  # seconds; longer than a camera's latency
_SEARCH = (0.03, 0.03, 0.02, 0.015, 0.01, 0.007, 0.005, 0.005)  # widths of the robust kernel, metres, by iteration
_REFINE = (0.01, 0.005)


class Calibration:
    """A running estimate of the camera's error, from robust point-to-plane alignment.

    It learns only while the arm stands still, since an image is older than the joint angles that come with it.
    """

    def __init__(self) -> None:
        self.correction = np.eye(4)  # from where the camera is said to be, to where it is
        self.still = False  # whether the newest image shows the arm where its joints say
        self._information = np.zeros((6, 6))
        self._rest: tuple[Array, float] | None = None  # where the arm is, and since when
        self._frames = 0
        self._frames_here = 0

    def correct(self, observation: Observation) -> Observation:
        """Learn what this frame has to teach, and return it with its camera corrected."""
        if observation.joints is not None:
            if self._rest is None:
                self._rest = (np.array(observation.joints), -np.inf)
            elif np.abs(observation.joints - self._rest[0]).max() > _STILL:
                self._rest, self._frames_here = (np.array(observation.joints), observation.time), 0
            self.still = observation.time - self._rest[1] >= _STILL_FOR
            if self.still and self._frames_here < (3 if self._frames < 3 else 1):
                self._frames_here += 1
                self._align(self._corrected(observation), observation.joints)
        return self._corrected(observation)

    def _corrected(self, observation: Observation) -> Observation:
        return replace(observation, camera=replace(observation.camera, pose=self.correction @ observation.camera.pose))

    def _align(self, observation: Observation, joints: Array) -> None:
        poses, eye = link_poses(joints, observation.gripper), observation.camera.pose[:3, 3]
        points = Cloud.of(observation).background(stride=max(1, observation.depth.shape[1] // 160))
        points = points[np.abs(points[:, :2] - _PIVOT[:2]).max(axis=1) < 0.6]
        table = _thinned(points[np.abs(points[:, 2]) < 0.05], _POINTS)
        arm = _thinned(points[points[:, 2] > 0.05], 2 * _POINTS)
        arm = _thinned(arm[np.abs(distances_to_arm(arm, poses, eye)[0]) < 0.05], _POINTS)
        points = np.vstack([table, arm if len(arm) >= _MIN_ARM_POINTS else arm[:0]])
        change, known, learnt = np.zeros(6), _PRIOR + self._information, np.zeros((6, 6))
        for width in _SEARCH if self._frames < 2 else _REFINE:
            motion = _motion(change)
            moved = points @ motion[:3, :3].T + motion[:3, 3]
            gaps, normals = distances_to_arm(moved[len(table) :], poses, eye)
            gaps = np.concatenate([moved[: len(table), 2], gaps])
            normals = np.vstack([np.tile((0.0, 0.0, 1.0), (len(table), 1)), normals])
            slopes = np.hstack([np.cross(moved - _PIVOT, normals), normals])
            weighted = slopes.T / (1 + (gaps / width) ** 2) ** 2 / _POINT_ERROR**2
            learnt = weighted @ slopes
            change -= np.linalg.solve(known + learnt, weighted @ gaps + known @ change)
        self.correction = _motion(change) @ self.correction
        self._frames += len(arm) >= _MIN_ARM_POINTS
        self._information = (0.2 if self._frames <= 2 else 0.8) * self._information + learnt


def distances_to_arm(points: Array, poses: Array, eye: Array) -> tuple[Array, Array]:
    """For (N, 3) points: metres to the nearest link's surface as seen from `eye` (1 if far), and its (N, 3) normal."""
    return _nearest_faces(np.ascontiguousarray(points), poses, np.array(eye, dtype=float), *_faces())


def _motion(change: Array) -> Array:
    motion = np.eye(4)
    motion[:3, :3] = Rotation.from_rotvec(change[:3]).as_matrix()
    motion[:3, 3] = _PIVOT + change[3:] - motion[:3, :3] @ _PIVOT
    return motion


def _thinned(points: Array, count: int) -> Array:
    return points if len(points) <= count else points[np.linspace(0, len(points) - 1, count).astype(int)]


@cache
def _faces() -> tuple[Array, Array, Array]:
    starts = np.cumsum([0, *(len(hull.planes) for hull in hulls())])
    return np.vstack([hull.planes for hull in hulls()]), starts, np.array([hull.ball for hull in hulls()])


@njit(cache=True, fastmath=True)
def _nearest_faces(
    points: Array, poses: Array, eye: Array, planes: Array, starts: Array, balls: Array
) -> tuple[Array, Array]:
    gaps, normals, local = np.ones(len(points)), np.zeros((len(points), 3)), np.empty((2, 3))
    for link in range(len(poses)):
        pose = poses[link]
        for i in range(len(points)):
            away = 0.0
            for axis in range(3):
                local[0, axis] = local[1, axis] = 0.0
                for k in range(3):
                    local[0, axis] += pose[k, axis] * (points[i, k] - pose[k, 3])
                    local[1, axis] += pose[k, axis] * (eye[k] - pose[k, 3])
                away += (local[0, axis] - balls[link, axis]) ** 2
            if away > (balls[link, 3] + 0.05) ** 2:
                continue
            outside, gap, nearest = -1.0, -1.0, 0
            for face in range(starts[link], starts[link + 1]):
                x, y, z, offset = planes[face, 0], planes[face, 1], planes[face, 2], planes[face, 3]
                height = x * local[0, 0] + y * local[0, 1] + z * local[0, 2] + offset
                outside = max(outside, height)
                if height > gap and x * local[1, 0] + y * local[1, 1] + z * local[1, 2] + offset > 0:
                    gap, nearest = height, face
            if outside < gap + 0.02 and abs(gap) < abs(gaps[i]):  # not if the point is behind the link
                gaps[i] = gap
                for axis in range(3):
                    normals[i, axis] = 0.0
                    for k in range(3):
                        normals[i, axis] += pose[axis, k] * planes[nearest, k]
    return gaps, normals
