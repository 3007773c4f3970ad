"""Global registration by open3d: RANSAC over matched point features. It needs nothing in view but the arm."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from bt_exec.cell.calibration.skin import skin
from bt_exec.cell.calibration.views import View
from bt_exec.drivers.devices import library
from bt_exec.robot.body import Body
from bt_exec.robot.observation import Array

_VOXEL = 0.015  # metres between the points that are matched
_FEATURE = 0.08  # metres about a point that its feature describes
_MATCHES = 3  # of the body's points, for each one seen; a link looks much the same all round
_TRIES = 4
_ROUNDS = 100_000  # of RANSAC in each


def require() -> Any:
    """open3d, or a `TaskError` that says how to get it."""
    return library(
        "open3d",
        "calibration needs open3d: install the extra with `pip install '.[open3d]'`; "
        "on Debian it needs libusb-1.0-0, libegl1, libgl1 and libgomp1 too",
    )


def by_features(body: Body, views: Sequence[View], moving: Sequence[Array]) -> list[Array]:
    """(4, 4) poses. Features are matched within each view, and RANSAC draws from the matches of all."""
    open3d = require()
    registration, pairs = open3d.pipelines.registration, []
    for view, mask in zip(views, moving, strict=True):
        if mask.sum() >= 20:
            seen, features = _described(view.points[mask], view.normals[mask])
            known, tree = _known(body, view.joints.tobytes(), view.gripper)
            nearest = tree.query(features, _MATCHES)[1]
            pairs.append(np.hstack([seen.repeat(_MATCHES, axis=0), known[nearest.ravel()]]))
    if not pairs:
        return []
    matched, poses = np.vstack(pairs), []
    checks = [
        registration.CorrespondenceCheckerBasedOnEdgeLength(0.85),
        registration.CorrespondenceCheckerBasedOnNormal(0.6),
        registration.CorrespondenceCheckerBasedOnDistance(2 * _VOXEL),
    ]
    for seed in range(_TRIES):
        some = matched[np.random.default_rng(seed).permutation(len(matched))[:1500]]
        open3d.utility.random.seed(seed)
        result = registration.registration_ransac_based_on_correspondence(
            _cloud(some[:, :3], some[:, 3:6]),
            _cloud(some[:, 6:9], some[:, 9:]),
            open3d.utility.Vector2iVector(np.arange(len(some), dtype=np.int32).repeat(2).reshape(-1, 2)),
            1.5 * _VOXEL,
            checkers=checks,
            criteria=registration.RANSACConvergenceCriteria(_ROUNDS, 0.999),
        )
        if result.fitness > 0:
            poses.append(np.array(result.transformation))
    return poses


@lru_cache(maxsize=16)
def _known(body: Body, joints: bytes, gripper: float) -> tuple[Array, Any]:
    points, features = _described(*skin(body, _VOXEL / 2).at(np.frombuffer(joints), gripper))
    return points, cKDTree(features)


def _described(points: Array, normals: Array) -> tuple[Array, Array]:
    """(M, 6) evenly spread points and normals, and their (M, 33) fast point feature histograms."""
    open3d = require()
    chosen = np.unique(np.floor(points / _VOXEL) @ (1.0, 1e4, 1e8), return_index=True)[1]
    about = open3d.geometry.KDTreeSearchParamHybrid(_FEATURE, 100)
    features = open3d.pipelines.registration.compute_fpfh_feature(_cloud(points[chosen], normals[chosen]), about)
    return np.hstack([points[chosen], normals[chosen]]), np.array(features.data).T


def _cloud(points: Array, normals: Array) -> Any:
    open3d = require()
    cloud = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(np.array(points)))
    cloud.normals = open3d.utility.Vector3dVector(np.array(normals))
    return cloud
