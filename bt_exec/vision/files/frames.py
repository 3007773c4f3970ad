"""Recorded frames as observations: a folder of images, or a labelled PCD or PLY file."""

from __future__ import annotations

import os
import warnings
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bt_exec.planning import TaskError
from bt_exec.planning.errors import Place
from bt_exec.robot.observation import Array, Camera, Observation
from bt_exec.vision.camera_check import CameraWarning, check_recorded
from bt_exec.vision.conventions import pose_fault
from bt_exec.vision.evidence import TableView
from bt_exec.vision.files.depth_unit import DepthUnit, choose_unit
from bt_exec.vision.files.folder import read_folder
from bt_exec.vision.files.point_clouds import LabelledCloud, read_cloud
from bt_exec.vision.files.virtual_camera import best_view, fit_camera, photograph
from bt_exec.vision.lens import lens_fault
from bt_exec.vision.table import Plane, find_table
from bt_exec.vision.units import GIVEN, Extent

MOST_OBJECTS = 100
LOWEST_CAMERA = 0.1  # metres above the table; an origin below this is a robot's or a room's, not the sensor's


@dataclass(frozen=True, eq=False)
class Recording:
    """A frame, and how it was read."""

    observation: Observation
    unit: DepthUnit
    warnings: list[str]


def read_frame(path: str | os.PathLike[str], background: Collection[int] = (0, 1)) -> Observation:
    """A recorded frame, with z up, and the table at z = 0 unless the frame gives its camera's pose.

    Every mask id not in `background` names an object. A doubt about the camera is a `CameraWarning`.
    """
    recording = read_recording(Path(path), background)
    for words in recording.warnings:
        warnings.warn(words, CameraWarning, stacklevel=2)
    return recording.observation


def read_recording(path: Path, background: Collection[int] = (0, 1)) -> Recording:
    """`read_frame`, with the doubts returned."""
    try:
        return _from_folder(path, background) if path.is_dir() else _from_cloud(path, background)
    except OSError as error:
        raise TaskError(error.strerror or "cannot be read", error.filename or path) from None


def unproject(depth: Array, camera: Camera) -> Array:
    """Each pixel's point, (H, W, 3), metres, in the frame that the camera's pose leads to."""
    rows, columns = np.indices(depth.shape)
    rays = np.stack([(columns - camera.cx) / camera.fx, (rows - camera.cy) / camera.fy, np.ones(depth.shape)], axis=-1)
    return (rays * depth[..., None]) @ camera.pose[:3, :3].T + camera.pose[:3, 3]


def _from_folder(path: Path, background: Collection[int]) -> Recording:
    raw, masks, file = read_folder(path)
    camera, ids, place = file.camera, _ids(path, masks, background), file.settings.place
    lens = lens_fault(camera, raw.shape)
    if lens and lens.certain:
        raise place(file.lens_key).error(lens.words)
    # The objects' size tells the unit, and through a wrong lens they have the wrong size.
    unit, doubts = choose_unit(file.settings, Observation(raw, masks, ids, (lens and lens.mended) or camera))
    doubts, depth = file.warnings + doubts, raw * np.float32(unit.metres)
    observation = Observation(depth, masks, ids, camera)
    if file.posed:
        if finding := check_recorded(observation):
            where = place(file.lens_key if finding.about == "fx" else "pose")
            if finding.certain:
                raise where.error(finding.words)
            doubts.append(where.say(finding.words))
        return Recording(observation, unit, doubts)

    doubts += [place(file.lens_key).say(lens.words)] if lens else []
    if (pose := file.extrinsic) is not None:
        view = None if pose_fault(pose) else TableView.of(observation)
        if view and (stance := view.under(pose)).level and stance.near:
            return Recording(replace(observation, camera=replace(camera, pose=pose)), unit, doubts)
        words = "the extrinsics lead to no frame with a level table near its origin, so the table is found without them"
        doubts.append(place(file.settings.first("extrinsic", "cam_r_w2c")).say(words))
    pose = _table(path, unproject(depth, camera)[depth > 0], masks[depth > 0], ids).camera_pose()
    return Recording(replace(observation, camera=replace(camera, pose=pose)), unit, doubts)


