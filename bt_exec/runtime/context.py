"""All that the nodes of one tree share. py_trees' blackboard is process-wide, so they do not use it."""

from __future__ import annotations

import inspect
import logging
import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from bt_exec.planning import State, Task, TaskError
from bt_exec.runtime.beliefs import Beliefs
from bt_exec.runtime.brakes import Brakes
from bt_exec.runtime.events import EndReason, Event, TickEnded, TickStarted
from bt_exec.runtime.pace import Pace, Tempo
from bt_exec.runtime.predicates import Predicate
from bt_exec.runtime.requests import Requests
from bt_exec.runtime.skill import PerAttempt, Skill

if TYPE_CHECKING:
    from py_trees.behaviour import Behaviour
    from py_trees.common import Status

_GLANCES = 3  # observations


@dataclass(frozen=True)
class Bindings:
    """The user's robot. Names are in their declared spelling."""

    observe: Callable[[], Any] = lambda: None
    predicates: Mapping[str, Predicate] = field(default_factory=dict)
    skills: Mapping[str, Skill | PerAttempt] = field(default_factory=dict)
    look: Skill | PerAttempt | None = None
    clock: Callable[[], float] = time.monotonic


@dataclass(frozen=True)
class Settings:
    strategy: str
    max_retries: int
    max_replans: int
    settle: float
    patience: float = 5.0
    parallel: bool = False
    plan_in_background: bool = False


class Running(Protocol):
    """A skill that has had its `start`, and not yet its `stop`."""

    name: str
    skill: Skill

    def end(self, why: EndReason, detail: str = "") -> None:
        """Stop it."""

    def end_if_finished(self) -> None:
        """Stop it as done, if it has finished since it was last asked."""

    def halt_ahead(self) -> bool:
        """If its `stop` is known to block, begin to halt it now, and say so."""


class Context:
    def __init__(self, task: Task, bindings: Bindings, settings: Settings) -> None:
        self.task = task
        self.bindings = bindings
        self.settings = settings
        self.requests = Requests()
        self.listeners: tuple[Callable[[Event], object], ...] = ()
        self.changed: dict[Behaviour, Status] = {}  # each node marked since the last report, with its status before
        self.running: dict[Running, None] = {}  # in order of their start; more than one only in a plan with branches
        self.planning = False  # in the background
        self.stopping = False
        self.brakes = Brakes(settings.patience)
        self.pace = Pace()
        self.now = 0.0
        self._warned = False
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
        self.culprit: Running | None = None  # the skill whose error is ending the run
        self.tempo = Tempo()
        self.retries = 0
        self.replans = 0
        self.fresh = False  # whether the observation was taken after all that could have made it stale
        self._unsettled_at = -math.inf
        self._reading = -math.inf  # the clock's last
        self._lost = 0.0  # seconds by which it has stepped back

    @property
    def may_start(self) -> bool:
        return self.fresh and not self.requests.urgent

    @property
    def still(self) -> bool:
        """Whether every skill has had its `stop`, and has come to rest."""
        return not self.running and not self.brakes

    @property
    def settled(self) -> bool:
        """Whether enough time has passed to repeat a step, go back or replan."""
        return self.now - self._unsettled_at >= self.settings.settle

    def unsettle(self) -> None:
        """A skill has stopped or a planning call was fruitless, so the wait begins again."""
        self.fresh = False
        self._unsettled_at = self.read_clock()

    @contextmanager
    def uninterrupted(self) -> Iterator[None]:
        """While the robot is being brought to rest, a first Ctrl-C waits."""
        stopping = self.stopping
        try:
            self.stopping = True
            yield
        finally:
            self.stopping = stopping

    def stop_all(self, why: EndReason, detail: str, *, ask: bool) -> None:
        """Every skill gets its `stop`, even when another's raises. With `ask`, one that has just finished is done."""
        errors: list[BaseException] = []
        culprit, several = self.culprit, len(self.running) > 1

        def each(act: Callable[[Running], object]) -> None:
            for running in list(self.running):
                try:
                    act(running)
                except BaseException as error:
                    errors.append(error)

        def end(running: Running) -> None:
            innocent = culprit not in (None, running) and why in ("error", "failed")
            running.end("preempted" if innocent else why, detail)

        with self.uninterrupted() if several else nullcontext():
            if ask:
                each(lambda running: running.end_if_finished())
            if not errors:  # which end the run, and that stops them all
                if several:  # No arm should go on moving while another's `stop` waits.
                    each(lambda running: None if running.halt_ahead() else end(running))
                each(end)
        if errors:
            first = min(errors, key=lambda error: isinstance(error, Exception))
            for other in errors:
                if other is not first:
                    first.add_note(f"Stopping another skill raised {other!r}")
            raise first

    def warn_once(self, message: str) -> None:
        if not self._warned:
            logging.getLogger("bt_exec").warning("%s", message)
        self._warned = True

    def read_clock(self) -> float:
        """Within a run, time never goes back: a clock that does, as when a bag loops, counts on from where it was."""
        reading = float(self.bindings.clock())
        if not math.isfinite(reading):
            raise TaskError(f"the clock gave {reading}, so no timeout or wait could ever end")
        if reading < self._reading:
            if not self._lost:
                warning = "the clock stepped back from %g to %g s; timeouts and waits count on from where they were"
                logging.getLogger("bt_exec").warning(warning, self._reading, reading)
            self._lost += self._reading - reading
        self._reading, self.now = reading, reading + self._lost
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

    def survey(self) -> State:
        """What is believed, between runs. A first frame often shows less than the next."""
        for _ in range(_GLANCES):
            self.observation = self.bindings.observe()
            while not self.ready:
                time.sleep(0.03)
                self.observation = self.bindings.observe()
            self.beliefs.observe(self.observation)
            state, unseen = self.beliefs.survey()
            if not unseen:
                break
        return state

    @property
    def ready(self) -> bool:
        """Whether the observation is one to act on. An `Observation` says not, while names are being looked up."""
        return not (self._has_doubts and getattr(self.observation, "ready", True) is False)

    @property
    def doubts(self) -> list[str]:
        """Which objects the observation has no mask for, and why."""
        doubts = self.observation.doubts if self._has_doubts else {}
        return [f"cannot see {name}: {why}" for name, why in doubts.items()]

    @property
    def _has_doubts(self) -> bool:
        """A user's observation may be anything."""
        return isinstance(inspect.getattr_static(self.observation, "doubts", None), Mapping)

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
