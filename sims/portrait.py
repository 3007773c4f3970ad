"""The scene for people to look at: the arm in detail, with shadows and smooth edges."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from bt_exec.robot.looks import looks
from bt_exec.robot.observation import Array, Camera, Observation
from bt_exec.sims.raster import LIGHT, Shape, render
from bt_exec.sims.stage import Snapshot
from bt_exec.vision.clouds import Cloud

_EYE, _TARGET = np.array([1.4, 0.8, 0.72]), np.array([0.38, 0.0, 0.26])
_SHADOW_MAP = 700  # pixels a side


def portrait(snapshot: Snapshot, props: Sequence[Shape], width: int, height: int) -> Array:
    """(height, width, 3) uint8."""
    poses, table = snapshot.body.frames(snapshot.joints, snapshot.gripper), snapshot.table
    eye, target = _EYE + np.array([-table, 0, table / 2]) * (table < 0), _TARGET + np.array([0, 0, table / 2])
    shapes = [*props, *(Shape(triangles, poses[link], colour) for link, triangles, colour in looks(snapshot.body))]
    camera = Camera.looking(eye, target, 2 * width, 2 * height, fov=40)
    image = render(shapes, camera, 2 * width, 2 * height, table)
    points = Cloud.of(Observation(image.depth, image.masks, {}, camera)).points[::2, ::2].reshape(-1, 3)
    sun = Camera.looking(target + 3 * LIGHT, target, _SHADOW_MAP, _SHADOW_MAP, fov=30)
    columns, rows, distances = sun.project(points).T
    nearest = render(shapes, sun, _SHADOW_MAP, _SHADOW_MAP, table).depth
    shaded = ndimage.map_coordinates(nearest, (rows, columns), order=0, cval=np.inf) < distances - 0.012
    shade = ndimage.gaussian_filter((shaded & (points[:, 2] > table - 0.01)).reshape(height, width).astype(float), 1.0)
    colour = sum(image.colour[row::2, column::2] / 4 for row in (0, 1) for column in (0, 1))
    return np.asarray(colour * (1 - 0.2 * shade[..., None]), dtype=np.uint8)