def _from_cloud(path: Path, background: Collection[int]) -> Recording:
    cloud = read_cloud(path)
    valid = np.isfinite(cloud.points[:, 0])
    if not valid.any():
        raise TaskError("no point has a position", path)
    spread = np.median(np.linalg.norm(cloud.points[valid] - np.median(cloud.points[valid], axis=0), axis=1))
    unit = DepthUnit(0.001 if spread > 10 else 1.0)  # No table top is 10 m across, or 10 mm.
    observation = _photographed(path, cloud, unit.metres, background)
    if (extent := Extent.of(observation)) and extent.misfit(1.0) > GIVEN:
        words = f"with positions in {unit}, {extent.at(1.0)}; save the cloud in metres or millimetres"
        return Recording(observation, unit, [Place(str(path)).say(words)])
    return Recording(observation, unit, [])


def _photographed(path: Path, cloud: LabelledCloud, scale: float, background: Collection[int]) -> Observation:
    valid = np.isfinite(cloud.points[:, 0])
    points, labels, ids = cloud.points[valid] * scale, cloud.labels[valid], _ids(path, cloud.labels, background)

    grid = cloud.points.reshape(-1, cloud.width, 3) * scale
    if min(grid.shape[:2]) > 1 and (camera := fit_camera(grid)):
        camera = replace(camera, pose=_table(path, points, labels, ids).camera_pose())
        depth = np.nan_to_num(grid[..., 2]).clip(0).astype(np.float32)
        return Observation(depth, cloud.labels.reshape(depth.shape), ids, camera)

    points = points - np.nan_to_num(cloud.viewpoint, posinf=0, neginf=0) * scale
    subject = np.isin(labels, list(ids.values()))
    in_view = np.mean(np.abs(points[:, :2]).max(axis=1) < 2 * points[:, 2]) > 0.95
    table = find_table(*_split(points, labels, ids)) if in_view else None
    if table is not None and table.height(np.zeros(3)) > LOWEST_CAMERA:
        to_base = view = table.camera_pose()
        points = points @ to_base[:3, :3].T + to_base[:3, 3]
    else:
        to_base = _table(path, points, labels, ids, camera_frame=False).camera_pose()
        points = points @ to_base[:3, :3].T + to_base[:3, 3]
        aim = points[subject] if subject.any() else points
        sensed = to_base[2, 3] > LOWEST_CAMERA
        view = Camera.looking(to_base[:3, 3], np.median(aim, axis=0)).pose if sensed else best_view(aim)
    picture = photograph(points, labels, subject, view)
    if picture is None:
        raise TaskError("too few points to make a depth image", path)
    depth, masks, camera = picture
    return Observation(depth, masks, ids, camera)


def _ids(path: Path, masks: Array, background: Collection[int]) -> dict[str, int]:
    """Segmentation tools mark what they left unlabelled with -1, in a signed field or an unsigned one."""
    found = [int(label) for label in np.unique(masks) if label not in background and 0 <= label < 2**31]
    if len(found) > MOST_OBJECTS:
        raise TaskError(f"{len(found)} different mask ids; a frame may hold {MOST_OBJECTS} objects", path)
    return {str(label): label for label in found}


def _split(points: Array, labels: Array, ids: dict[str, int]) -> tuple[Array, list[Array]]:
    return points[~np.isin(labels, list(ids.values()))], [points[labels == label] for label in ids.values()]


def _table(path: Path, points: Array, labels: Array, ids: dict[str, int], camera_frame: bool = True) -> Plane:
    table = find_table(*_split(points, labels, ids), camera_frame=camera_frame)
    if table is None:
        raise TaskError("found no table under the objects; is the table's mask id among the background ids?", path)
    return table
