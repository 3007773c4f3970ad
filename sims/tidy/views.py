"""Training's views of a bench: from anywhere about it, through the same remembering that a run has."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from random import Random

import numpy as np

from bt_exec.robot.observation import Array, Observation
from bt_exec.sims.randomised import random_sensor
from bt_exec.sims.raster import Shape, render
from bt_exec.sims.sensor import HEIGHT, WIDTH, Sensor
from bt_exec.sims.viewpoint import Viewpoint
from bt_exec.vision.backdrop import Backdrop
from bt_exec.vision.clouds import Cloud
from bt_exec.vision.relief import Relief

_BORDER = 25  # pixels about the items; the rest of the image would only take time


def sensor_on(target: Array, random: Random, nearest: float = 0.5) -> Sensor:
    """A camera that looks at a point from any side, and is where it is said to be."""
    bearing, distance = random.uniform(0, math.tau), random.triangular(nearest, 1.35, 0.8)
    rise = math.radians(random.triangular(15, 85, 38))
    way = np.array([math.cos(bearing) * math.cos(rise), math.sin(bearing) * math.cos(rise), math.sin(rise)])
    sensor = random_sensor(Viewpoint(tuple(target + distance * way), tuple(target)), random)
    sensor.reported, sensor.noise = sensor.camera, replace(sensor.noise, mask_missing=0)
    return sensor


def remembered(sensor: Sensor, shapes: Sequence[Shape], ids: dict[str, int], random: Random) -> Relief:
    """After a frame or a few. The table's height is a little off, as it is when measured."""
    image, backdrop = render(shapes, sensor.camera, WIDTH, HEIGHT), Backdrop()
    if random.random() < 0.15:  # structured light loses the pixels beside a jump in depth
        image.depth[:, :-1][np.abs(np.diff(image.depth, axis=1)) > 0.03] = 0
    rows, columns = np.nonzero(image.masks) if image.masks.any() else np.zeros((2, 1), int)
    top, left = max(rows.min() - _BORDER, 0), max(columns.min() - _BORDER, 0)
    window = np.s_[top : rows.max() + _BORDER, left : columns.max() + _BORDER]
    camera = replace(sensor.camera, cx=sensor.camera.cx - left, cy=sensor.camera.cy - top)
    for _ in range(random.choice((1, 2, 3)) if sensor.noise.depth_mm else 1):
        depth, masks = sensor.spoil(image.depth.copy(), image.masks)
        backdrop.see(Observation(depth[window], masks[window], ids, camera))
    return Relief.of(Cloud.of(backdrop.view), random.gauss(0, 0.0007))
