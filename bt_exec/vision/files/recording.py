"""The steps from images to a checked observation, whichever kind of file they came from."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bt_exec.planning import TaskError
from bt_exec.planning.errors import Place
from bt_exec.robot.observation import Array, Camera, Observation
from bt_exec.vision.camera_check import check_recorded
from bt_exec.vision.conventions import pose_fault
from bt_exec.vision.evidence import TableView
from bt_exec.vision.files.bags import BagChoice
from bt_exec.vision.files.camera_file import CameraFile
from bt_exec.vision.files.depth_unit import DepthUnit, choose_unit
from bt_exec.vision.lens import LensFault, lens_fault
from bt_exec.vision.segmentation.still import TABLE, find_masks
from bt_exec.vision.table import Plane, find_table

MOST_OBJECTS = 100


class NoTable(TaskError):
    """A frame was read, and shows no table."""


@dataclass(frozen=True, eq=False)
class Recording:
    """A frame, and how it was read."""

    observation: Observation
    unit: DepthUnit
    warnings: list[str]
    found: bool = False  # whether the masks are the segmenter's
    bag: BagChoice | None = None  # the frame and the topics, if it is from a bag
    table: bool = True  # False only for a bag's frame, whose camera is then taken to be level, at the origin


def checked_lens(file: CameraFile, shape: tuple[int, ...]) -> LensFault | None:
    """What is odd about the lens. What is impossible is raised."""
    lens = lens_fault(file.camera, shape)
    if lens and lens.certain:
        raise file.settings.place(file.lens_key).error(lens.words)
    return lens


def segmented(
    path: Path, raw: Array, colour: Array | None, file: CameraFile, lens: LensFault | None, background: Collection[int]
) -> Recording:
    """From depth in its file's unit, with no masks."""
    bare = Observation(raw, np.zeros(raw.shape, np.int64), {}, (lens and lens.mended) or file.camera, colour=colour)
    unit, _ = choose_unit(file.settings, bare, file.unit)
    masks = found_masks(path, replace(bare, depth=raw * np.float32(unit.metres)))
    ids = object_ids(path, masks, {*background, 0, TABLE})
    return as_found(path, calibrated(path, replace(bare, masks=masks, ids=ids, camera=file.camera), file, lens))


def unproject(depth: Array, camera: Camera) -> Array:
    """Each pixel's point, (H, W, 3), metres, in the frame that the camera's pose leads to."""
    rows, columns = np.indices(depth.shape)
    rays = np.stack([(columns - camera.cx) / camera.fx, (rows - camera.cy) / camera.fy, np.ones(depth.shape)], axis=-1)
    return (rays * depth[..., None]) @ camera.pose[:3, :3].T + camera.pose[:3, 3]


def calibrated(path: Path, frame: Observation, file: CameraFile, lens: LensFault | None) -> Recording:
    """From a frame whose depth is in its file's unit."""
    raw, masks, ids, camera, place = frame.depth, frame.masks, frame.ids, frame.camera, file.settings.place
    # The objects' size tells the unit, and through a wrong lens they have the wrong size.
    unit, doubts = choose_unit(file.settings, Observation(raw, masks, ids, (lens and lens.mended) or camera), file.unit)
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
    pose = table_under(path, unproject(depth, camera)[depth > 0], masks[depth > 0], ids).camera_pose()
    return Recording(replace(observation, camera=replace(camera, pose=pose)), unit, doubts)


def found_masks(path: Path, frame: Observation) -> Array:
    """The masks. A unit or a pose that is wrong is named afterwards, from the objects, and so must not hide them."""
    distance, camera = float(np.median(frame.depth[frame.depth > 0])), frame.camera
    zoom = np.float32(1 if 0.25 < distance < 3 else 1 / distance)
    camera = replace(camera, pose=np.eye(4)) if pose_fault(camera.pose) else camera
    if (masks := find_masks(replace(frame, depth=frame.depth * zoom, camera=camera))) is None:
        raise NoTable("found no table, and so no objects on one", path)
    return masks


def as_found(path: Path, recording: Recording) -> Recording:
    words = "there is no colour, so the masks are from depth alone, and things that are flush count as one"
    doubts = [Place(str(path)).say(words)] * (recording.observation.colour is None)
    return replace(recording, warnings=recording.warnings + doubts, found=True)


def object_ids(path: Path, masks: Array, background: Collection[int]) -> dict[str, int]:
    """Segmentation tools mark what they left unlabelled with -1, in a signed field or an unsigned one."""
    found = [int(label) for label in np.unique(masks) if label not in background and 0 <= label < 2**31]
    if len(found) > MOST_OBJECTS:
        raise TaskError(f"{len(found)} different mask ids; a frame may hold {MOST_OBJECTS} objects", path)
    return {str(label): label for label in found}


def split(points: Array, labels: Array, ids: Mapping[str, int]) -> tuple[Array, list[Array]]:
    return points[~np.isin(labels, list(ids.values()))], [points[labels == label] for label in ids.values()]


def table_under(path: Path, points: Array, labels: Array, ids: Mapping[str, int], camera_frame: bool = True) -> Plane:
    table = find_table(*split(points, labels, ids), camera_frame=camera_frame)
    if table is None:
        raise NoTable("found no table under the objects; is the table's mask id among the background ids?", path)
    return table
