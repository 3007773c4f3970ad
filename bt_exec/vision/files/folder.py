"""The files of a recorded frame's folder: depth.png, camera.json, and mask.png or colour.png."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import Image

from bt_exec.planning import TaskError
from bt_exec.robot.observation import Array
from bt_exec.vision.files.camera_file import CameraFile, read_camera

_IMAGES = ("png", "tif", "tiff", "npy")
_COLOURS = ("colour", "color", "rgb"), ("png", "jpg", "jpeg")
_CAMERAS = ("camera", "camera_info", "scene_camera", "intrinsic", "intrinsics", "camera_intrinsic", "ost")


def read_folder(folder: Path) -> tuple[Array, CameraFile]:
    """The depth in its own unit, 0 where missing; and the camera."""
    depth_path, camera_path = _need(folder, ("depth",), _IMAGES), _need(folder, _CAMERAS, ("json", "yaml", "yml"))
    raw = _read_image(depth_path)
    if raw.dtype.itemsize == 1:
        raise TaskError("depth must be a 16-bit image, and this one has only 8 bits", depth_path)
    # A saturated pixel is how some drivers say "no return".
    depth = np.where(np.isfinite(raw) & (raw > 0) & (raw != 65535), raw, 0).astype(np.float32)
    if not depth.any():
        raise TaskError("no pixel has a depth", depth_path)
    return depth, read_camera(camera_path, depth.shape)


def read_masks(folder: Path, shape: tuple[int, ...], needed: bool) -> Array | None:
    """(H, W), of the depth's shape."""
    path = (_need if needed else _find)(folder, ("mask",), _IMAGES)
    return None if path is None else np.nan_to_num(_sized(_read_image(path), shape, path)).astype(np.int64)


def read_colour(folder: Path, shape: tuple[int, ...]) -> Array | None:
    """(H, W, 3) uint8, of the depth's shape."""
    if (path := _find(folder, *_COLOURS)) is None:
        return None
    with _decoding(path) as data:
        Image.open(io.BytesIO(data), formats=("PNG", "JPEG")).verify()
        image = Image.open(io.BytesIO(data), formats=("PNG", "JPEG"))
        grey = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8)) if image.mode.startswith("I") else None
        pixels = np.array((grey or image).convert("RGB"))
    return _sized(pixels, shape, path, "; align the colour with the depth")


def has_depth(folder: Path) -> bool:
    return _find(folder, ("depth",), _IMAGES) is not None


def files_of(folder: Path) -> list[Path]:
    """Those that a frame is read from, or would be if they were there."""
    stems = (("depth", "mask"), _IMAGES), _COLOURS
    return [folder / f"{stem}.{suffix}" for names, suffixes in stems for stem in names for suffix in suffixes]


def _sized(pixels: Array, shape: tuple[int, ...], path: Path, advice: str = "") -> Array:
    if pixels.shape[:2] != shape:
        size = f"{shape[1]}x{shape[0]}"
        raise TaskError(f"it is {pixels.shape[1]}x{pixels.shape[0]}, but the depth image is {size}{advice}", path)
    return pixels


def _find(folder: Path, stems: tuple[str, ...], suffixes: tuple[str, ...]) -> Path | None:
    present = {path.name.lower(): path for path in sorted(folder.iterdir())}
    return next(filter(None, (present.get(f"{stem}.{suffix}") for stem in stems for suffix in suffixes)), None)


def _need(folder: Path, stems: tuple[str, ...], suffixes: tuple[str, ...]) -> Path:
    if (path := _find(folder, stems, suffixes)) is None:
        holds = "depth.png, camera.json or camera.yaml, and mask.png or colour.png"
        raise TaskError(f"no such file; a frame's folder holds {holds}", folder / f"{stems[0]}.{suffixes[0]}")
    return path


@contextmanager
def _decoding(path: Path) -> Iterator[bytes]:
    if not (data := path.read_bytes()):
        raise TaskError("the file is empty", path)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield data
    except Exception:  # The decoders raise a dozen kinds, SyntaxError among them.
        raise TaskError("the image is truncated or damaged", path) from None


def _read_image(path: Path) -> Array:
    with _decoding(path) as data:
        if path.suffix.lower() == ".npy":
            pixels = np.asarray(np.load(io.BytesIO(data), allow_pickle=False))
        else:
            Image.open(io.BytesIO(data), formats=("PNG", "TIFF")).verify()  # Decoding skips the checksums.
            pixels = np.asarray(Image.open(io.BytesIO(data), formats=("PNG", "TIFF")))
    if pixels.ndim == 3 and (pixels.shape[2] in (1, 2) or np.all(pixels[..., :3] == pixels[..., :1])):
        pixels = pixels[..., 0]
    if pixels.ndim != 2 or pixels.dtype.kind not in "buif":
        raise TaskError("expected one number to a pixel, not colours", path)
    return pixels
