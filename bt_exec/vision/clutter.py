"""Obstacles that no mask names, taken straight from the observed cloud."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from bt_exec.robot.body import link_poses
from bt_exec.robot.collision import Box
from bt_exec.robot.kinematics import about_z
from bt_exec.robot.observation import Array
from bt_exec.vision.calibration import distances_to_arm
from bt_exec.vision.clouds import Cloud

_CELL = 0.03  # metres
_FILLED = 0.45  # of a cell's face; the stray points along depth edges are sparser than this


def find_clutter(cloud: Cloud, joints: Array) -> list[Box]:
    """Columns, from the table up, under whatever is in reach and is neither an object nor the arm.

    The arm must be standing still, or its older image would count as clutter.
    """
    camera, stride = cloud.observation.camera, max(1, cloud.owners.shape[1] // 160)
    points = cloud.background(stride)
    points = points[points[:, 2] > 0.025]
    points = points[np.abs(np.hypot(points[:, 0], points[:, 1]) - 0.55) < 0.35]
    gaps, _ = distances_to_arm(points, link_poses(joints, cloud.observation.gripper), camera.pose[:3, 3])
    points = points[gaps > 0.04]
    cells, which = np.unique(np.floor(points / _CELL).astype(int), axis=0, return_inverse=True)
    areas = np.bincount(which.ravel(), (camera.project(points)[:, 2] * stride / camera.fx) ** 2, len(cells))
    tops = {(x, y): z + 1 for x, y, z in cells[areas > _FILLED * _CELL**2].tolist()}  # sorted, so the highest stays
    return [
        Box(np.array([x + 0.5, y + 0.5, top / 2]) * _CELL, np.array([0.5, 0.5, top / 2]) * _CELL)
        for (x, y), top in tops.items()
    ]


def apart_from(clutter: Sequence[Box], objects: Iterable[Box]) -> list[Box]:
    """The columns that are not just the rim of a known object, left outside its mask."""
    centres = np.array([column.centre for column in clutter]).reshape(-1, 3)
    keep = np.ones(len(clutter), bool)
    for box in objects if clutter else ():
        keep &= (np.abs((centres - box.centre) @ about_z(box.yaw)) - box.half)[:, :2].max(axis=1) > _CELL
    return [column for column, kept in zip(clutter, keep, strict=True) if kept]
