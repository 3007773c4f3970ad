"""ROS's `Image` and `CameraInfo` as arrays and a camera. The messages may be rclpy's or rosbags', of ROS 1 or 2.

Each function raises a `ValueError` with the cause, and returns nothing that shares the message's memory.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from bt_exec.robot.observation import Array, Camera

# A number's type, and the metres in one unit, as REP 118 has them.
DEPTHS = {"16uc1": ("u2", 0.001), "mono16": ("u2", 0.001), "32fc1": ("f4", 1.0)}
# A number's type, the numbers to a pixel, and which of them are red, green and blue. OpenCV's bare types are BGR.
COLOURS = {
    **{f"rgb{bits}": (kind, 3, (0, 1, 2)) for bits, kind in ((8, "u1"), (16, "u2"))},
    **{f"bgr{bits}": (kind, 3, (2, 1, 0)) for bits, kind in ((8, "u1"), (16, "u2"))},
    **{f"rgba{bits}": (kind, 4, (0, 1, 2)) for bits, kind in ((8, "u1"), (16, "u2"))},
    **{f"bgra{bits}": (kind, 4, (2, 1, 0)) for bits, kind in ((8, "u1"), (16, "u2"))},
    "8uc3": ("u1", 3, (2, 1, 0)),
    "8uc4": ("u1", 4, (2, 1, 0)),
    "8uc1": ("u1", 1, (0, 0, 0)),
    "mono8": ("u1", 1, (0, 0, 0)),
    "mono16": ("u2", 1, (0, 0, 0)),
}


def depth_of(image: Any) -> Array:
    """(H, W) float32, metres along the optical axis; 0 where missing."""
    if (known := DEPTHS.get(image.encoding.lower())) is None:
        raise ValueError(f"depth must be encoded as 16UC1, mono16 or 32FC1, and this image is {image.encoding!r}")
    kind, metres = known
    return in_metres(_pixels(image, kind, 1)[..., 0], metres)


def in_metres(raw: Array, metres: float) -> Array:
    """Depth with so many metres to a unit, as float32. A saturated pixel is how some drivers say "no return"."""
    with np.errstate(all="ignore"):  # A signalling NaN warns even when it is only compared.
        return np.where(np.isfinite(raw) & (raw > 0) & (raw != 65535), raw, 0).astype(np.float32) * np.float32(metres)


def colour_of(image: Any) -> Array:
    """(H, W, 3) uint8 RGB."""
    if (known := COLOURS.get(image.encoding.lower())) is None:
        kinds = "rgb8, bgr8, rgba8, bgra8 or mono8, or their 16-bit kinds"
        raise ValueError(f"colour must be encoded as {kinds}, and this image is {image.encoding!r}")
    kind, channels, order = known
    pixels = _pixels(image, kind, channels).take(order, axis=2)
    return pixels if kind == "u1" else (pixels >> 8).astype(np.uint8)


def camera_of(info: Any, rectified: bool = False) -> Camera:
    """The camera of the images as they are sent, after the region of interest and binning. Its pose is the identity.

    K describes a raw image, and P a `rectified` one. They are the same where the lens has no distortion.
    """
    k, p = numbers_of(info, "k"), numbers_of(info, "p")
    if len(k) != 9:
        raise ValueError(f"the CameraInfo's K must be 9 numbers, and it has {len(k)}")
    fx, fy, cx, cy = (p[[0, 5, 2, 6]] if rectified and len(p) == 12 and p[0] else k[[0, 4, 2, 5]]).tolist()
    if fx == 0:
        raise ValueError("the CameraInfo's K has no focal length, so the camera is not calibrated")
    if not (np.isfinite([fx, fy, cx, cy]).all() and min(fx, fy) > 0):
        given = f"fx {fx:g}, fy {fy:g}, cx {cx:g}, cy {cy:g}"
        raise ValueError(f"the CameraInfo's {given} must be finite, and the focal lengths positive")
    across, down = _binning(info)
    cx, cy = (cx - info.roi.x_offset + 0.5) / across - 0.5, (cy - info.roi.y_offset + 0.5) / down - 0.5
    return Camera(fx / across, fy / down, cx, cy, np.eye(4))


def shape_of(info: Any) -> tuple[int, int]:
    """The (H, W) of the images that `camera_of` describes."""
    across, down = _binning(info)
    return int(info.roi.height or info.height) // down, int(info.roi.width or info.width) // across


def numbers_of(info: Any, name: str) -> Array:
    """A CameraInfo's d, k, r or p, which ROS 1 spells in capitals."""
    return np.array(getattr(info, name if hasattr(info, name) else name.upper(), ()), float).ravel()


def _binning(info: Any) -> tuple[int, int]:
    return int(info.binning_x) or 1, int(info.binning_y) or 1


def _pixels(image: Any, kind: str, channels: int) -> Array:
    """A (H, W, channels) view of the message's data."""
    height, width, number = int(image.height), int(image.width), np.dtype("<>"[bool(image.is_bigendian)] + kind)
    if not height or not width:
        raise ValueError(f"the image is empty: it is {width}x{height}")
    row = width * channels * number.itemsize
    step, what = int(image.step) or row, f"a {width}x{height} {image.encoding} image"
    if step < row:
        raise ValueError(f"{what} has {row} bytes to a row, but this one's step is {step}")
    data = np.frombuffer(bytes(image.data) if isinstance(image.data, list | tuple) else image.data, np.uint8)
    if len(data) < (needed := step * (height - 1) + row):
        raise ValueError(f"{what} needs {needed} bytes, and this one has only {len(data)}")
    return np.ndarray((height, width, channels), number, data, 0, (step, channels * number.itemsize, number.itemsize))
