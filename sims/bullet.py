"""A private connection to pybullet, imported without its banner."""

from __future__ import annotations

import contextlib
import functools
import os
import sys
from collections.abc import Iterator
from typing import Any

from bt_exec.planning import TaskError


@contextlib.contextmanager
def hushed() -> Iterator[None]:
    """pybullet prints from C, past `sys.stdout`."""
    sys.stdout.flush()
    sys.stderr.flush()
    saved = [os.dup(stream) for stream in (1, 2)]
    with open(os.devnull, "wb") as nowhere:
        try:
            for stream in (1, 2):
                os.dup2(nowhere.fileno(), stream)
            yield
        finally:
            if os.name == "posix":
                import ctypes

                ctypes.CDLL(None).fflush(None)
            for stream, copy in zip((1, 2), saved, strict=True):
                os.dup2(copy, stream)
                os.close(copy)


with hushed():
    import pybullet


class Bullet:
    """pybullet's functions and constants, with this connection's id filled in."""

    def __init__(self, gui: bool = False) -> None:
        if gui and not _has_display():
            raise TaskError("--gui needs a display, and there is none here; try --live, --report or --video instead")
        with hushed():
            self._client = pybullet.connect(pybullet.GUI if gui else pybullet.DIRECT)

    def __getattr__(self, name: str) -> Any:
        found = getattr(pybullet, name)
        if callable(found) and not isinstance(found, type):
            found = functools.partial(found, physicsClientId=self._client)
        setattr(self, name, found)
        return found

    def close(self) -> None:
        """Disconnect, once: pybullet gives the id to the next connection."""
        client, self._client = self._client, -1
        if client >= 0 and pybullet.isConnected(client):
            with hushed():
                pybullet.disconnect(client)


def _has_display() -> bool:
    """pybullet ends the whole process when it cannot open its window, so ask the X server first."""
    if not sys.platform.startswith("linux"):
        return True
    import ctypes

    try:
        x11 = ctypes.CDLL("libX11.so.6")
    except OSError:
        return False
    x11.XOpenDisplay.restype = ctypes.c_void_p
    if display := x11.XOpenDisplay(None):
        x11.XCloseDisplay(ctypes.c_void_p(display))
    return bool(display)
