"""The symbolic world when steps may overlap: each skill takes its duration, and a durative one has two halves."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from bt_exec.planning import Condition, Outcome, Step, Task
from bt_exec.planning.conditions import TRUE
from bt_exec.planning.temporal.footprint import Index, footprint
from bt_exec.planning.temporal.halves import split
from bt_exec.planning.temporal.ledger import Ledger, Undo
from bt_exec.planning.temporal.timetable import NOMINAL
from bt_exec.runtime.events import AttemptStarted, Event, PlanMade
from bt_exec.runtime.skill import PerAttempt, SkillFailed
from bt_exec.sims.symbolic import MOST_UNDONE, Snapshot, SymbolicWorld

if TYPE_CHECKING:
    from bt_exec.sims.world import Setup

SECOND = 1_000_000  # the clock counts whole microseconds, so that a skill takes its duration exactly
TICK = 100_000
QUICK_TICK = 10_000  # after a start, a stop or a new plan
QUICKEST_TICK = 2_000  # far enough apart for a validator


class TimedWorld(SymbolicWorld):
    """An attempt that fails or is stopped changes nothing: the effects of its start are taken back.

    If a finished step has used those up, as by setting down a crate that is still being unloaded, it is too late for
    that, and the attempt has all its effects although it gives up.
    """

    _planned: Step | None  # the step that is about to start

    def bindings(self) -> Mapping[str, Any]:
        skills = {name: PerAttempt(partial(_Attempt, self, name)) for name in self.task.domain.skills}
        return {**super().bindings(), "skills": skills, "parallel": True}

    def time(self) -> float:
        return self._now / SECOND

    def notice(self, event: Event) -> None:
        super().notice(event)
        if isinstance(event, AttemptStarted):
            self._planned = event.step
        elif isinstance(event, PlanMade):
            self._eventful = True
            brief = min((round(step.duration * SECOND) for step in event.steps if step.duration), default=SECOND)
            self._quick = max(QUICKEST_TICK, min(QUICK_TICK, brief // 50_000 * 1000))
            self._tick = max(self._quick, min(TICK, brief // 4_000 * 1000))

    def launch(self, attempt: _Attempt, step: Step) -> None:
        facts, planned = self.task.facts(self.state), self._planned
        # Where the domain only bounds the duration, the plan chooses it.
        duration = step.span.usual(facts.number, planned.duration if planned and planned == step else None)
        attempt.step_taken = step = replace(step, duration=duration)
        if not self.task.domain.durative:
            duration = min(NOMINAL, step.timeout)
        attempt.due, self._eventful = self._now + (round(duration * SECOND) or self._quick), True
        attempt.ending = step
        if (halves := split(self.task, step)) is not None:
            if (missing := facts.failing(halves.start.condition)) is not None:
                raise SkillFailed(f"{missing} does not hold")
            attempt.ending, attempt.throughout = halves.ending(facts), halves.throughout
        opening = halves.start.outcome(facts) if halves else Outcome(frozenset(), frozenset(), {}, ())
        self._ledger.open(attempt, opening, facts)
        attempt.undo = [Undo.of(opening, facts)]
        self.state = opening.apply(self.state)
        self._running.append(attempt)

    def halt(self, attempt: _Attempt, fault: str = "") -> None:
        self._eventful = True
        if attempt in self._running:
            attempt.fault = fault
            if self._ledger.built_upon(attempt):
                self._finish(attempt)
                self._finished.clear()
            else:
                self._running.remove(attempt)
                self.state = self._ledger.take_back(attempt, self.task.facts(self.state).number).apply(self.state)

    def _begin(self, seed: int) -> None:
        super()._begin(seed)
        self._now, self._eventful = 0, True
        self._tick, self._quick = TICK, QUICK_TICK
        self._planned = None
        self._ledger = Ledger()
        self._running: list[_Attempt] = []
        self._finished: list[_Attempt] = []

    def _observe(self) -> Snapshot:
        for attempt in self._running.copy() if self._eventful else ():
            if (missing := self.task.facts(self.state).failing(attempt.throughout)) is not None:
                self.halt(attempt, f"{missing} does not hold")
        tick = self._quick if self._eventful else self._tick
        self._now, self._eventful = min([self._now + tick, *(each.due for each in self._running)]), False
        for attempt in [each for each in self._running if each.due <= self._now]:
            if self._faults.random() < self._setup.fail_rate:
                self.halt(attempt, "a simulated fault")
            elif (missing := self.task.facts(self.state).failing(attempt.ending.condition)) is not None:
                self.halt(attempt, f"{missing} does not hold")
            else:
                self._finish(attempt)
        if self._upset_due and self._finished:
            self._upset()
        return Snapshot(self.state, self.time())

    def _finish(self, attempt: _Attempt) -> None:
        facts = self.task.facts(self.state)
        outcome = attempt.ending.outcome(facts)
        attempt.undo.insert(0, Undo.of(outcome, facts))
        self._ledger.close(attempt, outcome)
        self.state, attempt.over, self._eventful = outcome.apply(self.state), True, True
        self._running.remove(attempt)
        self._finished = [*self._finished[1 - MOST_UNDONE :], attempt]
        if any(map(self._ledger.built_upon, self._running)):
            self._finished.clear()

    def _upset(self) -> None:
        """Undo the steps that ended last. The running ones that depend on them come to nothing."""
        undone, touched = self._finished[-self._faults.randint(1, MOST_UNDONE) :], Index()
        for attempt in undone:
            touched.add(footprint(self.task, attempt.step_taken).whole, 0)
        for attempt in self._running[::-1] if self.task.domain.durative else ():
            if touched.rivals(footprint(self.task, attempt.step_taken).whole):
                self.halt(attempt, "it was upset")
        for undo in (undo for attempt in undone[::-1] for undo in attempt.undo):
            self.state = undo.outcome(self.task.facts(self.state).number).apply(self.state)
        self.disturbances.append("undid " + " and ".join(str(attempt.step_taken) for attempt in undone))
        self._finished, self._upset_due = [], False


class _Attempt:
    step_taken: Step
    ending: Step
    undo: list[Undo]

    def __init__(self, world: TimedWorld, name: str) -> None:
        self._world, self._name = world, name
        self.throughout: Condition = TRUE
        self.due, self.over, self.fault = 0, False, ""

    def start(self, observation: Snapshot, *objects: str) -> None:
        task = self._world.task
        self._world.launch(self, task.universe.step(task.domain.skills[self._name], objects))

    def step(self, observation: Snapshot) -> None:
        """The world moves on when it is observed."""

    def done(self, observation: Snapshot) -> bool:
        if self.fault:
            raise SkillFailed(self.fault)
        return self.over

    def stop(self) -> None:
        self._world.halt(self)


def open_world(task: Task, seed: int, setup: Setup) -> TimedWorld:
    return TimedWorld(task, seed, setup)
