"""Poses of the camera from no first guess: global registration of what moved, and a rough alignment of each result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from bt_exec.cell.calibration.features import by_features
from bt_exec.cell.calibration.skin import skin
from bt_exec.cell.calibration.views import View, thinned
from bt_exec.cell.calibration.votes import by_votes
from bt_exec.robot.body import Body
from bt_exec.robot.observation import Array

_VOXEL = 0.015  # metres between the body's points
_APART = 10.0  # metres between the poses, along an axis of their own, so that one tree can search them all
_REACHES = (0.08, 0.06, 0.05, 0.04, 0.03, 0.03, 0.02, 0.02, 0.015, 0.015)  # metres, by iteration
_SURE = 0.9  # a score that ends the search
_ON = 0.012  # metres from the body, within which a point is on it


@dataclass(frozen=True, eq=False)
class Guess:
    pose: Array  # (4, 4), metres, camera frame to base frame
    score: float  # the share of what moved that is on the body, less the share of the body that is seen through


def guesses(body: Body, views: Sequence[View], moving: Sequence[Array]) -> list[Guess]:
    """The best first. `moving` has an (H, W) mask for each view."""
    found: list[Guess] = []
    matched = by_features(body, views, moving)
    for visual in (False, True):  # collision shapes are cleaner, but some are centimetres fatter than their arm
        search = _Search(body, views, moving, visual)
        found += map(search.aligned, [*matched, *by_votes(body, views, moving, visual)])
        if any(guess.score > _SURE for guess in found):
            break
    return sorted(found, key=lambda guess: -guess.score)


def motion(change: Array, pivot: Array) -> Array:
    """(4, 4), from a (6,) turn about a (3,) pivot and a shift."""
    matrix = np.eye(4)
    matrix[:3, :3] = Rotation.from_rotvec(change[:3]).as_matrix()
    matrix[:3, 3] = pivot + change[3:6] - matrix[:3, :3] @ pivot
    return matrix


class _Search:
    """A few of the points that moved, and the body in every pose."""

    def __init__(self, body: Body, views: Sequence[View], moving: Sequence[Array], visual: bool) -> None:
        self._views = views
        self._bodies = [skin(body, _VOXEL, visual).at(view.joints, view.gripper) for view in views]
        self._known, self._normals = (np.vstack(each) for each in zip(*self._bodies, strict=True))
        self._tree = cKDTree(
            np.column_stack([self._known, _APART * np.arange(len(views)).repeat(len(self._bodies[0][0]))])
        )
        seen = [view.points[mask] for view, mask in zip(views, moving, strict=True)]
        chosen = thinned(sum(map(len, seen)), 400)
        self._seen = np.vstack(seen)[chosen]
        self._which = _APART * np.arange(len(views)).repeat([len(points) for points in seen])[chosen]

    def aligned(self, pose: Array) -> Guess:
        """Point-to-plane ICP over all the poses at once."""
        for reach in _REACHES:
            points, gaps, normals, near = self._matches(pose, reach)
            if near.sum() < 12:
                return Guess(pose, 0.0)
            pivot = points[near].mean(axis=0)
            slopes = np.column_stack([np.cross(points - pivot, normals), normals])[near]
            weighted = slopes.T / (1 + (2 * gaps[near] / reach) ** 2)
            damping = np.diag([0.01] * 3 + [0.5] * 3)
            pose = motion(-np.linalg.solve(weighted @ slopes + damping, weighted @ gaps[near]), pivot) @ pose
        _, gaps, _, near = self._matches(pose, 2 * _ON)
        return Guess(pose, float(np.mean(near & (np.abs(gaps) < _ON))) - self._seen_through(pose))

    def _matches(self, pose: Array, reach: float) -> tuple[Array, Array, Array, Array]:
        points = self._seen @ pose[:3, :3].T + pose[:3, 3]
        away, nearest = self._tree.query(
            np.column_stack([points, self._which]), distance_upper_bound=reach + _VOXEL / 2
        )
        known, normals = self._known[nearest % len(self._known)], self._normals[nearest % len(self._known)]
        facing = ((pose[:3, 3] - points) * normals).sum(axis=1) > -0.2
        return points, ((points - known) * normals).sum(axis=1), normals, np.isfinite(away) & facing

    def _seen_through(self, pose: Array) -> float:
        through = shown = 0
        for view, (points, _) in zip(self._views, self._bodies, strict=True):
            points = (points[::4] - pose[:3, 3]) @ pose[:3, :3]
            depths = view.read(view.nearest, points)
            through, shown = through + int((depths > points[:, 2] + 0.03).sum()), shown + int((depths > 0).sum())
        return through / max(shown, 1)
