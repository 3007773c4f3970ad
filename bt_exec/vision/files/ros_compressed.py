"""ROS's `CompressedImage`, unpacked into the fields of an `Image`."""

from __future__ import annotations

import io
import struct
import warnings
from types import SimpleNamespace
from typing import Any

import numpy as np
from PIL import Image

from bt_exec.robot.observation import Array

_PNG = b"\x89PNG"
_HEADER = struct.Struct("<iff")  # compressedDepth's: a format, and the two numbers that quantise floats


def unpacked(message: Any) -> Any:
    """An `Image` is returned as it is. Raises a `ValueError` with the cause."""
    if not hasattr(message, "format"):
        return message
    data, words = bytes(message.data), message.format.lower()
    if "rvl" in words or "zstd" in words:
        raise ValueError(f"its format is {message.format!r}; record it raw, or compressed as PNG or JPEG")
    headed = "compresseddepth" in words and not data.startswith(_PNG)
    pixels = _decoded(data[_HEADER.size :] if headed else data)
    if headed and words.startswith("32fc1"):  # It holds inverse depth.
        _, scale, offset = _HEADER.unpack_from(data)
        with np.errstate(all="ignore"):
            pixels, encoding = np.where(pixels > 0, scale / (pixels - np.float64(offset)), 0).astype("<f4"), "32FC1"
    elif pixels.dtype.itemsize > 1:
        pixels, encoding = pixels.astype("<u2"), "mono16" if words.startswith("mono16") else "16UC1"
    else:  # Whichever order the format names, the file itself has its colours right.
        encoding = "rgb8" if pixels.ndim == 3 else "mono8"
    height, width = pixels.shape[:2]
    return SimpleNamespace(height=height, width=width, encoding=encoding, is_bigendian=0, step=0, data=pixels.tobytes())


def _decoded(data: bytes) -> Array:
    try:
        with warnings.catch_warnings(action="ignore"):
            Image.open(io.BytesIO(data), formats=("PNG", "JPEG")).verify()  # Decoding skips the checksums.
            image = Image.open(io.BytesIO(data), formats=("PNG", "JPEG"))
            return np.asarray(image if image.mode == "L" or image.mode.startswith("I") else image.convert("RGB"))
    except Exception:  # The decoders raise a dozen kinds.
        raise ValueError("its image is no whole PNG or JPEG") from None
