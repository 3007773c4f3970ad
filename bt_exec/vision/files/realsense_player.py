"""A RealSense recording, played by a process of its own: on a damaged file librealsense may crash, or never return."""

from __future__ import annotations

import faulthandler
import importlib.util
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Self

from bt_exec.vision.files.realsense_streams import INSTALL, Rig, Shot, Streams

PATIENCE = 10.0  # seconds for which librealsense may be silent, and more for a large file
_BYTES_A_SECOND = 20e6  # that a slow disk reads
_END = "end"


class Player:
    """Raises a `ValueError` with the cause, or an `ImportError` that says what to install."""

    def __init__(self, path: Path, real_time: bool) -> None:
        if importlib.util.find_spec("pyrealsense2") is None:
            raise ImportError(INSTALL)
        try:
            with path.open("rb") as file:
                size = file.seek(0, os.SEEK_END)
        except OSError as error:
            raise ValueError(error.strerror) from None
        if not size:
            raise ValueError("the file is empty")
        arguments = os.path.abspath(path), str(int(real_time)), str(PATIENCE + size / _BYTES_A_SECOND)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,  # Ctrl-C is for our caller to act on.
        )
        try:
            self.rig: Rig = self._next()
        except BaseException:
            self.__exit__()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        assert self._process.stdout is not None
        self._process.stdout.close()

    def stop(self) -> None:
        """Any thread may call this, to end a wait for `shots` with an error."""
        self._process.kill()
        self._process.wait()

    def shots(self) -> Iterator[Shot]:
        """Each stream's images in order, once."""
        while isinstance(shot := self._next(), Shot):
            yield shot

    def _next(self) -> Any:
        assert self._process.stdout is not None
        try:
            message = pickle.load(self._process.stdout)
        except (EOFError, pickle.UnpicklingError):
            fate = "hung" if self._process.wait() == 1 else "crashed"
            raise ValueError(f"the recording is damaged: librealsense {fate} while reading it") from None
        if isinstance(message, Exception):
            raise message
        return message


def _play(path: str, real_time: bool, send: Callable[[object], None]) -> None:
    import pyrealsense2 as rs

    context = rs.context('{"dds": false}')  # A file is no reason to look for cameras on the network.
    device = context.load_device(path)
    device.set_real_time(real_time)
    device.pause()  # Or the first sensor to start would play on without the second.
    streams = Streams(rs, device, live=False)
    with streams.started():
        send(streams.rig)
        # It waits for librealsense's reader, which on a busy machine may already be waiting for us to take an image.
        resumed = ThreadPoolExecutor(1).submit(device.resume)
        while True:
            if done := resumed.done():
                resumed.result()
            ended = done and device.current_status() == rs.playback_status.stopped
            if shot := streams.wait(0.05):
                send(shot)
            elif ended:
                send(_END)
                return


def _main(path: str, real_time: str, patience: str) -> None:
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # librealsense prints.

    def send(message: object) -> None:
        pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
        pipe.flush()
        # The one timer that fires while native code holds the interpreter. It exits with status 1.
        faulthandler.dump_traceback_later(float(patience), exit=True)

    faulthandler.dump_traceback_later(float(patience), exit=True)
    try:
        _play(path, real_time == "1", send)
    except ImportError as error:
        send(ImportError(f"{INSTALL} ({error})"))
    except (RuntimeError, UnicodeError, MemoryError) as error:
        cause = str(error).partition("\n")[0]
        send(ValueError(f"the file is truncated or damaged, or is no RealSense recording: {cause:.200}"))
    except ValueError as error:
        send(ValueError(str(error)))


if __name__ == "__main__":
    _main(*sys.argv[1:])
