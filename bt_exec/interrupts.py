"""Ctrl-C, SIGTERM and a hang-up during `Executor.run`."""

from __future__ import annotations

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any

HANG_UPS = tuple(each for each in signal.Signals if each.name in ("SIGHUP", "SIGBREAK"))  # the latter is Windows'


@contextlib.contextmanager
def plain_interrupts() -> Iterator[None]:
    """Unwrap a `KeyboardInterrupt` that landed in compiled code, such as numba's, and came out as a `SystemError`."""
    try:
        yield
    except SystemError as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if isinstance(cause, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        raise


class Interrupts:
    """Makes each of them raise `KeyboardInterrupt`, and holds one back, so that a skill's `stop` can finish.

    It does nothing off the main thread. It leaves a signal alone that is ignored, as by nohup, or that has a handler
    of the user's, who may mean a hang-up to reload a file. Only SIGTERM's is taken over, and called first.
    """

    def __init__(self, stopping: Callable[[], bool]) -> None:
        self._stopping = stopping
        self._previous: dict[int, Any] = {}
        self._held: int | None = None

    def __enter__(self) -> Interrupts:
        if threading.current_thread() is threading.main_thread():
            if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
                self._previous[signal.SIGINT] = signal.signal(signal.SIGINT, self._handle)
            for number in HANG_UPS:
                if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                    self._previous[number] = signal.signal(number, self._handle)
            if signal.getsignal(signal.SIGTERM) not in (signal.SIG_IGN, None):
                self._previous[signal.SIGTERM] = signal.signal(signal.SIGTERM, self._handle)
        return self

    def __exit__(self, *error: object) -> None:
        for number, handler in self._previous.items():
            if signal.getsignal(number) == self._handle:
                signal.signal(number, handler)

    def release(self) -> None:
        """Raise an interrupt that was held back."""
        if self._held is not None:
            self._handle(self._held, None)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if self._stopping() and self._held is None:
            self._held = number
            return
        self._held = None
        if callable(previous := self._previous.get(number)):
            previous(number, frame)
        raise KeyboardInterrupt
