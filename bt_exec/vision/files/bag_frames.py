"""A bag's frame, taken through the same checks as a folder's."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from bt_exec.planning import TaskError
from bt_exec.planning.errors import Place
from bt_exec.robot.observation import Camera, Observation
from bt_exec.vision.evidence import wall_sign
from bt_exec.vision.files.bags import BagChoice, BagFrame, is_realsense
from bt_exec.vision.files.camera_file import CameraFile
from bt_exec.vision.files.depth_unit import choose_unit
from bt_exec.vision.files.distortion import distortion_doubt
from bt_exec.vision.files.realsense_bag import read_realsense
from bt_exec.vision.files.recording import NoTable, Recording, checked_lens, segmented
from bt_exec.vision.files.ros_bag import read_ros
from bt_exec.vision.files.settings import Settings

_DARK = 40  # of 255: all but the brightest twentieth of a picture is below this before the exposure has settled


def from_bag(path: Path, background: Collection[int], choice: BagChoice) -> Recording:
    """A camera may point anywhere while it records, so a frame with no table is a warning, and has no objects."""
    frame, say = _read(path, choice), Place(str(path)).say
    raw, colour, name = frame.depth, frame.colour, f"frame {frame.choice.frame}"
    if not raw.any():
        raise TaskError(f"no pixel of {name} has a depth; choose another with --frame", path)
    settings, doubts = Settings(frame.distortion, path, ""), [say(doubt) for doubt in frame.doubts]
    if colour is not None and np.percentile(colour[::4, ::4], 95) < _DARK:
        doubts.append(say(f"{name} is dark, as a camera's first are; choose a later one with --frame"))
    doubts += distortion_doubt(settings, frame.camera, raw.shape)
    file = CameraFile(settings, frame.camera, "fx", None, doubts, frame.unit)
    lens = checked_lens(file, raw.shape)
    why = ""
    with suppress(NoTable):
        recording = segmented(path, raw, colour, file, lens, background)
        if not (wall := wall_sign(recording.observation.camera.pose[2, 3], recording.observation.depth)):
            return replace(recording, bag=frame.choice)
        why = f": {wall}"

    level = replace(frame.camera, pose=Camera.looking(np.zeros(3), np.array([1.0, 0.0, 0.0])).pose)
    bare = Observation(raw, np.zeros(raw.shape, np.int64), {}, level, colour=colour)
    doubts = [*doubts, *choose_unit(settings, bare, frame.unit)[1], *([say(lens.words)] if lens else [])]
    doubts.append(say(f"{name} shows no table, and so no objects on one{why}; --picture draws what it does show"))
    observation = replace(bare, depth=raw * np.float32(frame.unit.metres))
    return Recording(observation, frame.unit, doubts, found=True, bag=frame.choice, table=False)


def _read(path: Path, choice: BagChoice) -> BagFrame:
    if choice.frame is not None and choice.frame < 0:
        raise TaskError(f"frames are counted from 0, so there is no frame {choice.frame}", path)
    if choice.depth_scale is not None and not 1e-9 < choice.depth_scale <= 1:
        raise TaskError(f"the depth scale is the metres in one unit, such as 0.001, not {choice.depth_scale:g}", path)
    try:
        return (read_realsense if is_realsense(path) else read_ros)(path, choice)
    except (ValueError, ImportError) as error:
        raise TaskError(str(error), path) from None
