"""Obstacles that no mask names, taken straight from the observed cloud."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from bt_exec.robot.body import Body
from bt_exec.robot.collision import Box
from bt_exec.robot.kinematics import about_z
from bt_exec.vision.arm_points import off_the_arm
from bt_exec.vision.clouds import Cloud

_CELL = 0.03  # metres
_NEAREST = 0.2  # metres from the base's axis, within which lies what the arm stands on
_FILLED = 0.45  # of a cell's face; the stray points along depth edges are sparser than this


def find_clutter(cloud: Cloud, body: Body, table: float) -> list[Box]:
    """Columns, from the table up, under whatever is in reach and is neither an object nor the arm.

    The arm must be standing still, or its older image would count as clutter.
    """
    camera, stride, points = cloud.observation.camera, cloud.stride, cloud.background()
    points, origin = points[points[:, 2] > table + 0.025], np.array([0.0, 0.0, table])
    distances = np.hypot(points[:, 0], points[:, 1])
    points = off_the_arm(body, cloud.observation, points[(distances > _NEAREST) & (distances < body.chain.length)])
    cells, which = np.unique(np.floor((points - origin) / _CELL).astype(int), axis=0, return_inverse=True)
    areas = np.bincount(which.ravel(), (camera.project(points)[:, 2] * stride / camera.fx) ** 2, len(cells))
    tops = {(x, y): z + 1 for x, y, z in cells[areas > _FILLED * _CELL**2].tolist()}  # sorted, so the highest stays
    return [
        Box(origin + np.array([x + 0.5, y + 0.5, top / 2]) * _CELL, np.array([0.5, 0.5, top / 2]) * _CELL)
        for (x, y), top in tops.items()
    ]


def apart_from(clutter: Sequence[Box], objects: Iterable[Box]) -> list[Box]:
    """The columns that are not just the rim of a known object, left outside its mask."""
    centres = np.array([column.centre for column in clutter]).reshape(-1, 3)
    keep = np.ones(len(clutter), bool)
    for box in objects if clutter else ():
        keep &= (np.abs((centres - box.centre) @ about_z(box.yaw)) - box.half)[:, :2].max(axis=1) > _CELL
    return [column for column, kept in zip(clutter, keep, strict=True) if kept]
