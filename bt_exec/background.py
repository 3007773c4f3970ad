"""A run on a thread of its own."""

from __future__ import annotations

import atexit
import threading
from collections.abc import Callable
from concurrent.futures import Future

from bt_exec.runtime.result import Result


def in_background(run: Callable[[], Result], cancel: Callable[[], None]) -> Future[Result]:
    """At exit, Python would wait for an ordinary thread to finish the task, and drop a daemon in mid-motion."""
    future: Future[Result] = Future()
    future.set_running_or_notify_cancel()

    def work() -> None:
        try:
            future.set_result(run())
        except BaseException as error:
            future.set_exception(error)
        finally:
            atexit.unregister(leave)

    def leave() -> None:
        if not future.done():
            cancel()
            thread.join()

    thread = threading.Thread(target=work, name="bt-exec run", daemon=True)
    atexit.register(leave)
    thread.start()
    return future
