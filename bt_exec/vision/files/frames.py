"""Recorded frames as observations: a folder of images, a PCD or PLY file, or a bag. Masks that they lack are found."""

from __future__ import annotations

import os
import warnings
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from bt_exec.planning import TaskError
from bt_exec.planning.errors import Place
from bt_exec.robot.observation import Array, Camera, Observation
from bt_exec.vision.camera_check import CameraWarning
from bt_exec.vision.files.bag_frames import from_bag
from bt_exec.vision.files.bags import BagChoice, find_bag
from bt_exec.vision.files.depth_unit import DepthUnit
from bt_exec.vision.files.folder import read_colour, read_folder, read_masks
from bt_exec.vision.files.point_clouds import LabelledCloud, read_cloud
from bt_exec.vision.files.recording import (
    Recording,
    as_found,
    calibrated,
    checked_lens,
    found_masks,
    object_ids,
    segmented,
    split,
    table_under,
    unproject,
)
from bt_exec.vision.files.virtual_camera import best_view, fit_camera, photograph
from bt_exec.vision.segmentation.still import TABLE
from bt_exec.vision.table import find_table
from bt_exec.vision.units import GIVEN, Extent

__all__ = ["BagChoice", "Masks", "Recording", "read_frame", "read_recording", "unproject"]

Masks = Literal["true", "found"] | None  # the frame's own, or found; None for its own if it has any

LOWEST_CAMERA = 0.1  # metres above the table; an origin below this is a robot's or a room's, not the sensor's


def read_frame(
    path: str | os.PathLike[str],
    background: Collection[int] = (0, 1),
    *,
    frame: int | None = None,
    depth_topic: str | None = None,
    colour_topic: str | None = None,
    info_topic: str | None = None,
    depth_scale: float | None = None,
) -> Observation:
    """A recorded frame, with z up, and the table at z = 0 unless the frame gives its camera's pose.

    Every mask id not in `background` names an object. A frame with no masks has them found.
    A doubt about the camera is a `CameraWarning`. The keywords are for bags, and are `bt-exec perceive`'s flags.
    """
    choice = BagChoice(frame, depth_topic, colour_topic, info_topic, depth_scale)
    recording = read_recording(Path(path), background, choice=choice)
    for words in recording.warnings:
        warnings.warn(words, CameraWarning, stacklevel=2)
    return recording.observation


def read_recording(
    path: Path, background: Collection[int] = (0, 1), masks: Masks = None, choice: BagChoice | None = None
) -> Recording:
    """`read_frame`, with the doubts returned."""
    try:
        if bag := find_bag(path):
            if masks == "true":
                raise TaskError("a bag has no masks of its own, so they can only be found", path)
            return from_bag(bag, background, choice or BagChoice())
        if choice not in (None, BagChoice()) and path.exists():
            raise TaskError("a frame, topics and a depth scale can be chosen only in a bag, and this is none", path)
        return (_from_folder if path.is_dir() else _from_cloud)(path, background, masks)
    except OSError as error:
        raise TaskError(error.strerror or "cannot be read", error.filename or path) from None


def _from_folder(path: Path, background: Collection[int], wanted: Masks) -> Recording:
    raw, file = read_folder(path)
    lens = checked_lens(file, raw.shape)
    if wanted != "found" and (masks := read_masks(path, raw.shape, needed=wanted == "true")) is not None:
        return calibrated(path, Observation(raw, masks, object_ids(path, masks, background), file.camera), file, lens)
    return segmented(path, raw, read_colour(path, raw.shape), file, lens, background)


def _from_cloud(path: Path, background: Collection[int], wanted: Masks) -> Recording:
    cloud = read_cloud(path, None if wanted is None else wanted == "true")
    valid = np.isfinite(cloud.points[:, 0])
    if not valid.any():
        raise TaskError("no point has a position", path)
    spread = np.median(np.linalg.norm(cloud.points[valid] - np.median(cloud.points[valid], axis=0), axis=1))
    unit = DepthUnit(0.001 if spread > 10 else 1.0)  # No table top is 10 m across, or 10 mm.
    if cloud.labels is None:
        observation = _unlabelled(path, cloud, unit.metres, background)
    else:
        observation = _photographed(path, cloud, unit.metres, cloud.labels, object_ids(path, cloud.labels, background))
    doubts = []
    if (extent := Extent.of(observation)) and extent.misfit(1.0) > GIVEN:
        words = f"with positions in {unit}, {extent.at(1.0)}; save the cloud in metres or millimetres"
        doubts.append(Place(str(path)).say(words))
    recording = Recording(observation, unit, doubts)
    return as_found(path, recording) if cloud.labels is None else recording


def _unlabelled(path: Path, cloud: LabelledCloud, scale: float, background: Collection[int]) -> Observation:
    """The colours take the labels' place on the way into an image."""
    packed = np.zeros(len(cloud.points), np.int64) if cloud.colours is None else cloud.colours
    seen = _photographed(path, cloud, scale, packed, {})
    colour = None if cloud.colours is None else (seen.masks.clip(0)[..., None] >> (16, 8, 0)).astype(np.uint8)
    camera, depth = replace(seen.camera, pose=np.eye(4)), seen.depth
    masks = found_masks(path, replace(seen, camera=camera, colour=colour))
    ids = object_ids(path, masks, {*background, 0, TABLE})
    pose = table_under(path, unproject(depth, camera)[depth > 0], masks[depth > 0], ids).camera_pose()
    return Observation(depth, masks, ids, replace(camera, pose=pose), colour=colour)


def _photographed(path: Path, cloud: LabelledCloud, scale: float, marks: Array, ids: Mapping[str, int]) -> Observation:
    valid = np.isfinite(cloud.points[:, 0])
    points, labels = cloud.points[valid] * scale, marks[valid]

    grid = cloud.points.reshape(-1, cloud.width, 3) * scale
    if min(grid.shape[:2]) > 1 and (camera := fit_camera(grid)):
        camera = replace(camera, pose=table_under(path, points, labels, ids).camera_pose())
        depth = np.nan_to_num(grid[..., 2]).clip(0).astype(np.float32)
        return Observation(depth, marks.reshape(depth.shape), ids, camera)

    points = points - np.nan_to_num(cloud.viewpoint, posinf=0, neginf=0) * scale
    subject = np.isin(labels, list(ids.values()))
    in_view = np.mean(np.abs(points[:, :2]).max(axis=1) < 2 * points[:, 2]) > 0.95
    table = find_table(*split(points, labels, ids)) if in_view else None
    if table is not None and table.height(np.zeros(3)) > LOWEST_CAMERA:
        to_base = view = table.camera_pose()
        points = points @ to_base[:3, :3].T + to_base[:3, 3]
    else:
        to_base = table_under(path, points, labels, ids, camera_frame=False).camera_pose()
        points = points @ to_base[:3, :3].T + to_base[:3, 3]
        aim = points[subject] if subject.any() else points
        sensed = to_base[2, 3] > LOWEST_CAMERA
        view = Camera.looking(to_base[:3, 3], np.median(aim, axis=0)).pose if sensed else best_view(aim)
    picture = photograph(points, labels, subject, view)
    if picture is None:
        raise TaskError("too few points to make a depth image", path)
    depth, masks, camera = picture
    return Observation(depth, masks, ids, camera)
