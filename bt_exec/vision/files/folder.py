"""A recorded frame as a folder of depth.png, mask.png and camera.json."""

from __future__ import annotations

import difflib
import io
import json
import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from bt_exec.planning import TaskError
from bt_exec.robot.observation import Array, Camera

VERSION = 1
NEAREST, FARTHEST = 0.05, 20.0  # metres: a typical depth outside these means that its unit is wrong
_KEYS = ("fx", "fy", "cx", "cy", "depth_scale", "pose", "width", "height", "version")


def read_folder(folder: Path) -> tuple[Array, Array, Camera, bool]:
    """The depth in metres, the masks, the camera, and whether its pose was given."""
    depth_path, mask_path, camera_path = (_find(folder, name) for name in ("depth.png", "mask.png", "camera.json"))
    raw, masks, settings = _read_image(depth_path), _read_image(mask_path), _read_settings(camera_path)
    if raw.dtype.itemsize == 1:
        raise TaskError("depth must be a 16-bit image, and this one has only 8 bits", depth_path)
    size = f"{raw.shape[1]}x{raw.shape[0]}"
    if masks.shape != raw.shape:
        raise TaskError(f"it is {masks.shape[1]}x{masks.shape[0]}, but the depth image is {size}", mask_path)
    if (settings.get("height", raw.shape[0]), settings.get("width", raw.shape[1])) != raw.shape:
        raise TaskError(f"its width and height are not those of the depth image, {size}", camera_path)

    def number(key: str, positive: bool = True) -> float:
        value = settings.get(key)
        if value is None:
            raise TaskError(f"{key} is missing; a camera needs fx, fy, cx and cy, in pixels", camera_path)
        if type(value) not in (int, float) or not (1e-9 if positive else -1e9) < value < 1e9:
            kind = "a positive number" if positive else "a number"
            raise TaskError(f"{key} must be {kind}, not {json.dumps(value):.40}", camera_path)
        return float(value)

    if "version" in settings and number("version") > VERSION:
        raise TaskError(f"it is of version {settings['version']}, and this bt-exec reads {VERSION}", camera_path)
    # A saturated pixel is how some drivers say "no return".
    depth = np.where(np.isfinite(raw) & (raw > 0) & (raw != 65535), raw, 0).astype(np.float32)
    if not depth.any():
        raise TaskError("no pixel has a depth", depth_path)
    typical = float(np.median(depth[depth > 0]))
    scale = number("depth_scale") if "depth_scale" in settings else 0.001 if typical > FARTHEST else 1.0
    scale = min(scale, 1 / scale)  # RealSense gives metres to a unit, 0.001; open3d gives units to a metre, 1000.
    if not NEAREST < typical * scale < FARTHEST:
        raise TaskError(
            f"with a depth_scale of {scale:g} the scene is {typical * scale:g} m away; "
            "it should be 0.001 for millimetres and 1 for metres",
            camera_path,
        )
    posed = settings.get("pose") is not None
    pose = _pose(camera_path, settings["pose"]) if posed else np.eye(4)
    camera = Camera(number("fx"), number("fy"), number("cx", False), number("cy", False), pose)
    return depth * np.float32(scale), np.nan_to_num(masks).astype(np.int64), camera, posed


def _find(folder: Path, name: str) -> Path:
    stem, suffix = name.split(".")
    spellings = [name, f"{stem}.tif", f"{stem}.tiff", f"{stem}.npy"] if suffix == "png" else [name]
    present = {path.name.lower(): path for path in sorted(folder.iterdir())}
    for spelling in spellings:
        if spelling in present:
            return present[spelling]
    raise TaskError("no such file; a frame's folder holds depth.png, mask.png and camera.json", folder / name)


def _read_image(path: Path) -> Array:
    data = path.read_bytes()
    if not data:
        raise TaskError("the file is empty", path)
    try:
        with warnings.catch_warnings(action="ignore"):
            if path.suffix.lower() == ".npy":
                pixels = np.asarray(np.load(io.BytesIO(data), allow_pickle=False))
            else:
                Image.open(io.BytesIO(data), formats=("PNG", "TIFF")).verify()  # Decoding skips the checksums.
                pixels = np.asarray(Image.open(io.BytesIO(data), formats=("PNG", "TIFF")))
    except Exception:  # The decoders raise a dozen kinds, SyntaxError among them.
        raise TaskError("the image is truncated or damaged", path) from None
    if pixels.ndim == 3 and (pixels.shape[2] in (1, 2) or np.all(pixels[..., :3] == pixels[..., :1])):
        pixels = pixels[..., 0]
    if pixels.ndim != 2 or pixels.dtype.kind not in "buif":
        raise TaskError("expected one number to a pixel, not colours", path)
    return pixels


def _read_settings(path: Path) -> dict[str, Any]:
    data = path.read_bytes()
    text = data.decode(json.detect_encoding(data), "replace")
    if not text.strip():
        raise TaskError("the file is empty", path)

    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        for key, value in pairs:
            if entries.setdefault(key.strip().lower(), value) is not value:
                raise TaskError(f"the key {key!r} is there twice", path)
        return entries

    try:
        settings = json.loads(text, object_pairs_hook=mapping)
    except json.JSONDecodeError as error:
        raise TaskError(f"not valid JSON, or truncated: {error.msg}", path, error.lineno) from None
    except TaskError:
        raise
    except (ValueError, RecursionError):
        raise TaskError("not a camera's settings", path) from None
    if not isinstance(settings, dict):
        raise TaskError("expected an object with fx, fy, cx and cy", path)
    # Other keys, such as a serial number, do no harm. A misspelt one would be a setting silently lost.
    for key in settings:
        meant = difflib.get_close_matches(key, [known for known in _KEYS if known not in settings], 1, 0.75)
        if meant and key not in _KEYS:
            raise TaskError(f"unknown key {key!r}; did you mean {meant[0]!r}?", path)
    return settings


def _pose(path: Path, value: Any) -> Array:
    try:
        pose = np.array(value, float).reshape(4, 4)
        rigid = np.allclose(pose[:3, :3] @ pose[:3, :3].T, np.eye(3), atol=0.01) and np.linalg.det(pose[:3, :3]) > 0
        if rigid and np.allclose(pose[3], (0, 0, 0, 1)) and math.hypot(*pose[:3, 3]) < FARTHEST:
            return pose
    except (ValueError, TypeError, OverflowError):
        pass
    raise TaskError("pose must be a 4x4 rigid transform, by rows, in metres, from camera frame to base frame", path)
