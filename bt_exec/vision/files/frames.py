"""Recorded frames as observations: a folder of images, or a PCD or PLY file. Masks that they lack are found."""

from __future__ import annotations

import os
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from bt_exec.planning import TaskError
from bt_exec.planning.errors import Place
from bt_exec.robot.observation import Array, Camera, Observation
from bt_exec.vision.camera_check import CameraWarning, check_recorded
from bt_exec.vision.conventions import pose_fault
from bt_exec.vision.evidence import TableView
from bt_exec.vision.files.camera_file import CameraFile
from bt_exec.vision.files.depth_unit import DepthUnit, choose_unit
from bt_exec.vision.files.folder import read_colour, read_folder, read_masks
from bt_exec.vision.files.point_clouds import LabelledCloud, read_cloud
from bt_exec.vision.files.virtual_camera import best_view, fit_camera, photograph
from bt_exec.vision.lens import LensFault, lens_fault
from bt_exec.vision.segmentation.still import TABLE, find_masks
from bt_exec.vision.table import Plane, find_table
from bt_exec.vision.units import GIVEN, Extent

Masks = Literal["true", "found"] | None  # the frame's own, or found; None for its own if it has any

MOST_OBJECTS = 100
LOWEST_CAMERA = 0.1  # metres above the table; an origin below this is a robot's or a room's, not the sensor's


@dataclass(frozen=True, eq=False)
class Recording:
    """A frame, and how it was read."""

    observation: Observation
    unit: DepthUnit
    warnings: list[str]
    found: bool = False  # whether the masks are the segmenter's


def read_frame(path: str | os.PathLike[str], background: Collection[int] = (0, 1)) -> Observation:
    """A recorded frame, with z up, and the table at z = 0 unless the frame gives its camera's pose.

    Every mask id not in `background` names an object. A frame with no masks has them found.
    A doubt about the camera is a `CameraWarning`.
    """
    recording = read_recording(Path(path), background)
    for words in recording.warnings:
        warnings.warn(words, CameraWarning, stacklevel=2)
    return recording.observation


def read_recording(path: Path, background: Collection[int] = (0, 1), masks: Masks = None) -> Recording:
    """`read_frame`, with the doubts returned."""
    try:
        return (_from_folder if path.is_dir() else _from_cloud)(path, background, masks)
    except OSError as error:
        raise TaskError(error.strerror or "cannot be read", error.filename or path) from None


def unproject(depth: Array, camera: Camera) -> Array:
    """Each pixel's point, (H, W, 3), metres, in the frame that the camera's pose leads to."""
    rows, columns = np.indices(depth.shape)
    rays = np.stack([(columns - camera.cx) / camera.fx, (rows - camera.cy) / camera.fy, np.ones(depth.shape)], axis=-1)
    return (rays * depth[..., None]) @ camera.pose[:3, :3].T + camera.pose[:3, 3]


def _from_folder(path: Path, background: Collection[int], wanted: Masks) -> Recording:
    raw, file = read_folder(path)
    lens = lens_fault(file.camera, raw.shape)
    if lens and lens.certain:
        raise file.settings.place(file.lens_key).error(lens.words)
    if wanted != "found" and (masks := read_masks(path, raw.shape, needed=wanted == "true")) is not None:
        return _calibrated(path, Observation(raw, masks, _ids(path, masks, background), file.camera), file, lens)
    colour, camera = read_colour(path, raw.shape), (lens and lens.mended) or file.camera
    bare = Observation(raw, np.zeros(raw.shape, np.int64), {}, camera, colour=colour)
    masks = _find(path, replace(bare, depth=raw * np.float32(choose_unit(file.settings, bare)[0].metres)))
    ids = _ids(path, masks, {*background, 0, TABLE})
    return _as_found(path, _calibrated(path, replace(bare, masks=masks, ids=ids, camera=file.camera), file, lens))


