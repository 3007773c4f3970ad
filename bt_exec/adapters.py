"""Skills made from slow calls, such as a motion service or a ROS action, so that ticks go on while they work."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from bt_exec.binding import Adapter, amount, check_call
from bt_exec.planning import TaskError
from bt_exec.runtime.predicates import as_probability
from bt_exec.runtime.skill import SkillFailed

_CANCEL_EVERY = 0.1  # seconds


class FutureSkill(Adapter):
    """A skill that is over when the future returned by `submit(observation, *objects)` is.

    The future needs `done`, `result`, `cancel` and `cancelled`. The attempt fails if it is cancelled by someone else,
    gives False, or raises `SkillFailed`. Any other exception reaches the caller of `run`.

    On `stop`, an unfinished future is passed to `cancel`, by default its own method. Give a function if that does
    not halt the robot, as it does not for a ROS action or for work that a thread pool has begun.
    """

    def __init__(self, submit: Callable[..., Any], cancel: Callable[[Any], object] | None = None) -> None:
        if not callable(submit):
            raise TaskError(f"a skill needs a function of (observation, *objects), not {submit!r}")
        if cancel is not None:
            check_call(cancel, "cancel", "future")
        self.function = submit
        self._submit = submit
        self._cancel = cancel
        self._future: Any = None

    def start(self, observation: Any, *objects: str) -> None:
        future = self._submit(observation, *objects)
        if not all(hasattr(future, method) for method in ("done", "result", "cancel", "cancelled")):
            raise TaskError(f"expected a future, but got {future!r}: for a call that blocks, use BlockingSkill")
        self._future = future

    def step(self, observation: Any) -> None:
        """The work goes on elsewhere."""

    def done(self, observation: Any) -> bool:
        if self._future.cancelled():
            raise SkillFailed("the call was cancelled")
        if not self._future.done():
            return False
        result = self._future.result()
        # Many services return the error code 0 for success, so only a boolean, numpy's included, means failure.
        if type(result).__name__.startswith("bool") and as_probability(result) == 0:
            raise SkillFailed("the call returned False")
        return True

    def stop(self) -> None:
        future, self._future = self._future, None
        if future is None or future.done():
            return
        if self._cancel is not None:
            self._cancel(future)
        elif future.cancel() is False and not future.done():
            raise RuntimeError("the future is running and refused to be cancelled: give FutureSkill a cancel function")


class BlockingSkill(FutureSkill):
    """A skill that runs `call(observation, *objects)` on a thread of its own, and is over when that returns.

    The attempt fails if the call returns False or raises `SkillFailed`. On `stop`, `cancel()` must make the call
    return. It is repeated until the call does, in case the first came too early. If that takes over `patience`
    seconds, the run ends with a `RuntimeError`, since no other skill may start while this one has the robot.
    """

    def __init__(self, call: Callable[..., object], cancel: Callable[[], object], patience: float = 5.0) -> None:
        if not callable(call):
            raise TaskError(f"a skill needs a function of (observation, *objects), not {call!r}")
        check_call(cancel, "cancel")
        super().__init__(self._launch, self._recall)
        self.function = call
        self._interrupt = cancel
        self._patience = amount(patience, "patience must be a positive number of seconds", lambda value: value > 0)

    def _launch(self, observation: Any, *objects: str) -> Future[object]:
        future: Future[object] = Future()

        def work() -> None:
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(self.function(observation, *objects))
                except BaseException as error:
                    future.set_exception(error)

        # Known to `stop` before the thread exists, in case Ctrl-C falls between the two.
        self._future = future
        threading.Thread(target=work, name="bt-exec skill", daemon=True).start()
        return future

    def _recall(self, future: Future[object]) -> None:
        if future.cancel():
            return
        returned = threading.Event()
        future.add_done_callback(lambda _: returned.set())
        deadline = time.monotonic() + self._patience
        while True:
            self._interrupt()
            if returned.wait(min(_CANCEL_EVERY, self._patience)):
                return
            if time.monotonic() >= deadline:
                raise RuntimeError(f"the blocking call was still running {self._patience:g} s after it was cancelled")
