"""A skill made from a function that returns when its work is over."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from bt_exec.adapters.future import FutureSkill
from bt_exec.adapters.work import Work
from bt_exec.binding import check_call
from bt_exec.runtime.brakes import POLL
from bt_exec.runtime.skill import StillRunning, refuse_lazy

_CANCEL_EVERY = 0.1  # seconds


class BlockingSkill(FutureSkill):
    """A skill that runs `call(observation, *objects)` on a thread of its own, and is over when that returns.

    The attempt fails if the call raises `SkillFailed`, or returns False or a reply that reports a failure. On `stop`,
    `cancel()` must make the call return. It is repeated until the call does, in case the first came too early.
    Nothing else starts meanwhile, and if that takes over `patience` seconds, the run ends with a `RuntimeError`.
    """

    on_own_thread = True

    def __init__(self, call: Callable[..., object], cancel: Callable[[], object], patience: float = 5.0) -> None:
        super().__init__(call, patience=patience)
        check_call(cancel, "cancel")
        self._interrupt = cancel
        self._interrupted_at = 0.0

    def halt_ahead(self) -> bool:
        if self._stop_blocks and self._work is not None and self._work.may_be_moving():
            self._recall(self._work)
        return self._stop_blocks

    def stop(self) -> None:
        blocks, self.stop_is_watched = self._stop_blocks, False
        super().stop()
        if blocks:
            deadline = time.monotonic() + self.patience
            while self.work_goes_on():
                if time.monotonic() >= deadline:
                    raise StillRunning(f"the call was still running {self.patience:g} s after it was cancelled")
                time.sleep(POLL)

    def work_goes_on(self) -> bool:
        lingering = super().work_goes_on()
        if lingering and time.monotonic() - self._interrupted_at >= _CANCEL_EVERY:
            self._interrupt_call()
        return lingering

    @property
    def _stop_blocks(self) -> bool:
        """A wrapper may not pass `stopped` on, and a subclass may count on the call having returned."""
        return not self.stop_is_watched or type(self).stop is not BlockingSkill.stop

    def _launch(self, observation: Any, *objects: str) -> None:
        future: Future[object] = Future()

        def call() -> None:
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(self.function(observation, *objects))
                except BaseException as error:
                    future.set_exception(error)

        # Known to `stop` before the thread exists, in case Ctrl-C falls between the two.
        self._work = Work(future)
        threading.Thread(target=call, name="bt-exec skill", daemon=True).start()

    def _recall(self, work: Work) -> None:
        try:
            if not work.future.cancel():
                self._interrupt_call()
        finally:
            work.recall()

    def _interrupt_call(self) -> None:
        self._interrupted_at = time.monotonic()
        refuse_lazy(self._interrupt(), "its cancel function")
