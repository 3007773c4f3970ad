"""A skill made from a function that returns a future."""

from __future__ import annotations

import reprlib
from collections.abc import Callable
from typing import Any

from bt_exec.adapters.unfinished import is_handle
from bt_exec.adapters.work import Work
from bt_exec.binding import check_call, patience_of
from bt_exec.planning import TaskError
from bt_exec.runtime.skill import Adapter, SkillFailed, Unfinished, refuse_lazy


class FutureSkill(Adapter):
    """A skill that is over when the future returned by `submit(observation, *objects)` is.

    The future needs `done`, `result`, `cancel` and `cancelled`. If it gives a ROS 2 goal that was accepted, that
    goal's result is awaited too. The attempt fails if the future is cancelled by someone else, raises `SkillFailed`,
    or gives False or a reply that reports a failure. Any other exception reaches the caller of `run`.

    On `stop`, an unfinished future is passed to `cancel`, by default its own method. Give a function if that does
    not halt the robot, as it does not for work that a thread pool has begun. Nothing else starts until the work has
    ended, and if that takes over `patience` seconds of real time, the run fails.
    """

    def __init__(
        self, submit: Callable[..., Any], cancel: Callable[[Any], object] | None = None, patience: float = 5.0
    ) -> None:
        if not callable(submit):
            raise TaskError(f"a skill needs a function of (observation, *objects), not {submit!r}")
        if cancel is not None:
            check_call(cancel, "cancel", "future")
        self.function = submit
        self.patience = patience_of(patience)
        self._cancel = cancel
        self._work: Work | None = None
        self._left: Work | None = None  # that of an attempt which has had its `stop`

    def start(self, observation: Any, *objects: str) -> None:
        if self.work_goes_on():
            raise SkillFailed("its last call is still running")
        self._left = None
        self._launch(observation, *objects)

    def step(self, observation: Any) -> None:
        """The work goes on elsewhere."""

    def done(self, observation: Any) -> bool:
        return self._work is not None and self._work.succeeded()

    def stop(self) -> None:
        work, self._work = self._work, None
        if work is not None:
            self._left = work
            if work.may_be_moving():
                self._recall(work)

    def work_goes_on(self) -> bool:
        return self._left is not None and not self._left.over()

    def work_was_done(self) -> bool:
        # A subclass with a `done` of its own may ask more of the work than that it returns.
        return type(self).done is FutureSkill.done and self._left is not None and self._left.completed()

    def _launch(self, observation: Any, *objects: str) -> None:
        future = self.function(observation, *objects)
        if all(hasattr(future, method) for method in ("done", "result", "cancel", "cancelled")):
            self._work = Work(future)
            return
        refuse_lazy(future, "its function")
        advice = "wait for it inside the call of a" if is_handle(future) else "for a call that blocks, use"
        raise Unfinished(f"expected a future, but got {reprlib.repr(future)}: {advice} BlockingSkill")

    def _recall(self, work: Work) -> None:
        if self._cancel is not None:
            try:
                refuse_lazy(self._cancel(work.future), "its cancel function")
            finally:
                work.recall()
        elif not work.cancel():
            raise RuntimeError("the future is running and refused to be cancelled: give FutureSkill a cancel function")
