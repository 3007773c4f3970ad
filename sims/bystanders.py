"""Things that stand on the table in view, and are no part of the task. The segmenter must not take them for one."""

from __future__ import annotations

import math
from random import Random

import numpy as np

from bt_exec.robot.observation import Array, Camera
from bt_exec.robot.workspace import Workspace
from bt_exec.sims import textures
from bt_exec.sims.raster import Shape
from bt_exec.sims.sensor import HEIGHT, WIDTH
from bt_exec.sims.stage import Part, Stage
from bt_exec.sims.table import edges

_COUNT = 3
_PAPERS = ((0.92, 0.92, 0.9), (0.7, 0.58, 0.44), (0.25, 0.25, 0.28), (0.55, 0.7, 0.7))
_ROOM = 0.14  # metres from any prop, and from where the arm works
_AHEAD = 1.15  # radians either side of the x axis, within which it does


def add_bystanders(stage: Stage, camera: Camera, space: Workspace, random: Random) -> None:
    """Up to three printed packets, fixed where they are neither in the way of the work nor in front of it."""
    props = stage.prop_shapes(stage.snapshot(), {})
    corners = (shape.triangles.reshape(-1, 3) @ shape.pose[:3, :3].T + shape.pose[:3, 3] for shape in props)
    taken = [(points.min(axis=0)[:2], points.max(axis=0)[:2]) for points in corners]
    back, front, right, left = edges(stage.table)
    for _ in range(400):
        half = random.uniform(0.02, 0.05), random.uniform(0.015, 0.035), random.uniform(0.02, 0.06)
        x, y = random.uniform(back + 0.07, front - 0.07), random.uniform(right + 0.07, left - 0.07)
        middle, eye = np.array([x, y, stage.table + half[2]]), camera.pose[:3, 3]
        shade = middle + (middle - eye) * 2 * half[2] / max(eye[2] - middle[2] - half[2], 0.01)
        column, row, depth = camera.project(middle[None])[0]
        near = (np.maximum(low - middle[:2], middle[:2] - high) for low, high in taken)
        if not (15 < column < WIDTH - 15 and 15 < row < HEIGHT - 15 and depth > 0.3):
            continue
        if _is_worked(middle, space) or _is_worked(shade, space) or any(gap.max() < _ROOM for gap in near):
            continue
        part, yaw, pose = Part(half, random.choice(_PAPERS)), random.uniform(0, math.tau), np.eye(4)
        pose[:2, :2], pose[:3, 3] = [[math.cos(yaw), -math.sin(yaw)], [math.sin(yaw), math.cos(yaw)]], middle
        stage.add_body([part], middle.tolist(), yaw)
        stage.bystanders.append(Shape(part.triangles, pose, part.colour, 0, textures.printed(part.colour, random, 3)))
        taken.append((middle[:2], middle[:2]))
        if len(stage.bystanders) == _COUNT:
            return


def _is_worked(point: Array, space: Workspace) -> bool:
    away = math.hypot(point[0], point[1])
    return away < 0.4 or (away < space.reach + _ROOM / 2 and abs(math.atan2(point[1], point[0])) < _AHEAD)
