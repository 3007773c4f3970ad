"""The released home of `read_frame`."""

from bt_exec.vision.files.frames import read_frame

__all__ = ["read_frame"]
