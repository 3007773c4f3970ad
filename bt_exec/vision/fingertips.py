"""How far out of the hand the camera sees the fingers end."""

from __future__ import annotations

import numpy as np

from bt_exec.robot.body import Body
from bt_exec.vision.clouds import Cloud
from bt_exec.vision.points import within
from bt_exec.vision.tracking import line_of_sight

_ACROSS, _BESIDE, _ALONG = 0.015, 0.04, 0.045  # metres about the fingers, in the hand's x, y and z
_PAST = (0.007, 0.012)  # metres beyond a tip, where there must be nothing
_STRAYS = 2  # points
_GAP = 1.5  # pixels, past which a point is no part of a finger


def excess_length(cloud: Cloud, body: Body, table: float) -> float | None:
    """Metres by which the fingers pass where the body ends them; None if no tip is in plain view.

    The arm must be at rest, since an image is older than the joint angles that come with it.
    """
    observation = cloud.observation
    assert observation.joints is not None
    hand, points = body.chain.frames(observation.joints)[-1], cloud.points.reshape(-1, 3)
    reach = observation.gripper / 2 + abs(body.gripper.overhang) + _ACROSS + _BESIDE + _ALONG
    level = np.abs(points[:, 2] - np.float32(hand[2, 3])) < reach
    points = within(points.compress(level & (cloud.owners.ravel() == -1), 0), hand[:3, 3], reach)
    local = (points - hand[:3, 3]) @ hand[:3, :3] - (0, 0, body.gripper.overhang)
    near = (np.abs(local) < (_ACROSS, observation.gripper / 2 + _BESIDE, _ALONG)).all(axis=1)
    near &= points[:, 2] > table + 0.004
    pixel = float(np.linalg.norm(hand[:3, 3] - observation.camera.pose[:3, 3])) / observation.camera.fx  # metres
    outwards = np.flatnonzero(near)[np.argsort(local[near, 2])]
    finger = np.split(outwards, np.flatnonzero(np.diff(local[outwards, 2]) > _GAP * pixel) + 1)[0]
    if len(finger) < 5 * _STRAYS:
        return None
    beyond, _ = line_of_sight(observation, points[tip := finger[-1 - _STRAYS]] + np.outer(_PAST, hand[:3, 2]))
    # The last pixels that show a finger are those wholly inside it.
    return float(local[tip, 2]) + pixel / 2 if (beyond > 0.005).all() else None
