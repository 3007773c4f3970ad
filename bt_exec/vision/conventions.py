"""The other ways in which tools write a camera's pose, and how to turn each into ours."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from bt_exec.robot.observation import Array

FARTHEST = 20.0  # metres from the origin, beyond which a translation is in another unit

_AXES = {
    "": np.eye(4),
    "it has OpenGL's axes, with y up and z backward: negate its second and third columns": np.diag([1.0, -1, -1, 1]),
    "it has a ROS camera_link's axes, with x forward: use the optical frame, whose columns are its -y, -z and x": (
        np.array([[0.0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 1]])
    ),
}
_UNITS = {
    "its translation is in millimetres: divide that by 1000": 0.001,
    "its translation is in centimetres: divide that by 100": 0.01,
}


def pose_fault(pose: Array) -> str | None:
    """Why these numbers are no rigid transform in metres, if they are not."""
    if pose.shape != (4, 4) or not np.abs(pose).max() < 1e9:
        return "it is not 4 rows of 4 finite numbers"
    if not np.allclose(pose[3], (0, 0, 0, 1), atol=1e-6):
        return "its last row is not 0, 0, 0, 1"
    if not np.allclose(pose[:3, :3] @ pose[:3, :3].T, np.eye(3), atol=0.03):  # two decimals will do
        return "its rotation stretches or shears"
    if np.linalg.det(pose[:3, :3]) < 0:
        return "its rotation mirrors, as one from a left-handed frame does"
    if (distance := float(np.linalg.norm(pose[:3, 3]))) >= FARTHEST:
        return f"it puts the camera {distance:.0f} m from the base"
    return None


def readings(pose: Array) -> Iterator[tuple[str, Array]]:
    """Each other (4, 4) pose that these numbers may mean, the likeliest first, with the steps that lead to it."""
    if pose.shape != (4, 4) or not np.abs(pose).max() < 1e9:
        return
    layout = "it is written by columns: transpose it" if np.abs(pose[3, :3]).max() > 1e-6 else ""
    pose = pose.T if layout else pose
    units = _UNITS if np.linalg.norm(pose[:3, 3]) >= FARTHEST else {"": 1.0}
    for (unit, metres), (axes, turn) in itertools.product(units.items(), _AXES.items()):
        scaled = pose.copy()
        scaled[:3, 3] *= metres
        if pose_fault(scaled):
            continue
        turned_back = scaled.copy()
        turned_back[:3, :3] = scaled[:3, :3].T
        senses = {"": scaled, "it leads from the base to the camera: invert it": np.linalg.inv(scaled)}
        if not axes:
            senses["its rotation alone is by columns: transpose that"] = turned_back
        for sense, meant in senses.items():
            if steps := "; and ".join(filter(None, (layout, unit, sense, axes))):
                yield steps, meant @ turn
