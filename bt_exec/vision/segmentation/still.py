"""Every object in a single frame, with no names to go by."""

from __future__ import annotations

import numpy as np

from bt_exec.robot.observation import Array, Observation
from bt_exec.vision.segmentation.fits import LARGEST
from bt_exec.vision.segmentation.ground import Ground, find_ground
from bt_exec.vision.segmentation.merging import Judge, merge, shipped
from bt_exec.vision.segmentation.patches import Patches
from bt_exec.vision.segmentation.picture import Darkroom
from bt_exec.vision.segmentation.seams import Seams

TABLE, FIRST = 1, 2  # in the masks
_LEAST = (14, 2e-4)  # the pixels and square metres of an object
_OVERHANG = 0.1  # metres past the edge of what is seen of the table


def find_masks(observation: Observation, judge: Judge | None = None) -> Array | None:
    """(H, W), int32: 0 nothing, 1 the table, and objects from 2, left to right. None if there is no table."""
    picture = Darkroom().develop(observation)
    if (ground := find_ground(picture, None, armed=False)) is None:
        return None
    patches = Patches.of(picture, ground, ground.standing())
    numbers = merge(Seams.of(patches, np.ones(len(patches.sizes), bool)), judge or shipped(), scraps=True).numbers
    views = {piece: traits[:, :3] for piece, traits in enumerate(patches.grouped(numbers))}
    pixels, labels = patches.pixels
    clear = np.bincount(numbers[labels], ground.rises.ravel()[pixels] > 2) > np.bincount(numbers[labels]) / 10
    objects = [piece for piece in views if clear[piece] and _is_object(views[piece], ground, picture.camera.fx)]
    ids = np.zeros(len(views), int)
    ids[sorted(objects, key=lambda piece: np.mean(views[piece][:, 0] / views[piece][:, 2]))] = FIRST + np.arange(
        len(objects)
    )
    masks = patches.painted(ids[numbers])
    level = ~ground.standing(2.0) & (ground.rises > -4) & (ground.heights > -1) & (masks == 0)
    masks[level] = TABLE * (ground.beyond(ground.points[level]) < _OVERHANG)
    return picture.enlarged(masks, observation.depth)


def _is_object(points: Array, ground: Ground, focal: float) -> bool:
    sized = len(points) >= _LEAST[0] and np.square(points[:, 2] / focal).sum() >= _LEAST[1]
    return bool(
        sized and np.ptp(points, axis=0).max() < LARGEST and np.quantile(ground.beyond(points), 0.1) < _OVERHANG
    )
