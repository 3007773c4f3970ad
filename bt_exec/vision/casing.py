"""The arm's outside as its visual meshes give it. Collision shapes bridge its hollows, by a centimetre or more."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy.spatial import cKDTree

from bt_exec.robot.body import Body
from bt_exec.robot.looks import looks
from bt_exec.robot.observation import Array, Observation

_SPACING = 0.004  # metres between points
_CELL = 0.008  # metres across the patches in which only the nearest surface is seen
_BEHIND = 0.01  # metres behind that, within which a point still counts as on it
_FAR = 0.05

Parts = list[tuple[int, Array, Array]]  # for each frame: its index, (N, 3) points in it, and their normals


class Casing:
    """The part of it that faces the camera in one frame; or of other `parts`, from `spread_over`."""

    def __init__(self, body: Body, observation: Observation, parts: Parts | None = None) -> None:
        assert observation.joints is not None
        poses, parts = body.frames(observation.joints, observation.gripper), parts or casing_points(body)
        points = np.hstack([poses[frame, :3, :3] @ points.T + poses[frame, :3, 3:] for frame, points, _ in parts]).T
        normals = np.vstack([normals @ poses[frame, :3, :3].T for frame, _, normals in parts])
        columns, rows, depths = observation.camera.project(points).T
        pixels = _CELL * observation.camera.fx / max(float(np.median(depths[::16])), 0.1)
        across, down = (np.floor(each / pixels).clip(-500, 1500).astype(int) for each in (columns, rows))
        cells = (across - across.min()) * (np.ptp(down) + 1) + down - down.min()
        nearest = np.full(cells.max() + 1, np.inf)
        np.minimum.at(nearest, cells, depths)
        seen = depths < nearest[cells] + _BEHIND
        self.points, self.normals = points.compress(seen, 0), normals.compress(seen, 0)  # (N, 3), base frame
        self.frames = np.repeat([part[0] for part in parts], [len(part[1]) for part in parts])[seen]
        self._tree = cKDTree(self.points, 32, balanced_tree=False, compact_nodes=False)

    def distances(self, points: Array) -> tuple[Array, Array]:
        """For (N, 3) points: metres off it along its (N, 3) normal, which may face either way; 1 if far."""
        gaps, nearest = self.matches(points)
        return gaps, self.normals[nearest]

    def matches(self, points: Array) -> tuple[Array, Array]:
        """The same distances, and the index of the nearest of its own points."""
        away, nearest = self._tree.query(points, distance_upper_bound=_FAR)
        near, nearest = np.isfinite(away), nearest % len(self.points)
        gaps = ((points - self.points[nearest]) * self.normals[nearest]).sum(axis=1)
        beside = near & (away < 2 * np.abs(gaps) + 2 * _SPACING)  # not just in the plane of some edge
        return np.where(beside, gaps, 1.0), nearest


@lru_cache(maxsize=2)
def casing_points(body: Body) -> Parts:
    """For each frame of the body: (N, 3) points spread over its visual shapes, and their normals."""
    return spread_over([(frame, triangles) for frame, triangles, _ in looks(body, painted=False)], _SPACING)


def spread_over(shapes: list[tuple[int, Array]], spacing: float) -> Parts:
    """Points about so many metres apart, on (T, 3, 3) triangles that each come with their frame."""
    parts, random = [], np.random.default_rng(0)
    for frame in sorted({frame for frame, _ in shapes}):
        triangles = np.vstack([triangles for own, triangles in shapes if own == frame])
        normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
        areas = np.linalg.norm(normals, axis=1) / 2
        count = min(int(areas.sum() / spacing**2), 20_000)
        chosen = areas.cumsum().searchsorted((np.arange(count) + 0.5) * areas.sum() / max(count, 1))
        points = (random.dirichlet(np.ones(3), count)[:, :, None] * triangles[chosen]).sum(axis=1)
        parts.append((frame, points, normals[chosen] / (2 * areas[chosen, None])))
    return parts
