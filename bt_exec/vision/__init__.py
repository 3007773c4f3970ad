"""Seeing: from a frame to the table, the camera's error, masks, crops and tracks."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bt_exec.vision.segmentation.segmenter import Segmenter

__all__ = ["Segmenter"]


def __getattr__(name: str) -> Any:
    if name != "Segmenter":  # which is imported only when asked for, since most runs have no need of it
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from bt_exec.vision.segmentation.segmenter import Segmenter

    return Segmenter
