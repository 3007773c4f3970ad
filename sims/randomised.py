"""The cameras that training sees: anywhere about the table, and with any amount of each error."""

from __future__ import annotations

from dataclasses import replace
from random import Random

import numpy as np

from bt_exec.robot.kinematics import Pose
from bt_exec.robot.observation import Camera
from bt_exec.sims.noise import LEVELS, Noise
from bt_exec.sims.sensor import Sensor
from bt_exec.sims.viewpoint import Viewpoint


def random_sensor(viewpoint: Viewpoint, random: Random, calibrated: bool = True) -> Sensor:
    """A camera for training. A calibrated one is usually off by only what self-calibration leaves."""
    harsh, draw = LEVELS["harsh"], random.random()
    noise = Noise() if draw < 0.3 else harsh
    if draw > 0.65:
        noise = replace(
            harsh,
            depth_mm=random.uniform(0, 4.5),
            edge_share=random.choice((0, 0.4, 0.8)),
            hole_share=random.uniform(0, 0.15),
            mask_pixels=random.randrange(3),
            latency=random.choice((0, 0.1)),
        )
    if calibrated:
        share = random.choice((0.0, 0.1, 0.2, 0.3, 1.0))
        noise = replace(noise, camera_mm=harsh.camera_mm * share, camera_degrees=harsh.camera_degrees * share)
    return Sensor(viewpoint.camera(), noise, np.random.default_rng(random.getrandbits(63)))


def as_seen(pose: Pose, true: Camera, believed: Camera) -> Pose:
    """Where a pose appears to be through a miscalibrated camera: all that a network can know of it."""
    error = believed.pose @ np.linalg.inv(true.pose)
    position = error[:3, :3] @ pose.position + error[:3, 3]
    return replace(pose, position=position, yaw=pose.yaw + float(np.arctan2(error[1, 0], error[0, 0])))
