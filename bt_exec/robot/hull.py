"""Convex solids, which are all that an arm's shape is made of."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import ConvexHull

from bt_exec.robot.observation import Array
from bt_exec.robot.sampling import farthest_points

_MOST_CORNERS = 160  # drawing and calibration take time in proportion


@dataclass(frozen=True, eq=False)
class Hull:
    """A convex solid, in its own frame."""

    triangles: Array  # (T, 3, 3), metres, anticlockwise from outside
    planes: Array  # (T, 4): outward normal and offset, so that a point's height above one is n . p + offset

    @classmethod
    def around(cls, points: Array) -> Hull:
        """The smallest convex solid that holds (N, 3) points, or nearly all of it if it has very many corners."""
        hull = ConvexHull(points)
        if len(hull.vertices) > _MOST_CORNERS:
            hull = ConvexHull(points := _outermost(points[hull.vertices]))
        triangles = points[hull.simplices]
        normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
        inside_out = (normals * hull.equations[:, :3]).sum(axis=1) < 0
        triangles[inside_out] = triangles[inside_out, ::-1]
        return cls(triangles, hull.equations)

    @classmethod
    def box(cls, half: Array) -> Hull:
        """A box about the origin, with (3,) half extents."""
        return cls.around((np.indices((2, 2, 2)).reshape(3, 8).T * 2.0 - 1) * half)

    @cached_property
    def ball(self) -> Array:
        """(4,): the centre and radius of a sphere that holds it."""
        corners = self.triangles.reshape(-1, 3)
        centre = (corners.min(axis=0) + corners.max(axis=0)) / 2
        return np.array([*centre, np.linalg.norm(corners - centre, axis=1).max()])

    @cached_property
    def corners(self) -> Array:
        """(N, 3), each once."""
        return np.unique(self.triangles.reshape(-1, 3), axis=0)

    @property
    def volume(self) -> float:
        """Cubic metres."""
        return float(np.linalg.det(self.triangles).sum() / 6)

    def moved(self, pose: Array) -> Hull:
        """The same solid in another frame, in which its own is at a (4, 4) pose."""
        normals = self.planes[:, :3] @ pose[:3, :3].T
        planes = np.column_stack([normals, self.planes[:, 3] - normals @ pose[:3, 3]])
        return Hull(self.triangles @ pose[:3, :3].T + pose[:3, 3], planes)

    def surface(self, spacing: float) -> Array:
        """(N, 3) points spread evenly over its skin, about so many metres apart."""
        edges = self.triangles - np.roll(self.triangles, 1, axis=1)
        area = np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1).sum() / 2
        cuts = int(np.clip(np.linalg.norm(edges, axis=2).max() / spacing + 1, 6, 24))
        blends = np.array([(i, j, cuts - i - j) for i in range(cuts + 1) for j in range(cuts + 1 - i)]) / cuts
        dense = (blends @ self.triangles).reshape(-1, 3).astype(np.float32)
        return np.asarray(dense[farthest_points(dense, int(np.clip(area / spacing**2, 12, 300)))], dtype=float)


def _outermost(corners: Array) -> Array:
    """The corners that stick out farthest in evenly spread directions, which keeps flat faces flat."""
    turns = np.arange(_MOST_CORNERS) * np.pi * (3 - np.sqrt(5))
    heights = np.linspace(-1, 1, _MOST_CORNERS)
    ways = np.column_stack([np.cos(turns), np.sin(turns), heights / np.sqrt(1.0001 - heights**2)])
    return corners[np.unique((corners @ (ways / np.ptp(corners, axis=0)).T).argmax(axis=0))]
