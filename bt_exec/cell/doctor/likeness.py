"""How well a body, placed by some joints and a camera's pose, agrees with a frame."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from bt_exec.cell.calibration.skin import hull_points
from bt_exec.robot.body import Body
from bt_exec.robot.observation import Array, Observation
from bt_exec.vision.calibration import Calibration
from bt_exec.vision.casing import Casing, Parts, casing_points
from bt_exec.vision.clouds import Cloud

_NEAR = 0.02  # metres from the body to what is seen of it
_BLUR = 0.01  # metres about a ray, in which the camera must see nothing for the body to be missed there
_HIDDEN = 0.12  # metres in front of the body, beyond which a thing only hides it
_VOID = 0.06  # metres across a hole in the depth, beyond which nothing is there
_SPACING = 0.004  # metres between points, as on a `Casing`
_FEWEST = 300  # points


@dataclass(frozen=True, eq=False)
class Likeness:
    """The points of the body that the camera should see."""

    points: Array  # (N, 3), metres, base frame
    frames: Array  # (N,): the index of each one's frame in the body
    found: Array  # (N,): whether it is there

    @property
    def enough(self) -> bool:
        return len(self.found) >= 3 * _FEWEST

    @property
    def share(self) -> float:
        return float(self.found.mean()) if len(self.found) else 0.0

    @property
    def links(self) -> dict[int, float]:
        """The share that is found, of each frame that is in view."""
        counts = np.bincount(self.frames)
        return {
            int(frame): float(self.found[self.frames == frame].mean()) for frame in np.flatnonzero(counts >= _FEWEST)
        }

    @property
    def agrees(self) -> bool:
        return self.enough and self.share >= 0.9 and min(self.links.values(), default=0) >= 0.7

    @property
    def score(self) -> int:
        return int(self.found.sum() - 2 * (~self.found).sum())


class Sighting:
    """One frame, made ready for many guesses at what it shows."""

    def __init__(self, observation: Observation) -> None:
        self.observation, depth, camera = observation, observation.depth, observation.camera
        own = replace(observation, camera=replace(camera, pose=np.eye(4)))
        self._points = Cloud.of(own).points[depth > 0]  # camera frame
        self._tree = cKDTree(self._points)
        pixels = camera.fx / float(np.median(depth[depth > 0]).clip(0.5, 1.5))  # to a metre
        void = ndimage.maximum_filter(ndimage.minimum_filter(depth == 0, _odd(_VOID * pixels)), _odd(_VOID * pixels))
        depth = np.where(depth > 0, depth, np.inf)
        self._depth = np.where(np.isfinite(depth) | void, depth, np.nan)
        self._nearest = ndimage.minimum_filter(depth, _odd(2 * _BLUR * pixels))

    def likeness(self, body: Body, joints: Array, pose: Array) -> Likeness:
        """`pose` is the camera's. A real arm looks like its visual meshes, and many a simulated one like its hulls."""
        kinds = (casing_points(body), hull_points(body, _SPACING))
        return max((self._likeness(body, joints, pose, parts) for parts in kinds), key=lambda each: each.share)

    def glance(self, body: Body, joints: Array, pose: Array) -> int:
        """A quicker and rougher score."""
        return self._likeness(body, joints, pose, hull_points(body, 2 * _SPACING)).score

    def _likeness(self, body: Body, joints: Array, pose: Array, parts: Parts) -> Likeness:
        guess = self._guess(joints, pose)
        casing, (height, width) = Casing(body, guess, parts), self._depth.shape
        columns, rows, ranges = guess.camera.project(casing.points).T
        shown = (ranges > 0.2) & (rows > 0) & (rows < height - 1) & (columns > 0) & (columns < width - 1)
        shown &= casing.points[:, 2] > 0.04  # or the table would pass for it
        points, frames, ranges = casing.points[shown], casing.frames[shown], ranges[shown]
        pixels = rows[shown].round().astype(int), columns[shown].round().astype(int)
        found = np.isfinite(self._tree.query((points - pose[:3, 3]) @ pose[:3, :3], distance_upper_bound=_NEAR)[0])
        behind = ranges - self._depth[pixels]
        missed = ((self._nearest[pixels] > ranges + _NEAR) & (behind < 0)) | ((behind > _NEAR) & (behind < _HIDDEN))
        told = found | missed
        return Likeness(points[told], frames[told], found[told])

    def aligned(self, body: Body, joints: Array, pose: Array) -> Array:
        """The pose, as a run would correct it."""
        calibration, guess = Calibration(body), self._guess(joints, pose)
        for _ in range(3):
            calibration.correct(guess)
        return np.asarray(calibration.correction @ pose)

    def shifted(self, body: Body, joints: Array, pose: Array, table: float) -> Array:
        """The pose, moved to where most of what stands above the table would lie on the body."""
        seen = self._points @ pose[:3, :3].T + pose[:3, 3]
        seen = seen[(seen[:, 2] > table + 0.1) & (np.hypot(seen[:, 0], seen[:, 1]) < 1.5)]
        own = Casing(body, self._guess(joints, pose)).points
        shifts = (own[:: len(own) // 1500 + 1, None] - seen[:: len(seen) // 600 + 1]).reshape(-1, 3)
        votes, edges = np.histogramdd(shifts, bins=80, range=[(-0.6, 0.6)] * 3)
        best = np.unravel_index(ndimage.gaussian_filter(votes, 0.7).argmax(), votes.shape)
        moved = pose.copy()
        moved[:3, 3] += [each[index : index + 2].mean() for each, index in zip(edges, best, strict=True)]
        return moved

    def _guess(self, joints: Array, pose: Array) -> Observation:
        return replace(self.observation, joints=joints, camera=replace(self.observation.camera, pose=pose))


def _odd(size: float) -> int:
    return 2 * max(1, round(size / 2)) + 1
