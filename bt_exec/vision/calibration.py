"""Self-calibration: the camera's pose is corrected until the arm in view lies on the known one.

The table is taken to be level, at an unknown height. So it tells how the camera leans, the arm tells where the camera
is, and what is left over is the table's height.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial.transform import Rotation

from bt_exec.robot.body import Body
from bt_exec.robot.observation import Array, Observation
from bt_exec.vision.arm_points import distances_to_arm
from bt_exec.vision.casing import Casing, casing_points
from bt_exec.vision.clouds import Cloud
from bt_exec.vision.table import Plane, supporting_plane

# Information on the camera's turn (radians) and shift (metres), and on the table's height.
_PRIOR = np.diag([1 / 0.03**2] * 3 + [1 / 0.02**2] * 3 + [1 / 0.1**2])
_POINT_ERROR = 0.01  # metres; more than the sensor's, since neighbouring points err together
_POINTS = 500  # of the arm, and of the table
_MIN_ARM_POINTS = 60
_BAND = 0.05  # metres from the arm or the table, within which a point may be on it
_STILL = 0.004  # radians that a joint may move in `_STILL_FOR`
_STILL_FOR = 0.15  # seconds; longer than a camera's latency
_SEARCH = (0.03, 0.03, 0.02, 0.015, 0.01, 0.007, 0.005, 0.005)  # widths of the robust kernel, metres, by iteration
_REFINE = (0.01, 0.005)
_TRIALS = 3  # frames
_SNUG = 0.002  # metres
_LEVEL = (1.5, 4.0)  # degrees of tilt: always put down to the camera, and never
_ALIGNABLE = 5.0  # degrees, beyond which the arm is too far from where it should be to be aligned with

_Surface = Callable[[Array], tuple[Array, Array]]  # from points, to their distances and its normals


class Calibration:
    """A running estimate of the camera's error and the table's height, from robust point-to-plane alignment.

    It learns only while the arm stands still, since an image is older than the joint angles that come with it.
    """

    def __init__(self, body: Body) -> None:
        self.correction = np.eye(4)  # from where the camera is said to be, to where it is
        self.table: float | None = None  # the z of its top, once it is found
        self.fault = ""  # until then, why it is not
        self.still = False  # whether the newest image shows the arm where its joints say
        self._body = body
        self._pivot = np.zeros(3)  # corrections turn about the work area, which keeps them well conditioned
        self._information = np.zeros((7, 7))
        self._rest: tuple[Array, float] | None = None  # where the arm is, and since when
        self._scores = np.zeros(2)  # how well the collision shapes, and the visual ones, have fitted
        casing_points(body)  # reading them takes too long for a tick
        self._sure = False  # of the table: until some object is seen on it, it is only the largest level surface
        self._frames = 0
        self._frames_here = 0

    def correct(self, observation: Observation) -> Observation:
        """Learn what this frame has to teach, and return it with its camera corrected."""
        if observation.joints is not None:
            joints = self._body.chain.checked(observation.joints)
            if self._rest is None:
                self._rest = (joints, -np.inf)
            elif np.abs(joints - self._rest[0]).max() > _STILL or observation.time < self._rest[1]:
                self._rest, self._frames_here = (joints, observation.time), 0
            self.still = observation.time - self._rest[1] >= _STILL_FOR
        if not self._sure:
            cloud = Cloud.of(self._corrected(observation))
            if self.table is None or cloud.objects():
                self._find_table(cloud)
        if self.table is not None and self.still and self._frames_here < (_TRIALS if self._frames < _TRIALS else 1):
            self._frames_here += 1
            self._refine(Cloud.of(self._corrected(observation)), self.table)
        return self._corrected(observation)

    def _corrected(self, observation: Observation) -> Observation:
        return replace(observation, camera=replace(observation.camera, pose=self.correction @ observation.camera.pose))

    def _find_table(self, cloud: Cloud) -> None:
        plane = supporting_plane(cloud, self._body)
        if isinstance(plane, str):
            self.fault = plane
            return
        self._pivot, allowed = plane.point + np.array([0, 0, 0.1]), _LEVEL[1]
        if _LEVEL[0] < plane.tilt < _ALIGNABLE and self.still and len(arm := self._arm_points(cloud, plane)):
            # The arm alone shows how much of the lean is the camera's.
            change, learnt = self._align(cloud.observation, arm[:0], arm, 0.0, _SEARCH)
            doubt = math.sqrt(np.linalg.eigvalsh(np.linalg.inv(_PRIOR + learnt)[:2, :2]).max())
            motion, allowed = self._motion(change), min(allowed, _LEVEL[0] + 2 * math.degrees(doubt))
            plane = Plane(motion[:3, :3] @ plane.up, motion[:3, :3] @ plane.point + motion[:3, 3])
        if plane.tilt > allowed:
            self.fault = (
                f"the table at z = {plane.point[2]:.2f} m is tilted by {plane.tilt:.1f} degrees from the arm's base, "
                f"and the most is {allowed:.1f}; level it, or measure the camera's pose again"
            )
        else:
            self.table, self._sure = float(self._pivot[2] - 0.1), bool(cloud.objects())

    def _refine(self, cloud: Cloud, height: float) -> None:
        x, y, z = cloud.background.T
        near = (np.abs(x - self._pivot[0]) < 0.6) & (np.abs(y - self._pivot[1]) < 0.6) & (np.abs(z - height) < _BAND)
        table = _thinned(cloud.background.compress(near, 0), _POINTS)
        arm = self._arm_points(cloud, Plane(np.array([0.0, 0.0, 1.0]), np.array([0.0, 0.0, height])))
        change, learnt = self._align(cloud.observation, table, arm, height, _SEARCH if self._frames < 2 else _REFINE)
        self.correction, self.table = self._motion(change) @ self.correction, height + float(change[6])
        self._frames += len(arm) > 0
        self._information = (0.2 if self._frames <= 2 else 0.8) * self._information + learnt

    def _arm_points(self, cloud: Cloud, table: Plane) -> Array:
        """(N, 3), or none if there are too few to go by. What the arm stands on is left out."""
        x, y, z = (points := cloud.background).T
        squares, height = x * x + y * y, table.height(points)
        mount, off = (z < _BAND) & (squares < 0.3**2), (height > _BAND) | ((height < -_BAND) & (z > 0))
        points = _thinned(points.compress(~mount & (squares < 1.3**2) & off, 0), 2 * _POINTS)
        points = _thinned(points[np.abs(distances_to_arm(self._body, cloud.observation, points)[0]) < _BAND], _POINTS)
        return points if len(points) >= _MIN_ARM_POINTS else points[:0]

    def _align(
        self, observation: Observation, table: Array, arm: Array, height: float, widths: tuple[float, ...]
    ) -> tuple[Array, Array]:
        """The (7,) change in the camera's turn and shift and in the table's height, and the information on it.

        A real arm looks like its visual meshes, and many a simulated one like its collision shapes. The first frames
        are aligned with both, and the later ones with whichever fitted better.
        """
        fits = []
        for kind in range(2) if len(arm) and self._frames < _TRIALS else [int(self._scores.argmax())]:
            surface: _Surface = partial(distances_to_arm, self._body, observation)
            if kind and len(arm):
                surface = Casing(self._body, observation).distances
            change, learnt, gaps = self._fit(surface, table, arm, height, widths)
            self._scores[kind] += (1 / (1 + (gaps / _SNUG) ** 2)).sum() * (self._frames < _TRIALS)
            fits.append((self._scores[kind], change, learnt))
        return max(fits, key=lambda fit: fit[0])[1:]

    def _fit(
        self, surface: _Surface, table: Array, arm: Array, height: float, widths: tuple[float, ...]
    ) -> tuple[Array, Array, Array]:
        """Gauss-Newton. It also gives the arm's points' distances from the surface."""
        points, count = np.vstack([table, arm]), len(table)
        change, known, learnt = np.zeros(7), _PRIOR + self._information, np.zeros((7, 7))
        for width in widths:
            motion = self._motion(change)
            moved = points @ motion[:3, :3].T + motion[:3, 3]
            gaps, normals = surface(moved[count:])
            gaps = np.concatenate([moved[:count, 2] - height - change[6], gaps])
            normals = np.vstack([np.tile((0.0, 0.0, 1.0), (count, 1)), normals])
            rises = np.where(np.arange(len(points)) < count, -1.0, 0.0)
            slopes = np.column_stack([np.cross(moved - self._pivot, normals), normals, rises])
            weighted = slopes.T / (1 + (gaps / width) ** 2) ** 2 / _POINT_ERROR**2
            learnt = weighted @ slopes
            change -= np.linalg.solve(known + learnt, weighted @ gaps + known @ change)
        return change, learnt, gaps[count:]

    def _motion(self, change: Array) -> Array:
        motion = np.eye(4)
        motion[:3, :3] = Rotation.from_rotvec(change[:3]).as_matrix()
        motion[:3, 3] = self._pivot + change[3:6] - motion[:3, :3] @ self._pivot
        return motion


def _thinned(points: Array, count: int) -> Array:
    return points if len(points) <= count else points[np.linspace(0, len(points) - 1, count).astype(int)]
