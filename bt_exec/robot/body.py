"""The Panda's shape: one convex hull for each link, read from the collision meshes in `pybullet_data`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import pybullet_data
from scipy.spatial import ConvexHull

from bt_exec.robot.kinematics import HAND, REACH, frames
from bt_exec.robot.observation import Array
from bt_exec.robot.sampling import farthest_points

FOLDER = Path(pybullet_data.getDataPath()) / "franka_panda"
KNUCKLE = 0.0584  # metres from the flange to the root of a finger


@dataclass(frozen=True, eq=False)
class Hull:
    """A convex solid, in its own frame."""

    triangles: Array  # (T, 3, 3), metres, anticlockwise from outside
    planes: Array  # (T, 4): outward normal and offset, so that a point's height above one is n . p + offset

    @classmethod
    def around(cls, points: Array) -> Hull:
        """The smallest convex solid that holds (N, 3) points."""
        hull = ConvexHull(points)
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

    def surface(self, count: int) -> Array:
        """(count, 3) points spread evenly over its skin."""
        blends = np.array([(i, j, 6 - i - j) for i in range(7) for j in range(7 - i)]) / 6
        dense = (blends @ self.triangles).reshape(-1, 3).astype(np.float32)
        return np.asarray(dense[farthest_points(dense, count)], dtype=float)


@cache
def hulls() -> tuple[Hull, ...]:
    """Links 0 to 7, the palm and the two fingers, each in the frame that `link_poses` gives it."""
    links = [_vertices(f"link{index}") for index in range(8)]
    palm, finger = _vertices("hand") - (0, 0, REACH), _vertices("finger") + np.array([0, 0, KNUCKLE - REACH])
    return tuple(Hull.around(points) for points in (*links, palm, finger, finger * (-1, -1, 1)))


def link_poses(joints: Array, gripper: float) -> Array:
    """(11, 4, 4): where each of the `hulls` is, in the base frame."""
    poses = frames(joints)[[*range(HAND), HAND, HAND, HAND]]
    poses[-2, :3, 3] += poses[HAND, :3, 1] * gripper / 2
    poses[-1, :3, 3] -= poses[HAND, :3, 1] * gripper / 2
    return poses


def within_arm(point: Array, joints: Array, margin: float) -> bool:
    """Whether a (3,) point is inside a link or the palm, each grown by `margin` metres."""
    places = ((point - pose[:3, 3]) @ pose[:3, :3] for pose in link_poses(joints, 0.0)[:-2])
    links = zip(hulls(), places, strict=False)
    return any((hull.planes[:, :3] @ place + hull.planes[:, 3]).max() < margin for hull, place in links)


def _vertices(name: str) -> Array:
    lines = (FOLDER / "meshes" / "collision" / f"{name}.obj").read_text(encoding="utf-8").splitlines()
    return np.array([line.split()[1:4] for line in lines if line.startswith("v ")], dtype=float)
