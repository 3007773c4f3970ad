"""All that the nodes of one tree share. py_trees' blackboard is process-wide, so they do not use it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from bt_exec.planning import Task, TaskError
from bt_exec.runtime.beliefs import Beliefs
from bt_exec.runtime.events import EndReason, Event, TickEnded, TickStarted
from bt_exec.runtime.predicates import Predicate
from bt_exec.runtime.requests import Requests
from bt_exec.runtime.skill import Skill

if TYPE_CHECKING:
    from py_trees.behaviour import Behaviour
    from py_trees.common import Status


@dataclass(frozen=True)
class Bindings:
    """The user's robot. Names are in their declared spelling."""

    observe: Callable[[], Any] = lambda: None
    predicates: Mapping[str, Predicate] = field(default_factory=dict)
    skills: Mapping[str, Skill] = field(default_factory=dict)
    look: Skill | None = None
    clock: Callable[[], float] = time.monotonic


@dataclass(frozen=True)
class Settings:
    strategy: str
    max_retries: int
    max_replans: int
    settle: float


class Running(Protocol):
    """A skill that has had its `start`, and not yet its `stop`."""

    name: str

    def end(self, why: EndReason, detail: str = "") -> None:
        """Stop it."""


class Context:
    def __init__(self, task: Task, bindings: Bindings, settings: Settings) -> None:
        self.task = task
        self.bindings = bindings
        self.settings = settings
        self.requests = Requests()
        self.listeners: tuple[Callable[[Event], object], ...] = ()
        self.changed: dict[Behaviour, Status] = {}  # each node marked since the last report, with its status before
        self.running: Running | None = None  # there is one such place, so two skills cannot run at once
        self.stopping = False
        self.now = 0.0
        self.reset(keep_beliefs=False)

    def reset(self, *, keep_beliefs: bool) -> None:
        """Get ready for a new run."""
        if not keep_beliefs:
            self.beliefs = Beliefs(self.task, self.bindings.predicates)
        self.beliefs.observe(None)
        self.beliefs.forget_reports()
        self.observation: Any = None
        self.tick = -1
        self.steps: list[str] = []
        self.retries = 0
        self.replans = 0
        self.fresh = False  # whether the observation was taken after all that could have made it stale
        self._unsettled_at = -math.inf

    @property
    def may_start(self) -> bool:
        return self.fresh and not self.requests.urgent

    @property
    def settled(self) -> bool:
        """Whether enough time has passed to repeat a step, go back or replan."""
        return self.now - self._unsettled_at >= self.settings.settle

    def unsettle(self) -> None:
        """A skill has stopped or a planning call was fruitless, so the wait begins again."""
        self.fresh = False
        self._unsettled_at = self.read_clock()

    def read_clock(self) -> float:
        self.now = float(self.bindings.clock())
        if not math.isfinite(self.now):
            raise TaskError(f"the clock gave {self.now}, so no timeout or wait could ever end")
        return self.now

    def observe(self) -> None:
        """Begin a tick. The clock is read second, since observing may be what moves a simulated one."""
        self.observation = self.bindings.observe()
        self.read_clock()
        self.tick += 1
        self.fresh = True
        self.beliefs.observe(self.observation)
        if self.listeners:
            self.tell(TickStarted(self.now, self.tick, self.observation))

    def report(self) -> None:
        """Tell the listeners what has changed since the last report."""
        changed, self.changed = self.changed, {}
        if self.listeners:
            statuses = tuple((node, node.status) for node, before in changed.items() if node.status is not before)
            self.tell(TickEnded(self.now, max(self.tick, 0), self.beliefs.news(), statuses, tuple(self.beliefs.asked)))

    def tell(self, event: Event) -> None:
        """Every listener hears every event, even when one before it raises."""
        errors = []
        for listener in self.listeners:
            try:
                listener(event)
            except Exception as error:
                errors.append(error)
        if errors:
            raise errors[0]
