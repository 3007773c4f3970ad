"""A run on a thread of its own."""

from __future__ import annotations

import atexit
import functools
import threading
from collections.abc import Callable
from concurrent.futures import Future
from importlib import import_module

from bt_exec.runtime.result import Result

_UNDER_WAY: dict[threading.Thread, Callable[[], None]] = {}  # each run's thread, and its cancel


def in_background(run: Callable[[], Result], cancel: Callable[[], None]) -> Future[Result]:
    """If the main thread ends first, the run is cancelled and awaited."""
    future: Future[Result] = Future()
    future.set_running_or_notify_cancel()

    def work() -> None:
        try:
            try:
                result = run()
            finally:
                del _UNDER_WAY[thread]
        except BaseException as error:
            future.set_exception(error)
        else:
            future.set_result(result)

    _watch_for_exit()
    thread = threading.Thread(target=work, name="bt-exec run", daemon=True)
    _UNDER_WAY[thread] = cancel
    thread.start()
    return future


@functools.cache
def _watch_for_exit() -> None:
    """`atexit` alone comes too late: only after every thread pool has finished its motion, and every spinner ended."""
    atexit.register(_cancel_all)
    if threading.main_thread().is_alive() and (register := getattr(threading, "_register_atexit", None)):
        import_module("concurrent.futures.thread")  # Its hook joins the pools, and the last to be added runs first.
        register(_cancel_all)


def _cancel_all() -> None:
    under_way = _UNDER_WAY.copy()
    for cancel in under_way.values():
        cancel()
    for thread in under_way:
        thread.join()
