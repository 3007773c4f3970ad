"""A camera's file, as we write it or as Open3D, ROS, OpenCV, RealSense or BOP does."""

from __future__ import annotations

import difflib
from dataclasses import astuple, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bt_exec.robot.observation import Array, Camera
from bt_exec.vision.camera_check import RIGID
from bt_exec.vision.files.depth_unit import UNIT_KEYS, DepthUnit
from bt_exec.vision.files.distortion import distortion_doubt
from bt_exec.vision.files.settings import Settings, read_settings
from bt_exec.vision.files.stray_keys import stray_keys
from bt_exec.vision.lens import intrinsics, resized

VERSION = 1
_NAMES = (("fx",), ("fy",), ("cx", "ppx"), ("cy", "ppy"))
_MATRICES = ("intrinsic_matrix", "cam_k", "camera_matrix", "k", "intrinsic", "intrinsics")
_SECTIONS = ("intrinsic", "intrinsics", "camera_info", "camera")
_EXTRINSICS = ("extrinsic", "cam_r_w2c", "cam_t_w2c")


@dataclass(frozen=True, eq=False)
class CameraFile:
    settings: Settings
    camera: Camera  # whose pose is as written and not yet checked, or the identity
    lens_key: str  # where the focal lengths are written
    extrinsic: Array | None  # (4, 4), metres: from the camera to another tool's world, whose z need not be up
    warnings: list[str]
    unit: DepthUnit | None = None  # a bag's, which is not among the settings

    @property
    def posed(self) -> bool:
        return "pose" in self.settings


def read_camera(path: Path, shape: tuple[int, ...]) -> CameraFile:
    """The camera of an (H, W) depth image."""
    settings = _unwrapped(read_settings(path))
    if type(settings.values.get("version")) in (int, float) and settings.number("version") > VERSION:
        version = settings.number("version")
        raise settings.place("version").error(f"it is of version {version:g}, and this bt-exec reads {VERSION}")
    warnings = stray_keys(settings, (*_EXTRINSICS, *_MATRICES))
    matrix = None if _has_ours(settings) else settings.first(*_MATRICES)
    camera = _from_matrix(settings, matrix) if matrix else _from_names(settings)
    for other in () if matrix else filter(settings.__contains__, _MATRICES):
        if (lens := _pinhole(settings.numbers(other))) and not np.allclose(
            astuple(lens)[:4], astuple(camera)[:4], 0.01
        ):
            warnings.append(settings.place(other).say(f"{other} disagrees with {intrinsics(camera)}, which are used"))
    camera = _fitted(settings, camera, shape, foreign=matrix is not None)
    warnings += distortion_doubt(settings, camera, shape)
    if "pose" in settings:
        if (pose := settings.numbers("pose")) is None or len(pose) != 16:
            raise settings.place("pose").error(f"{RIGID}, but it is not 4 rows of 4 finite numbers")
        return CameraFile(settings, replace(camera, pose=pose.reshape(4, 4)), matrix or "fx", None, warnings)
    if not matrix and (key := settings.first(*_EXTRINSICS)):
        warnings.append(settings.place(key).say(f"{key} is ignored beside fx and fy; a pose is read from 'pose'"))
    return CameraFile(settings, camera, matrix or "fx", _extrinsic(settings) if matrix else None, warnings)


def _has_ours(settings: Settings) -> bool:
    return all(settings.first(*names) for names in _NAMES)


def _unwrapped(settings: Settings) -> Settings:
    """One camera's keys, out of BOP's entry for each image, Open3D's trajectory, or a section of their own."""
    values = settings.values
    if _has_ours(settings):
        return settings
    entries: Any = [value for key, value in values.items() if key.isdigit()] or values.get("parameters")
    if isinstance(entries, list) and entries and all(isinstance(entry, dict) for entry in entries):
        shared = {key: value for key, value in entries[0].items() if all(each.get(key) == value for each in entries)}
        values = shared | {key: value for key, value in values.items() if not key.isdigit() and key != "parameters"}
        if any(key in entries[0] and key not in values for key in (*_MATRICES, *UNIT_KEYS, "fx", "fy", "cx", "cy")):
            raise settings.place(None).error(f"its {len(entries)} images have different cameras; keep only this one's")
        if any(key in entries[0] and key not in values for key in _EXTRINSICS):
            values = {key: value for key, value in values.items() if key not in _EXTRINSICS}
    for section in _SECTIONS:
        if isinstance(inner := values.get(section), dict) and "data" not in inner:
            values = {key: value for key, value in values.items() if key != section} | inner
    return replace(settings, values=values)


