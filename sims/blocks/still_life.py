"""Boxes and cans of 3 to 30 cm, piled on the table with no robot, so that `on` and `on_top` serve real objects."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache
from random import Random

import numpy as np

from bt_exec.robot.hull import Hull
from bt_exec.robot.kinematics import about_z
from bt_exec.robot.observation import Array, Observation
from bt_exec.sims.randomised import random_sensor
from bt_exec.sims.raster import Shape
from bt_exec.sims.viewpoint import Viewpoint

_SIZES = (0.03, 0.30)  # metres
_MIDDLE = np.array([0.45, 0.0])


@dataclass(frozen=True, eq=False)
class Item:
    """An upright box or can."""

    centre: Array  # (3,), metres, base frame
    half: Array  # (3,), metres
    yaw: float
    round: bool
    support: int | None  # the index of the item under it

    def overlaps(self, other: Item) -> bool:
        """Whether their boxes share any space, by the separating axis test."""
        offset = other.centre - self.centre
        mine, theirs = about_z(self.yaw), about_z(other.yaw)
        axes = np.hstack([mine, theirs]).T
        return bool(
            (np.abs(axes @ offset) < np.abs(axes @ mine) @ self.half + np.abs(axes @ theirs) @ other.half - 1e-6).all()
        )


def still_life(random: Random) -> tuple[Observation, list[Item]]:
    """A frame, in which each item is named by its index."""
    items: list[Item] = []
    count, piling = random.randint(2, 6), random.choice((0.25, 0.5, 0.8))
    for _ in range(60):
        item = _random_item(items, piling, random)
        if item.centre[2] + item.half[2] < 0.5 and not any(item.overlaps(other) for other in items):
            items.append(item)
        if len(items) == count:
            break
    shapes = []
    for index, item in enumerate(items):
        pose = np.eye(4)
        pose[:3, :3], pose[:3, 3] = about_z(item.yaw), item.centre
        shapes.append(Shape(_solid(item.round) * item.half, pose, (0.5, 0.5, 0.5), index + 1))
    bearing, rise, distance = (
        random.uniform(0, 2 * math.pi),
        math.radians(random.triangular(15, 75)),
        random.uniform(0.6, 1.2),
    )
    target = np.array([*_MIDDLE, max(item.centre[2] for item in items) / 2])
    eye = target + distance * about_z(bearing) @ (math.cos(rise), 0, math.sin(rise))
    sensor = random_sensor(Viewpoint(tuple(eye), tuple(target)), random)
    image = sensor.capture(shapes)
    if random.random() < 0.4:  # structured light loses the pixels beside a jump in depth
        image.depth[:, :-1][np.abs(np.diff(image.depth, axis=1)) > 0.03] = 0
    ids = {str(index): index + 1 for index in range(len(items))}
    return Observation(image.depth, image.masks, ids, sensor.reported), items


def _random_item(items: list[Item], piling: float, random: Random) -> Item:
    sizes = [_SIZES[0] * (_SIZES[1] / _SIZES[0]) ** random.random() ** 0.85 for _ in "xyz"]
    half, is_round, yaw = np.array(sizes) / 2, random.random() < 0.15, random.uniform(0, math.pi)
    if is_round:
        half[:2] = half[:2].min()
    near = items[index := random.randrange(len(items))] if items else None
    if near is None:
        return Item(np.array([*_MIDDLE, half[2]]), half, yaw, is_round, None)
    if random.random() < 0.5:
        yaw = near.yaw + random.gauss(0, 0.1)
    if random.random() < piling:
        offset = about_z(near.yaw) @ (near.half * (random.triangular(-0.9, 0.9), random.triangular(-0.9, 0.9), 1))
        return Item(near.centre + offset + (0, 0, half[2]), half, yaw, is_round, index)
    reach = (near.half[:2].mean() + half[:2].mean()) * random.uniform(0.6, 1.5) + random.choice((0, 0, 0.1))
    spot = near.centre + about_z(random.uniform(0, 2 * math.pi))[:, 0] * reach
    return Item(np.array([*spot[:2], half[2]]), half, yaw, is_round, None)


@cache
def _solid(is_round: bool) -> Array:
    if not is_round:
        return Hull.box(np.ones(3)).triangles
    rim = [(math.cos(turn), math.sin(turn), z) for turn in np.arange(20) * math.pi / 10 for z in (-1, 1)]
    return Hull.around(np.array(rim)).triangles
