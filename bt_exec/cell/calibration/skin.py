"""The body as points with normals: sparse ones for searching and planning, and dense ones for the last millimetres."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bt_exec.robot.body import Body
from bt_exec.robot.looks import looks
from bt_exec.robot.observation import Array
from bt_exec.vision.casing import spread_over


@dataclass(frozen=True, eq=False)
class Skin:
    """Points on the body, each in the frame of its link."""

    body: Body
    frames: Array  # (N,): the index of each one's frame
    points: Array  # (N, 3), metres
    normals: Array  # (N, 3), outward

    def at(self, joints: Array, gripper: float) -> tuple[Array, Array]:
        """(N, 3) points and normals, base frame."""
        poses = self.body.frames(joints, gripper)[self.frames]
        turns = poses[:, :3, :3]
        return np.einsum("nij,nj->ni", turns, self.points) + poses[:, :3, 3], np.einsum(
            "nij,nj->ni", turns, self.normals
        )


@lru_cache(maxsize=16)
def skin(body: Body, spacing: float, visual: bool = False) -> Skin:
    """With points about so many metres apart, on the collision shapes or on the visual ones."""
    parts = hull_points(body, spacing)
    if visual:
        parts = spread_over([(frame, triangles) for frame, triangles, _ in looks(body, painted=False)], spacing)
    frames = np.concatenate([np.full(len(points), frame) for frame, points, _ in parts])
    return Skin(body, frames, np.vstack([part[1] for part in parts]), np.vstack([part[2] for part in parts]))


@lru_cache(maxsize=8)
def hull_points(body: Body, spacing: float) -> list[tuple[int, Array, Array]]:
    """As `casing_points`, but on the collision shapes."""
    return spread_over([(frame, hull.triangles) for frame, hull in body.hulls], spacing)


@lru_cache(maxsize=8)
def _corners(body: Body) -> Skin:
    frames = np.concatenate([np.full(len(hull.corners), frame) for frame, hull in body.hulls])
    points = np.vstack([hull.corners for _, hull in body.hulls])
    return Skin(body, frames, points, np.zeros_like(points))


def outline(body: Body, joints: Array, gripper: float) -> Array:
    """(N, 3), base frame: the corners and some other points of all that moves, which bound the space that it fills."""
    parts = (_corners(body), skin(body, 0.04))
    return np.vstack([part.at(joints, gripper)[0][part.frames > 0] for part in parts])
