"""Every object in a single frame, with no names to go by."""

from __future__ import annotations

import numpy as np

from bt_exec.robot.observation import Array, Observation
from bt_exec.vision.segmentation.ground import Ground, find_ground
from bt_exec.vision.segmentation.merging import Judge, merge, shipped
from bt_exec.vision.segmentation.naming import LARGEST
from bt_exec.vision.segmentation.patches import Patches
from bt_exec.vision.segmentation.picture import Darkroom
from bt_exec.vision.segmentation.seams import Seams

TABLE, FIRST = 1, 2  # in the masks
_LEAST = (14, 2e-4)  # the pixels and square metres of an object
_OVERHANG = 0.08  # metres past the edge of what is seen of the table


def find_masks(observation: Observation, judge: Judge | None = None) -> Array | None:
    """(H, W), int32: 0 nothing, 1 the table, and objects from 2, left to right. None if there is no table."""
    picture = Darkroom().develop(observation)
    if (ground := find_ground(picture, None, armed=False)) is None:
        return None
    patches = Patches.of(picture, ground, ground.standing())
    numbers = merge(Seams.of(patches, np.ones(len(patches.sizes), bool)), judge or shipped()).numbers
    views = {piece: traits[:, :3] for piece, traits in enumerate(patches.grouped(numbers))}
    objects = [piece for piece, points in views.items() if _is_object(points, ground, picture.camera.fx)]
    labels = np.zeros(len(views), int)
    labels[sorted(objects, key=lambda piece: np.mean(views[piece][:, 0] / views[piece][:, 2]))] = FIRST + np.arange(
        len(objects)
    )
    masks = patches.painted(labels[numbers])
    level = ~ground.standing(2.0) & (ground.heights > -2 * ground.lowest - 0.01) & (masks == 0)
    masks[level] = TABLE * (ground.beyond(ground.points[level]) < _OVERHANG)
    return picture.enlarged(masks, observation.depth)


def _is_object(points: Array, ground: Ground, focal: float) -> bool:
    area, top = np.square(points[:, 2] / focal).sum(), np.quantile(ground.plane.height(points), 0.9)
    sized = len(points) >= _LEAST[0] and area >= _LEAST[1] and np.ptp(points, axis=0).max() < LARGEST
    rough = 2 * ground.lowest * max(float(points[:, 2].mean()) / ground.distance, 1) ** 2
    return bool(sized and top > rough and np.median(ground.beyond(points)) < _OVERHANG)