def _calibrated(path: Path, frame: Observation, file: CameraFile, lens: LensFault | None) -> Recording:
    """From a frame whose depth is in its file's unit."""
    raw, masks, ids, camera, place = frame.depth, frame.masks, frame.ids, frame.camera, file.settings.place
    # The objects' size tells the unit, and through a wrong lens they have the wrong size.
    unit, doubts = choose_unit(file.settings, Observation(raw, masks, ids, (lens and lens.mended) or camera))
    doubts, depth = file.warnings + doubts, raw * np.float32(unit.metres)
    observation = replace(frame, depth=depth)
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
        observation = _photographed(path, cloud, unit.metres, cloud.labels, _ids(path, cloud.labels, background))
    doubts = []
    if (extent := Extent.of(observation)) and extent.misfit(1.0) > GIVEN:
        words = f"with positions in {unit}, {extent.at(1.0)}; save the cloud in metres or millimetres"
        doubts.append(Place(str(path)).say(words))
    recording = Recording(observation, unit, doubts)
    return _as_found(path, recording) if cloud.labels is None else recording


def _unlabelled(path: Path, cloud: LabelledCloud, scale: float, background: Collection[int]) -> Observation:
    """The colours take the labels' place on the way into an image."""
    packed = np.zeros(len(cloud.points), np.int64) if cloud.colours is None else cloud.colours
    seen = _photographed(path, cloud, scale, packed, {})
    colour = None if cloud.colours is None else (seen.masks.clip(0)[..., None] >> (16, 8, 0)).astype(np.uint8)
    camera, depth = replace(seen.camera, pose=np.eye(4)), seen.depth
    masks = _find(path, replace(seen, camera=camera, colour=colour))
    ids = _ids(path, masks, {*background, 0, TABLE})
    pose = _table(path, unproject(depth, camera)[depth > 0], masks[depth > 0], ids).camera_pose()
    return Observation(depth, masks, ids, replace(camera, pose=pose), colour=colour)


def _find(path: Path, frame: Observation) -> Array:
    """The masks. A unit or a pose that is wrong is named afterwards, from the objects, and so must not hide them."""
    distance, camera = float(np.median(frame.depth[frame.depth > 0])), frame.camera
    zoom = np.float32(1 if 0.25 < distance < 3 else 1 / distance)
    camera = replace(camera, pose=np.eye(4)) if pose_fault(camera.pose) else camera
    if (masks := find_masks(replace(frame, depth=frame.depth * zoom, camera=camera))) is None:
        raise TaskError("found no table, and so no objects on one", path)
    return masks


def _as_found(path: Path, recording: Recording) -> Recording:
    words = "there is no colour, so the masks are from depth alone, and things that are flush count as one"
    doubts = [Place(str(path)).say(words)] * (recording.observation.colour is None)
    return replace(recording, warnings=recording.warnings + doubts, found=True)


def _photographed(path: Path, cloud: LabelledCloud, scale: float, marks: Array, ids: Mapping[str, int]) -> Observation:
    valid = np.isfinite(cloud.points[:, 0])
    points, labels = cloud.points[valid] * scale, marks[valid]

    grid = cloud.points.reshape(-1, cloud.width, 3) * scale
    if min(grid.shape[:2]) > 1 and (camera := fit_camera(grid)):
        camera = replace(camera, pose=_table(path, points, labels, ids).camera_pose())
        depth = np.nan_to_num(grid[..., 2]).clip(0).astype(np.float32)
        return Observation(depth, marks.reshape(depth.shape), ids, camera)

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


def _split(points: Array, labels: Array, ids: Mapping[str, int]) -> tuple[Array, list[Array]]:
    return points[~np.isin(labels, list(ids.values()))], [points[labels == label] for label in ids.values()]


def _table(path: Path, points: Array, labels: Array, ids: Mapping[str, int], camera_frame: bool = True) -> Plane:
    table = find_table(*_split(points, labels, ids), camera_frame=camera_frame)
    if table is None:
        raise TaskError("found no table under the objects; is the table's mask id among the background ids?", path)
    return table
