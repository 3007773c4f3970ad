"""A chain of steps, of which each waits for the one before. It runs the first that the agenda calls for.

RUNNING while it has a step under way, or one that waits. SUCCESS when it has none left. FAILURE while its next step has
spent its attempts or lacks a condition, which stops no other branch.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Literal

from py_trees import composites
from py_trees.behaviour import Behaviour

from bt_exec.nodes.node import FAILURE, INVALID, RUNNING, SUCCESS, Node
from bt_exec.nodes.plan_step import PlanStep
from bt_exec.runtime.agenda import Agenda
from bt_exec.runtime.events import Cause, StartReason

Outlook = Literal["ready", "settling", "unready", "idle"]
"""Of a branch's next step. An idle branch need not be asked again until the agenda changes."""


class Branch(Node, composites.Sequence):
    kind = "sequence"

    def __init__(self, number: int, agenda: Agenda, steps: Sequence[PlanStep]) -> None:
        super().__init__(f"branch {number}", memory=True, children=steps)
        self.context = steps[0].context
        self.steps = steps
        self.next: PlanStep | None = None
        self.latest = steps[0]  # the step that started last, if any has
        self._agenda = agenda

    def outlook(self) -> Outlook:
        """Choose the next step, while none is under way."""
        agenda, context = self._agenda, self.context
        step = self._choose()
        if step is None:
            self.mark(SUCCESS)
            return "idle"
        self.mark(RUNNING)
        for gate in step.gates:
            gate.tick_once()
            if gate.status is RUNNING:
                return "unready" if gate.opens_with_time else "idle"
        if step.action.last is not None and context.now - agenda.since[step.index] < context.settings.settle:
            return "settling"
        step.fetch(step.conditions)
        if step.attempts.spent or step.index in agenda.doomed or not step.ready():
            step.check()
            self.mark(FAILURE)
            return "unready"
        return "ready"

    def begin(self) -> Iterator[Behaviour]:
        assert self.next is not None
        step, (why, cause) = self.next, self._explain(self.next)
        self._agenda.begin(step.index)
        self.latest = self.current_child = step
        yield from step.begin(why, cause)
        yield self

    def tick(self) -> Iterator[Behaviour]:
        """While a step is under way, once its skill has been asked whether it is done."""
        yield from self.latest.carry_on()
        yield self

    def at_rest(self) -> bool:
        """Whether its step has stopped and come to rest. Until then, it keeps all that it holds."""
        step = self.latest
        if step.action.running:
            return False
        self._agenda.stop(step.index, finished=step.action.finished)
        if self.context.brakes.holds(step.action.skill):
            return False
        step.release()
        self._agenda.rest(step.index, finished=step.action.finished, spent=step.attempts.spent)
        return True

    def called_for(self, step: PlanStep) -> Cause | None:
        link = self._agenda.wanted[step.index]
        return None if link is None or self._agenda.holds(link) else self.context.beliefs.cause(link.literal)

    def _choose(self) -> PlanStep | None:
        step = next((step for step in self.steps if step.index in self._agenda.wanted), None)
        for gate in () if self.next is None else self.next.gates:
            if gate.status is RUNNING:  # so that only the one that is waited for now shows as shut
                gate.mark(INVALID)
        self.next = step
        return step

    def _explain(self, step: PlanStep) -> tuple[StartReason, Cause | None]:
        place, latest, last = self.steps.index(step), self.steps.index(self.latest), step.action.last
        expected = latest + self.latest.action.finished
        if place > expected:
            return "skipped ahead", None
        if step is self.latest and last is not None and not step.action.finished:
            return ("resumed", None) if step.attempts.paused else ("retry", last.cause)
        if place < expected:
            return "retry" if step is self.latest else "went back", self.called_for(step)
        return "first", None
