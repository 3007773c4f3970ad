"""Whether a camera's intrinsics can be those of an image, and if not, what they were probably meant to be."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from bt_exec.robot.observation import Camera

_WIDE, _WIDEST = 130, 160  # degrees across the image: beyond any depth camera's, and beyond any pinhole's
_OFF_CENTRE = 0.1  # of the image's width or height; makers keep within half of this
_STRETCHED = 1.15  # the ratio of the focal lengths


@dataclass(frozen=True)
class LensFault:
    words: str
    certain: bool = False  # whether no crop or resize could explain it
    mended: Camera | None = None


def lens_fault(camera: Camera, shape: tuple[int, ...]) -> LensFault | None:
    """What is odd about the intrinsics of an (H, W) image, if anything."""
    (height, width), fx, fy, cx, cy = shape, camera.fx, camera.fy, camera.cx, camera.cy
    given, image = intrinsics(camera), f"the {width}x{height} image"
    if not (math.isfinite(fx + fy + cx + cy) and min(fx, fy) > 0):
        return LensFault(f"{given} must be finite, and the focal lengths positive", certain=True)
    view = 2 * math.degrees(math.atan(max(width / fx, height / fy) / 2))
    if view > _WIDEST and 0 < min(cx, cy) <= max(cx, cy) < 1:
        mended = replace(camera, fx=fx * width, fy=fy * height, cx=cx * width - 0.5, cy=cy * height - 0.5)
        if not _square(mended) and _square(camera):  # some tools divide both by the longer side
            mended = replace(mended, fx=fx * max(shape), fy=fy * max(shape))
        words = f"{given} must be in pixels; if they are shares of {image}, write {intrinsics(mended)}"
        return LensFault(words, True, mended)
    if view > _WIDE:
        words = f"{given} make {image} {view:.0f} degrees wide; focal lengths are in pixels, not millimetres or degrees"
        return LensFault(words, certain=view > _WIDEST)
    if _centred(camera, shape) and _square(camera):
        return None

    where = "far from the middle of" if centre_inside(camera, shape) else "outside"
    odd = f"the centre ({cx:g}, {cy:g}) is {where} {image}"
    odd = f"the focal lengths {fx:g} and {fy:g} differ, though pixels are square" if _centred(camera, shape) else odd
    zoom = (width / (2 * cx + 1), height / (2 * cy + 1)) if min(cx, cy) > 0 else None
    guesses = [
        ("cx and cy are swapped", replace(camera, cx=cy, cy=cx)),
        ("fy and cx are swapped", replace(camera, fy=cx, cx=fy)),
    ]
    if zoom and not _centred(camera, shape):
        both = _simplest(math.sqrt(zoom[0] * zoom[1]))
        guesses.append((f"they are for a {width / both:.0f}x{height / both:.0f} image", resized(camera, both)))
    for cause, mended in guesses:
        if _centred(mended, shape, _OFF_CENTRE / 2) and _square(mended):
            return LensFault(f"{odd}; if {cause}, write {intrinsics(mended)}", mended=mended)
    return LensFault(f"{odd}; unless it was cropped or stretched, the intrinsics are another image's")


def centre_inside(camera: Camera, shape: tuple[int, ...]) -> bool:
    return 0 < camera.cx < shape[1] - 1 and 0 < camera.cy < shape[0] - 1


def resized(camera: Camera, zoom: float) -> Camera:
    """The camera of the same view, with `zoom` times as many pixels along each side."""
    cx, cy = ((centre + 0.5) * zoom - 0.5 for centre in (camera.cx, camera.cy))
    return replace(camera, fx=camera.fx * zoom, fy=camera.fy * zoom, cx=cx, cy=cy)


def intrinsics(camera: Camera) -> str:
    return f"fx {camera.fx:.5g}, fy {camera.fy:.5g}, cx {camera.cx:.5g}, cy {camera.cy:.5g}"


def _centred(camera: Camera, shape: tuple[int, ...], within: float = _OFF_CENTRE) -> bool:
    return max(abs((camera.cx + 0.5) / shape[1] - 0.5), abs((camera.cy + 0.5) / shape[0] - 0.5)) <= within


def _square(camera: Camera) -> bool:
    return max(camera.fx, camera.fy) < _STRETCHED * min(camera.fx, camera.fy)


def _simplest(zoom: float) -> float:
    """Images are resized by simple ratios, and a true centre is a few pixels from the middle."""
    ratios = [ratio**sign for ratio in (1.5, 2, 3, 4, 5, 6, 8) for sign in (1, -1)]
    return next((ratio for ratio in ratios if abs(ratio / zoom - 1) < 0.05), zoom)
