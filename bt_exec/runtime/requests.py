"""What other threads, and signal handlers, ask of the ticking thread."""

from __future__ import annotations

import threading
from collections import deque
from contextlib import suppress
from typing import Literal, TypeAlias

from bt_exec.planning import Task

Request: TypeAlias = Literal["cancel", "pause", "resume", "preempt", "shut down"] | Task
"""A task is a request for its goal."""


class Requests:
    """A queue that never blocks its senders, so that a signal handler may be one."""

    def __init__(self) -> None:
        self.waiting: deque[Request] = deque()
        # A bare lock serves as the bell, since Event.set() can deadlock in a signal handler.
        self._bell = threading.Lock()
        self._bell.acquire()

    def send(self, request: Request) -> None:
        self.waiting.append(request)
        with suppress(RuntimeError):
            self._bell.release()

    def sleep(self, seconds: float) -> None:
        """Wait that long, or until a request is waiting."""
        self._bell.acquire(blocking=False)
        if seconds > 0 and not self.waiting:
            self._bell.acquire(timeout=min(seconds, threading.TIMEOUT_MAX))

    @property
    def urgent(self) -> bool:
        """Whether a request is waiting that will stop the skill."""
        return bool(self.waiting) and any(request != "resume" for request in self.waiting.copy())

    @property
    def new_goal(self) -> bool:
        return any(isinstance(request, Task) for request in self.waiting.copy())

    def drop_late(self) -> None:
        """Forget what was meant for a run that has ended. A cancel that follows a new goal is for the next."""
        for_next_run = False
        for request in self.waiting.copy():
            for_next_run = for_next_run or isinstance(request, Task)
            if request in ("preempt", "shut down") or (request == "cancel" and not for_next_run):
                self.waiting.remove(request)
