"""Skills that have had their `stop`, but may not have come to rest."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from bt_exec.runtime.predicates import is_true
from bt_exec.runtime.skill import Adapter, StillRunning, stopped_of

POLL = 0.01  # seconds between questions, when there are no ticks to ask them on


@dataclass(eq=False)
class _Slowing:
    name: str
    skill: object
    stopped: Callable[[Any], Any]
    adapter: Adapter | None
    patience: float
    completed: Callable[[], None] | None
    since: float | None = None  # when it was first found still moving

    @property
    def blind(self) -> bool:
        """Whether it can be asked with no observation."""
        return getattr(self.stopped, "__func__", None) is Adapter.stopped

    @property
    def blocks(self) -> bool:
        return self.adapter is not None and self.adapter.on_own_thread

    @property
    def complaint(self) -> str:
        return f"{self.name} was still running {self.patience:g} s after it was told to stop"

    def at_rest(self, observation: Any) -> bool:
        return is_true(self.stopped(observation), f"stopped() of {self.name}")

    def overdue(self, now: float | None = None) -> bool:
        """An adapter's work goes on in real time, whatever the executor's clock does."""
        now = now if self.adapter is None else time.monotonic()
        if now is None:
            return False
        if self.since is None:
            self.since = now
        return now - self.since >= self.patience


class Brakes:
    """It outlives a run, so that the next one waits for what the last left moving."""

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._slowing: list[_Slowing] = []

    def __len__(self) -> int:
        return len(self._slowing)

    def holds(self, skill: object) -> bool:
        return any(each.skill is skill for each in self._slowing)

    @property
    def in_real_time(self) -> bool:
        """Whether ticking faster would bring nothing to rest sooner."""
        return any(each.blind for each in self._slowing)

    def add(self, name: str, skill: object, completed: Callable[[], None] | None = None) -> None:
        """Watch a skill, if it has a `stopped`. `completed` is called if its work turns out to have been done."""
        if (stopped := stopped_of(skill)) is not None:
            adapter = skill if isinstance(skill, Adapter) else None
            patience = self._patience if adapter is None else adapter.patience
            self._slowing.append(_Slowing(name, skill, stopped, adapter, patience, completed))

    def renew(self, skills: Iterable[tuple[str, object]]) -> None:
        """A run begins: each patience starts again, and calls that another executor left running are watched too."""
        for each in self._slowing:
            each.since = None
        for name, skill in skills:
            known = any(each.adapter is skill for each in self._slowing)
            if isinstance(skill, Adapter) and not known and skill.work_goes_on():
                self.add(name, skill)

    def poll(self, observation: Any, now: float) -> str | None:
        """Ask each, on an observation taken after its `stop`. Gives a complaint once a patience has run out."""
        for each in self._slowing.copy():
            if each.at_rest(observation):
                self._release(each)
            elif each.overdue(now):
                if each.blocks:
                    raise StillRunning(each.complaint)
                return each.complaint
        return None

    def poll_calls(self, *, join: bool) -> None:
        """Ask those that need no observation. With `join`, wait for the ones that run on threads of ours."""
        for each in [each for each in self._slowing if each.blind]:
            while not (at_rest := each.at_rest(None)) and join and each.blocks:
                if each.overdue():
                    raise StillRunning(each.complaint)
                time.sleep(POLL)
            if at_rest:
                self._release(each)

    def wait(self, observe: Callable[[], Any], clock: Callable[[], float], observation: Any) -> str | None:
        """Block until each is at rest or out of patience, when no tick will follow. Gives a complaint for the latter.

        Any callback may be what is broken, so their errors are swallowed, and the next run asks again.
        """
        began, now, observed = time.monotonic(), None, False
        left, complaints = self._slowing.copy(), []
        while left:
            for each in left.copy():
                try:
                    if (observed or each.blind) and each.at_rest(observation if observed else None):
                        left.remove(each)
                    elif observed and (each.overdue(now) or time.monotonic() - began >= each.patience):
                        left.remove(each)
                        complaints.append(each.complaint)
                except Exception:
                    left.remove(each)
                    complaints.append(f"{each.name} may still be running")
            if left:
                time.sleep(POLL * observed)
                with suppress(Exception):
                    observation = observe()
                    now = clock()
                observed = True
        return "; ".join(complaints) or None

    def _release(self, slowing: _Slowing) -> None:
        self._slowing.remove(slowing)
        if slowing.completed is not None and slowing.adapter is not None and slowing.adapter.work_was_done():
            slowing.completed()
