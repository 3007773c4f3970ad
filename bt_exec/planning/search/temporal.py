"""Kairos's search for a plan whose steps overlap, which goes on beside our own."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

from bt_exec.planning.atoms import State
from bt_exec.planning.errors import TaskError
from bt_exec.planning.pddl.plain import PlainPddl
from bt_exec.planning.search.kairos import installed, start_search
from bt_exec.planning.steps import Step
from bt_exec.planning.task import Task

_POLL = 0.02  # seconds


class TemporalSearch:
    """It runs on a thread of its own from the moment that it is made, for at most `seconds`. Close it when done."""

    def __init__(self, task: Task, state: State, seconds: float) -> None:
        self._task, self._kairos = task, installed()
        self._spent = _other_threads()
        self._search: Any = None
        self._plain: PlainPddl | None = None
        if self._kairos is None:
            return
        # It is tuned to domains as people write them, and often does worse with their types turned into predicates.
        if task.source is not None and state == task.init and state.numbers == task.init.numbers:
            self._search = start_search(self._kairos, task.source, seconds, anytime=True)
        if self._search is None:
            self._plain = PlainPddl(task, state, overlap=True)
            self._search = start_search(self._kairos, self._plain.files(), seconds, anytime=True)

    def plans(self, polish: float, *, insist: bool) -> list[list[Step]]:
        """All that it finds in `polish` seconds of its own, not yet validated. To `insist` is to wait for a first."""
        found: list[Any] = []
        while self._search is not None:
            going = self._search.running()
            waits = going and ((insist and not found) or _other_threads() - self._spent < polish)
            if (plan := self._search.next_plan(_POLL if waits else 0)) is not None:
                found.append(plan)
            elif not waits:
                break
        try:
            return [self._steps(plan) for plan in found]
        except TaskError:  # it has read the user's files otherwise than we do
            return []

    def close(self) -> None:
        if self._search is not None:
            self._search.stop()

    @property
    def timed_out(self) -> bool:
        return self._search is not None and self._search.wait().status == self._kairos.Status.TIMEOUT

    @property
    def excuse(self) -> str:
        """Why it has no plan."""
        if self._kairos is None:
            return "steps that must overlap are planned by Kairos, which is not installed"
        return "Kairos found no plan with steps that overlap"

    def _steps(self, plan: Any) -> list[Step]:
        timed = sorted(plan.steps, key=lambda step: step.time or 0)
        calls = [(each.name, each.args) for each in timed]
        named = zip(calls if self._plain is None else self._plain.calls(calls), timed, strict=True)
        return [
            replace(self._task.step((name, *args)), start=each.time or 0.0, duration=each.duration or 0.0)
            for (name, args), each in named
        ]


def _other_threads() -> float:
    """Processor time, so that a busy machine gets as good a plan."""
    return time.process_time() - time.thread_time()
