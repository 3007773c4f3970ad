"""The files of a recorded frame's folder: depth.png, mask.png and camera.json."""

from __future__ import annotations

import io
import warnings
from pathlib import Path

import numpy as np
from PIL import Image

from bt_exec.planning import TaskError
from bt_exec.robot.observation import Array
from bt_exec.vision.files.camera_file import CameraFile, read_camera

_IMAGES = ("png", "tif", "tiff", "npy")
_CAMERAS = ("camera", "camera_info", "scene_camera", "intrinsic", "intrinsics", "camera_intrinsic", "ost")


def read_folder(folder: Path) -> tuple[Array, Array, CameraFile]:
    """The depth in its own unit, 0 where missing; the masks; and the camera."""
    depth_path, mask_path = _find(folder, ("depth",), _IMAGES), _find(folder, ("mask",), _IMAGES)
    camera_path = _find(folder, _CAMERAS, ("json", "yaml", "yml"))
    raw, masks = _read_image(depth_path), _read_image(mask_path)
    if raw.dtype.itemsize == 1:
        raise TaskError("depth must be a 16-bit image, and this one has only 8 bits", depth_path)
    if masks.shape != raw.shape:
        size = f"{raw.shape[1]}x{raw.shape[0]}"
        raise TaskError(f"it is {masks.shape[1]}x{masks.shape[0]}, but the depth image is {size}", mask_path)
    # A saturated pixel is how some drivers say "no return".
    depth = np.where(np.isfinite(raw) & (raw > 0) & (raw != 65535), raw, 0).astype(np.float32)
    if not depth.any():
        raise TaskError("no pixel has a depth", depth_path)
    return depth, np.nan_to_num(masks).astype(np.int64), read_camera(camera_path, depth.shape)


def _find(folder: Path, stems: tuple[str, ...], suffixes: tuple[str, ...]) -> Path:
    spellings = [f"{stem}.{suffix}" for stem in stems for suffix in suffixes]
    present = {path.name.lower(): path for path in sorted(folder.iterdir())}
    for spelling in spellings:
        if spelling in present:
            return present[spelling]
    holds = "depth.png, mask.png, and camera.json or camera.yaml"
    raise TaskError(f"no such file; a frame's folder holds {holds}", folder / spellings[0])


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
