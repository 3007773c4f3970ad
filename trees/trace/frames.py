"""Small camera frames for a trace, from any observation that looks like a camera's."""

from __future__ import annotations

import base64
import io
from typing import Any

WIDEST = 320
_QUALITY = 70


def has_frame(observation: Any) -> bool:
    return all(hasattr(observation, name) for name in ("depth", "masks", "ids"))


def encode_frame(observation: Any) -> dict[str, Any]:
    """The fields of a frame record. Without a colour image, the depth is drawn in grey."""
    import numpy as np
    from PIL import Image

    masks = np.asarray(observation.masks)
    stride = _stride(masks.shape)
    masks = masks[::stride, ::stride]
    colour = getattr(observation, "colour", None)
    if colour is None:
        pixels = _shade(np.asarray(observation.depth, np.float32)[::stride, ::stride])
    else:
        pixels = np.asarray(colour, np.uint8)[::stride, ::stride, :3]
    jpeg = io.BytesIO()
    Image.fromarray(pixels).save(jpeg, "JPEG", quality=_QUALITY)
    height, width = masks.shape
    return {
        "width": width,
        "height": height,
        "jpeg": base64.b64encode(jpeg.getvalue()).decode("ascii"),
        "masks": _runs(masks, observation.ids),
    }


def projection_of(observation: Any) -> list[float] | None:
    """The (3, 4) matrix, by rows, from the base frame in metres to the pixels of the frame record, if it is known."""
    import numpy as np

    try:
        camera, stride = observation.camera, _stride(np.shape(observation.masks))
        lens = np.array([[camera.fx, 0, camera.cx], [0, camera.fy, camera.cy], [0, 0, stride]], float) / stride
        matrix = lens @ np.linalg.inv(np.asarray(camera.pose, float))[:3]
    except Exception:  # A user's own observation may have no camera, or something else of that name.
        return None
    sound = matrix.shape == (3, 4) and (np.abs(matrix) < 1e9).all()
    return [round(float(entry), 4) for entry in matrix.flat] if sound else None


def _stride(shape: tuple[int, ...]) -> int:
    return -(-max(shape) // WIDEST)


def _shade(depth: Any) -> Any:
    """Near is bright, and missing depth is black."""
    import numpy as np

    valid = np.isfinite(depth) & (depth > 0)
    sample = depth[::8, ::8][valid[::8, ::8]]
    near, far = (sample.min(), sample.max()) if sample.size else (0.0, 1.0)
    nearness = (far - np.where(valid, depth, far)) / max(far - near, 1e-6)
    return ((40 + 215 * nearness.clip(0, 1)) * valid).astype(np.uint8)


def _runs(masks: Any, ids: Any) -> dict[str, list[int]]:
    """Each object's pixels as runs along the rows: start, length, start, length."""
    import numpy as np

    flat = masks.ravel()
    begins = np.ones(flat.size, bool)
    np.not_equal(flat[1:], flat[:-1], out=begins[1:])
    begins[:: masks.shape[1]] = True
    starts = np.flatnonzero(begins)
    runs = np.column_stack([starts, np.diff(starts, append=flat.size)])
    labels = flat[starts]
    return {str(name): runs[labels == label].ravel().tolist() for name, label in ids.items()}
