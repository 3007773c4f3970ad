"""`--masks found`: a world's frames lose their masks, and the robot is told what a person would tell it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from bt_exec.robot.body import Body
from bt_exec.robot.observation import Array, Camera, Observation
from bt_exec.vision.clouds import MIN_PIXELS, Cloud
from bt_exec.vision.segmentation.segmenter import Segmenter

Names = Mapping[str, str | Sequence[float]]


def unmasked(names: Names, body: Body, kept: Sequence[str] = ()) -> Callable[[Observation], Observation]:
    """From a frame with true masks to one with found ones. Only the objects that are `kept` keep theirs."""
    segment = Segmenter(names, body)

    def find(observation: Observation) -> Observation:
        ids = {name: observation.ids[name] for name in kept}
        masks = observation.masks * np.isin(observation.masks, list(ids.values())) if ids else 0 * observation.masks
        return segment(replace(observation, masks=masks, ids=ids))

    return find


def pointed_at(
    depth: Array, masks: Array, camera: Camera, ids: Mapping[str, int], middles: Mapping[str, Sequence[float]]
) -> Names:
    """A point for each object, as if from a click well inside it in a perfect frame; its middle, if it is hidden."""
    points, names = Cloud.of(Observation(depth, masks, {}, camera)).points, dict(middles)
    for name in middles:
        if (mask := masks == ids[name]).sum() >= MIN_PIXELS / 2:
            inside = ndimage.distance_transform_edt(mask) + ndimage.gaussian_filter(mask * 1.0, 2) * mask
            names[name] = points.reshape(-1, 3)[inside.argmax()].tolist()
    return names
