"""Kairos's search for a plan whose steps overlap, which goes on beside our own."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from bt_exec.planning.atoms import State
from bt_exec.planning.errors import TaskError
from bt_exec.planning.pddl.plain import PlainPddl
from bt_exec.planning.search.clock import Deadline
from bt_exec.planning.search.kairos import installed, start_search
from bt_exec.planning.steps import Step
from bt_exec.planning.task import Task

_POLL = 0.02  # seconds
_FAIR_SHARE = 0.7  # of a processor


class TemporalSearch:
    """It runs on a thread of its own from the moment that it is made, for at most `seconds`. Close it when done.

    Kairos divides its time among its methods beforehand, so it cannot be given longer and cut short.
    """

    def __init__(self, task: Task, state: State, seconds: float) -> None:
        self._task, self._seconds, self._kairos = task, seconds, installed()
        self._spent = _other_threads()
        self._search: Any = None
        self._plain: PlainPddl | None = None
        if self._kairos is None:
            return
        # It is tuned to domains as people write them, and often does worse with their types turned into predicates.
        if task.source is not None and state == task.init and state.numbers == task.init.numbers:
            self._files = task.source
            self._start(seconds)
        if self._search is None:
            self._plain = PlainPddl(task, state, overlap=True)
            self._files = self._plain.files()
            self._start(seconds)

    def plans(self, deadline: Deadline, *, insist: bool) -> list[list[Step]]:
        """Each better than the last, and not yet validated. To `insist` is to wait for one until the deadline."""
        found = list(self._coming())
        starved = _other_threads() - self._spent < _FAIR_SHARE * self._seconds
        if self.timed_out and (left := deadline.remaining()) > self._seconds:
            if insist and not found:
                self._start(left)
                found = list(islice(self._coming(), 1))
            elif starved:  # by our own search, on a machine with no core to spare
                self._start(self._seconds)
                found = sorted([*found, *self._coming()], key=lambda plan: -plan.cost)
        try:
            return [self._steps(plan) for plan in found]
        except TaskError:  # it has read the user's files otherwise than we do
            return []

    def close(self) -> None:
        if self._search is not None:
            self._search.stop()

    @property
    def timed_out(self) -> bool:
        return self._search is not None and self._search.stop_reason == self._kairos.StopReason.TIMEOUT

    @property
    def excuse(self) -> str:
        """Why it has no plan."""
        if self._kairos is None:
            return "steps that must overlap are planned by Kairos, which is not installed"
        return "Kairos found no plan with steps that overlap"

    def _start(self, seconds: float) -> None:
        self._search = start_search(self._kairos, self._files, seconds, anytime=True)

    def _coming(self) -> Iterator[Any]:
        while self._search is not None:
            going = self._search.running()
            if (plan := self._search.next_plan(_POLL if going else 0)) is not None:
                yield plan
            elif not going:
                return

    def _steps(self, plan: Any) -> list[Step]:
        timed = sorted(plan.steps, key=lambda step: step.time or 0)
        calls = [(each.name, each.args) for each in timed]
        named = zip(calls if self._plain is None else self._plain.calls(calls), timed, strict=True)
        return [
            replace(self._task.step((name, *args)), start=each.time or 0.0, duration=each.duration or 0.0)
            for (name, args), each in named
        ]


def _other_threads() -> float:
    """Their processor time."""
    return time.process_time() - time.thread_time()
