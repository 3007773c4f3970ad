"""Which points of a frame lie on the arm."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from bt_exec.robot.body import Body
from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array, Observation

_ON_THE_ARM = 0.04  # metres


def distances_to_arm(body: Body, observation: Observation, points: Array) -> tuple[Array, Array]:
    """For (N, 3) points: metres to the nearest link's surface that the camera sees (1 if far), and its normal."""
    assert observation.joints is not None
    frames, *faces = _faces(body)
    poses, eye = body.frames(observation.joints, observation.gripper)[frames], observation.camera.pose[:3, 3]
    return _nearest_faces(np.ascontiguousarray(points), poses, np.array(eye, dtype=float), *faces)


def off_the_arm(body: Body, observation: Observation, points: Array) -> Array:
    """Those of (N, 3) points that are well clear of it."""
    if observation.joints is None:
        return points
    return np.asarray(points[distances_to_arm(body, observation, points)[0] > _ON_THE_ARM])


@lru_cache(maxsize=8)
def _faces(body: Body) -> tuple[Array, Array, Array, Array]:
    frames, hulls = zip(*body.hulls, strict=True)
    starts = np.cumsum([0, *(len(hull.planes) for hull in hulls)])
    return np.array(frames), np.vstack([hull.planes for hull in hulls]), starts, np.array([hull.ball for hull in hulls])


@compiled(fastmath=True)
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