def _from_names(settings: Settings) -> Camera:
    numbers = []
    for names in _NAMES:
        if (key := settings.first(*names)) is None:
            spare = [key for key in settings.values if not any(key in known for known in _NAMES)]
            close = difflib.get_close_matches(names[0], spare, 1, 0.5)
            hint = f" (is {close[0]!r} meant for it?)" if close else ""
            needs = "a camera needs fx, fy, cx and cy, in pixels, or an intrinsic_matrix, camera_matrix, K or cam_K"
            raise settings.place(close[0] if close else None).error(f"{names[0]} is missing{hint}; {needs}")
        numbers.append(settings.number(key, positive=key[0] == "f"))
    fx, fy, cx, cy = numbers
    return Camera(fx, fy, cx, cy, np.eye(4))


def _from_matrix(settings: Settings, key: str) -> Camera:
    numbers = settings.numbers(key)
    if camera := _pinhole(numbers):
        return camera
    if numbers is not None and len(numbers) == 9 and not numbers.any():
        raise settings.place(key).error(f"{key} is all zeros, so the camera is not calibrated")
    raise settings.place(key).error(f"{key} must be the 9 numbers fx 0 cx, 0 fy cy, 0 0 1, by rows or by columns")


def _pinhole(numbers: Array | None) -> Camera | None:
    """The zeros show whether the matrix is by rows or, as Open3D writes it, by columns."""
    for matrix in () if numbers is None or len(numbers) != 9 else (numbers.reshape(3, 3), numbers.reshape(3, 3).T):
        (fx, skew, cx), (shear, fy, cy), last = matrix.tolist()
        if np.allclose(last, (0, 0, 1)) and min(fx, fy) > 0 and abs(skew) + abs(shear) < 0.01 * fx:
            return Camera(fx, fy, cx, cy, np.eye(4))
    return None


def _fitted(settings: Settings, camera: Camera, shape: tuple[int, ...], foreign: bool) -> Camera:
    """Through ROS's region of interest and binning, and checked against the size that the file states."""
    keys = [settings.first(side, f"image_{side}" if foreign else side) for side in ("width", "height")]
    size = np.array([settings.number(key) if key else actual for key, actual in zip(keys, shape[::-1], strict=True)])
    if foreign and tuple(size) != shape[::-1]:
        if isinstance(roi := settings.values.get("roi"), dict) and roi.get("width") and roi.get("height"):
            region = replace(settings, values={"x_offset": 0, "y_offset": 0} | roi)
            left, top = region.number("x_offset", False), region.number("y_offset", False)
            camera = replace(camera, cx=camera.cx - left, cy=camera.cy - top)
            size = np.array([region.number("width"), region.number("height")])
        if settings.values.get("binning_x") and settings.values["binning_x"] == settings.values.get("binning_y"):
            camera, size = resized(camera, 1 / settings.number("binning_x")), size // settings.number("binning_x")
    if tuple(size) == shape[::-1]:
        return camera
    cause = f"it is for a {size[0]:g}x{size[1]:g} image, but the depth image is {shape[1]}x{shape[0]}"
    advice = "use the intrinsics of the depth image's own stream"
    if abs(size[1] * shape[1] - size[0] * shape[0]) <= 2 * size[0] and size[0]:
        mended = resized(camera, shape[1] / size[0])
        # With a centre that suits the depth image already, only the stated size is wrong.
        if abs(mended.cx - shape[1] / 2) < abs(camera.cx - shape[1] / 2):
            advice = f"if that was only resized, write {intrinsics(mended)}, width {shape[1]}, height {shape[0]}"
        else:
            advice = "the intrinsics suit the depth image, so correct the width and height"
    raise settings.place(keys[0] or keys[1]).error(f"{cause}; {advice}")


def _extrinsic(settings: Settings) -> Array | None:
    """Both tools write the world's pose in the camera: Open3D by columns, and BOP in millimetres."""
    if (key := settings.first(*_EXTRINSICS)) is None:
        return None
    whole, turn, shift = (settings.numbers(each) for each in _EXTRINSICS)
    matrix = np.eye(4)
    if whole is not None and len(whole) == 16:
        matrix = whole.reshape(4, 4).T if not whole[[3, 7, 11]].any() else whole.reshape(4, 4)
    elif turn is not None and shift is not None and (len(turn), len(shift)) == (9, 3):
        matrix[:3, :3], matrix[:3, 3] = turn.reshape(3, 3), shift / 1000
    else:
        needs = "extrinsic must be 16 numbers" if key == "extrinsic" else "cam_R_w2c must be 9 numbers, and cam_t_w2c 3"
        raise settings.place(key).error(needs)
    return None if np.allclose(matrix, np.eye(4)) else np.linalg.pinv(matrix)
