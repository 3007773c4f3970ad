"""How much a lens's distortion, which we do not model, would matter."""

from __future__ import annotations

import re

import numpy as np

from bt_exec.robot.observation import Array, Camera
from bt_exec.vision.files.settings import Settings

_LISTS = ("coeffs", "d", "distortion_coefficients", "dist_coeffs", "distortion_coeffs", "distortion", "dist")
_NAMES = ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6")  # in OpenCV's order, which ROS and RealSense share
_HARMLESS = 0.02  # focal lengths that a corner may move; the middle of the image moves far less


def distortion_doubt(settings: Settings, camera: Camera, shape: tuple[int, ...]) -> list[str]:
    """A warning, or none. The image is left as it is, since many drivers rectify it and still list the coefficients."""
    key = settings.first(*_LISTS, *_NAMES)
    named = {"named": [settings.values.get(name) or 0 for name in _NAMES]}
    numbers = Settings(named, settings.path, "").numbers("named") if key in _NAMES else settings.numbers(key or "")
    model = str(settings.values.get(settings.first("distortion_model", "model") or "")).lower()
    if key is None or numbers is None or model == "distortion.none":
        return []
    x, y = np.meshgrid(np.linspace(0, shape[1] - 1, 3), np.linspace(0, shape[0] - 1, 3))
    with np.errstate(all="ignore"):
        rays = (x - camera.cx) / camera.fx, (y - camera.cy) / camera.fy
        shift = float(np.nanmax(_shifts(*rays, np.append(numbers, np.zeros(8))[:8], model), initial=0))
    if shift <= _HARMLESS:
        return []
    words = f"the lens's distortion moves the image's edge by {shift * camera.fx:.0f} pixels, and is not corrected; "
    words += "undistort the depth and the mask, and give the intrinsics of the result"
    rectified = settings.first("projection_matrix", "p")
    words += f", which for an image that ROS has rectified are in {rectified}" if rectified else ""
    return [settings.place(key).say(words)]


def _shifts(x: Array, y: Array, coefficients: Array, model: str) -> Array:
    """How far the lens moves each ray, in focal lengths."""
    radius, square = np.hypot(x, y), x**2 + y**2
    if re.search("equidistant|fisheye|kannala", model):
        angle = np.arctan(radius)
        return np.asarray(np.abs(angle * np.polyval([*coefficients[3::-1], 1], angle**2) - radius))
    k1, k2, p1, p2, k3, k4, k5, k6 = coefficients
    growth = np.polyval([k3, k2, k1, 1], square) / np.polyval([k6, k5, k4, 1], square) - 1
    across = x * growth + 2 * p1 * x * y + p2 * (square + 2 * x**2)
    return np.asarray(np.hypot(across, y * growth + p1 * (square + 2 * y**2) + 2 * p2 * x * y))
