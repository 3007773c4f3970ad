"""Turning a point cloud back into the depth image that a pinhole camera would have taken of it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from bt_exec.robot.observation import Array, Camera

LARGEST = 1280  # pixels along a side
WIDEST = 2.0  # the tangent of half the field of view


def fit_camera(points: Array) -> Camera | None:
    """The camera at the origin that took an organised (H, W, 3) cloud, or None if none did."""
    rows, columns = np.nonzero(points[..., 2] > 0)
    if len(rows) < 100 or len(rows) < np.isfinite(points[..., 2]).sum() * 0.99:
        return None
    x, y, z = points[rows, columns].T
    fitted = []
    for slope, pixel in ((x / z, columns), (y / z, rows)):
        (focal, centre), *_ = np.linalg.lstsq(np.column_stack([slope, np.ones_like(slope)]), pixel)
        if focal < 10 or np.percentile(np.abs(focal * slope + centre - pixel), 95) > 1:
            return None
        fitted.append((float(focal), float(centre)))
    (fx, cx), (fy, cy) = fitted
    return Camera(fx, fy, cx, cy, np.eye(4))


def best_view(objects: Array) -> Array:
    """The (4, 4) pose from which most of the objects' (N, 3) points, in the base frame, hide no others.

    A single view holds only surfaces that faced its camera, so this comes close to where that camera was.
    """
    middle = np.median(objects, axis=0)
    distance = max(0.8, 4 * float(np.percentile(np.linalg.norm(objects - middle, axis=1), 90)))
    objects = objects[:: len(objects) // 20_000 + 1]

    def area(pose: Array) -> int:
        cells = ((objects - middle) @ pose[:3, :2] / (distance / 160)).round().astype(np.int64)
        return len(np.unique(cells[:, 0] * 1_000_003 + cells[:, 1]))

    turns = np.radians(np.arange(0, 360, 15))
    eyes = middle + distance * np.column_stack([np.cos(turns), np.sin(turns), np.ones_like(turns)]) / np.sqrt(2)
    return max((Camera.looking(eye, middle).pose for eye in eyes), key=area)


def photograph(points: Array, labels: Array, subject: Array, pose: Array) -> tuple[Array, Array, Camera] | None:
    """The depth image, the masks (-1 where empty) and the camera at `pose`, or None if it sees next to nothing.

    A pixel is as wide as the gaps between the points flagged in `subject`, so that they form solid masks.
    """
    unit = Camera(1.0, 1.0, 0.0, 0.0, pose)
    seen = unit.project(points)
    ahead = (seen[:, 2] > 0.01) & (np.abs(seen[:, :2]).max(axis=1) < WIDEST)
    slopes, depths, labels, subject = seen[ahead, :2], seen[ahead, 2], labels[ahead], subject[ahead]
    dense = np.unique(slopes[subject] if subject.sum() > 50 else slopes, axis=0)
    if len(dense) < 50:
        return None
    gap = float(np.median(cKDTree(dense).query(dense[:: len(dense) // 5000 + 1], k=5)[0][:, 4]))
    low = slopes.min(axis=0)
    focal = 1 / max(gap, float(np.ptp(slopes, axis=0).max()) / LARGEST)
    columns, rows = ((slopes - low) * focal).round().astype(int).T
    shape = (rows.max() + 1, columns.max() + 1)
    by_depth = np.argsort(depths, kind="stable")
    pixels, first = np.unique(np.ravel_multi_index((rows, columns), shape)[by_depth], return_index=True)
    depth, masks = np.zeros(shape, np.float32), np.full(shape, -1, np.int64)
    depth.flat[pixels], masks.flat[pixels] = depths[by_depth[first]], labels[by_depth[first]]
    return depth, masks, replace(unit, fx=focal, fy=focal, cx=float(-low[0] * focal), cy=float(-low[1] * focal))
