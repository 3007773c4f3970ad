"""Everything that a predicate or skill may know about the world."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Camera:
    """A pinhole camera. Its frame has x right, y down and z forward; pixel centres are whole numbers."""

    fx: float
    fy: float
    cx: float
    cy: float
    pose: Array  # (4, 4), metres, camera frame to base frame

    @classmethod
    def looking(cls, eye: Array, target: Array, width: int = 320, height: int = 240, fov: float = 60.0) -> Camera:
        """An upright camera at `eye`, with a vertical field of view of `fov` degrees."""
        forward = np.subtract(target, eye) / np.linalg.norm(np.subtract(target, eye))
        right = np.cross(forward, (0.0, 0.0, 1.0)) if abs(forward[2]) < 1 - 1e-9 else np.array([0.0, 1.0, 0.0])
        right /= np.linalg.norm(right)
        pose = np.eye(4)
        pose[:3] = np.column_stack([right, np.cross(forward, right), forward, eye])
        focal = height / 2 / float(np.tan(np.radians(fov) / 2))
        return cls(focal, focal, (width - 1) / 2, (height - 1) / 2, pose)

    @property
    def heading(self) -> float:
        """The yaw of the image's x axis, radians, base frame."""
        return float(np.arctan2(self.pose[1, 0], self.pose[0, 0]))

    def project(self, points: Array) -> Array:
        """(N, 3) points in the base frame, as (N, 3) column, row and depth."""
        x, y, z = self.pose[:3, :3].T @ (np.atleast_2d(points).T - self.pose[:3, 3:])
        ahead = np.maximum(z, 1e-6)
        return np.array([self.fx * x / ahead + self.cx, self.fy * y / ahead + self.cy, z]).T


@dataclass(frozen=True, eq=False)
class Observation:
    """One camera frame and the arm's readings. The base frame is the arm's, with z up."""

    depth: Array  # (H, W), metres along the optical axis; 0 or NaN where missing
    masks: Array  # (H, W), integer ids; an id that is not in `ids` is background
    ids: Mapping[str, int]  # each object's id in `masks`
    camera: Camera
    joints: Array | None = None  # radians, from the base to the hand; None for a frame with no arm
    gripper: float = 0.08  # metres between the fingers
    closing: bool = False  # whether the gripper was last told to close
    time: float = 0.0  # seconds
    colour: Array | None = None  # (H, W, 3), uint8 RGB; for people and the `Segmenter`
    doubts: Mapping[str, str] = field(default_factory=dict)  # why an object has no mask; a failed run's reason says it
    ready: bool = True  # False while names are still being looked up, and then the tree waits
