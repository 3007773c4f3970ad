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
    poses, eye = body.frames(observation.joints, observation.gripper), observation.camera.pose[:3, 3]
    (frames, hulls, starts, balls), gaps = _faces(body), np.ones(len(points))
    poses, faces, placed = poses[frames], np.full(len(points), -1), np.ones((4, len(points)))
    placed[:3], middles = points.T, (poses[:, :3, :3] @ balls[:, :3, None])[..., 0] + poses[:, :3, 3]
    away = np.square(placed[:3]).sum(axis=0) - 2 * middles @ placed[:3] + np.square(middles).sum(axis=1, keepdims=True)
    planes = np.vstack([own @ view for own, view in zip(hulls, np.linalg.inv(poses), strict=True)] + [np.zeros(4)])
    shown, narrow, placed = planes[:, :3] @ eye + planes[:, 3] > 0, planes.astype(np.float32), placed.astype(np.float32)
    for link, near in enumerate(map(np.flatnonzero, away <= (balls[:, 3:] + 0.05) ** 2)):
        heights, highest = np.full((2, len(near)), -1, np.float32), np.zeros((2, len(near)), np.int32)
        _highest(placed.take(near, axis=1), narrow, shown, starts[link], starts[link + 1], heights, highest)
        better = (heights[0] < heights[1] + 0.02) & (np.abs(heights[1]) < np.abs(gaps[near]))  # and not behind it
        gaps[near[better]], faces[near[better]] = heights[1, better], highest[1, better]
    return gaps, planes[faces, :3]


def off_the_arm(body: Body, observation: Observation, points: Array) -> Array:
    """Those of (N, 3) points that are well clear of it."""
    if observation.joints is None:
        return points
    return np.asarray(points[distances_to_arm(body, observation, points)[0] > _ON_THE_ARM])


@lru_cache(maxsize=8)
def _faces(body: Body) -> tuple[Array, list[Array], list[int], Array]:
    frames, hulls = zip(*body.hulls, strict=True)
    starts = np.cumsum([0, *(len(hull.planes) for hull in hulls)]).tolist()
    return np.array(frames), [hull.planes for hull in hulls], starts, np.array([hull.ball for hull in hulls])


@compiled(fastmath=True, bare=True)
def _highest(points: Array, planes: Array, shown: Array, first: int, last: int, heights: Array, faces: Array) -> None:
    """For each point, the face that it is highest above: of those that are not `shown`, and of those that are."""
    for face in range(first, last):
        x, y, z, offset, side = (
            planes[face, 0],
            planes[face, 1],
            planes[face, 2],
            planes[face, 3],
            1 if shown[face] else 0,
        )
        for i in range(points.shape[1]):
            height = x * points[0, i] + y * points[1, i] + z * points[2, i] + offset
            higher = height > heights[side, i]
            faces[side, i], heights[side, i] = (
                face if higher else faces[side, i],
                height if higher else heights[side, i],
            )
