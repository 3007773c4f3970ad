"""Following the work of one call to its true end, which is often later than the end of its future."""

from __future__ import annotations

import concurrent.futures
import gc
import logging
import sys
import threading
from types import CellType, FunctionType
from typing import Any

from bt_exec.adapters.replies import Says, read_reply
from bt_exec.adapters.unfinished import has_methods, is_future, outcome_of
from bt_exec.runtime.skill import SkillFailed, Unawaitable, Unfinished


class Work:
    """A future and, if it gives a goal that a ROS 2 server has accepted, the future of that goal's result."""

    def __init__(self, future: Any) -> None:
        self.future = future
        self._last = future  # the one that is awaited now
        self._goal: Any = None
        self._recalled = False
        self._lock = threading.RLock()
        self._on_loop: bool | None = None  # whether `_last` stands for a coroutine; found out once it is cancelled

    def over(self) -> bool:
        """Whether all that can be watched has ended."""
        with self._lock:
            while not self._last.cancelled():  # An rclpy future that is cancelled is not done.
                if not self._last.done():
                    return False
                if not self._follow(self._reply()):
                    return True
        if self._on_loop is None:
            self._on_loop = _stands_for_coroutine(self._last)
        # Such a future is cancelled at once, but `wait` counts it only when the coroutine has left its `finally`.
        return not self._on_loop or bool(concurrent.futures.wait([self._last], timeout=0).done)

    def succeeded(self) -> bool:
        """False while it goes on. Raises if it has ended in anything but success."""
        over = self.over()
        if self._last.cancelled():
            raise SkillFailed("the call was cancelled")
        if not over and self._last is not self.future and self._goal is None:
            raise Unfinished("its call gave a future that is still pending: wait for it, or return it to a FutureSkill")
        if not over:
            return False
        says, words = read_reply(outcome_of(self._last.result()))
        if says is Says.FAILURE:
            raise SkillFailed(words)
        if says is Says.UNDER_WAY:  # A retry would send the robot a second order on top of the first.
            raise Unawaitable(f"{words}, and there is no way to await its end: have the call give its final result")
        return True

    def may_be_moving(self) -> bool:
        """Whether it goes on, or has ended without saying that the robot is done."""
        if not self.over():
            return True
        try:
            return read_reply(outcome_of(self._reply()))[0] is Says.UNDER_WAY
        except Unfinished:
            return True

    def completed(self) -> bool:
        """Whether it surely did its job. Once told to stop, a call that merely returns may have been cut short."""
        try:
            return self.succeeded() and (not self._recalled or read_reply(self._reply())[0] is Says.SUCCESS)
        except (SkillFailed, Unfinished):
            return False
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            # Many drivers end a motion that is halted by raising, so this cannot end the run.
            logging.getLogger("bt_exec").warning("a call that was told to stop ended with %r", error)
            return False

    def cancel(self) -> bool:
        """Halt it by its own means. False if it has none, and goes on."""
        # Cancelling an rclpy future tells the server nothing, and throws away the handle by which to tell it.
        if not _from_rclpy(self.future) and self.future.cancel() is False and not self.future.done():
            return False
        self.recall()
        return True

    def recall(self) -> None:
        """It has been told to stop. So is whatever its future has given, or gives from now on."""
        with self._lock:
            self._recalled = True
            self._cancel_last()
        # No tick may come to notice that a goal has been accepted after all, as when a parent has preempted the tree.
        if has_methods(self.future, "add_done_callback") and not self.future.cancelled():
            self.future.add_done_callback(lambda _: self.over())

    def _cancel_last(self) -> None:
        if self._goal is not None:
            if has_methods(self._goal, "cancel_goal_async"):
                self._goal.cancel_goal_async()
        elif self._last is not self.future and not _from_rclpy(self._last):
            self._last.cancel()

    def _follow(self, reply: Any) -> bool:
        if is_future(reply):
            self._last = reply
        elif has_methods(reply, "get_result_async") and getattr(reply, "accepted", True):
            self._goal = reply
            self._last = reply.get_result_async()
        else:
            return False
        if self._recalled:
            self._cancel_last()
        return True

    def _reply(self) -> Any:
        """What the last future gave, or None if it was cancelled or raised."""
        last = self._last
        if last.cancelled() or (has_methods(last, "exception") and last.exception() is not None):
            return None
        try:
            return last.result()
        except Exception:
            return None


def _from_rclpy(future: object) -> bool:
    return any(kind.__module__.partition(".")[0] == "rclpy" for kind in type(future).__mro__)


def _stands_for_coroutine(future: object) -> bool:
    """Whether it came from `asyncio.run_coroutine_threadsafe`, of which the only sign is a closure that holds it."""
    if not isinstance(future, concurrent.futures.Future) or "asyncio.tasks" not in sys.modules:
        return False
    functions = gc.get_referrers(*(vars(sys.modules[name]) for name in ("asyncio.tasks", "asyncio.futures")))
    return any(isinstance(each, FunctionType) and CellType(future) in (each.__closure__ or ()) for each in functions)
