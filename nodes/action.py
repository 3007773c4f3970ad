"""Runs the skill of one plan step."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from py_trees.behaviour import Behaviour

from bt_exec.nodes.skill_node import SkillNode
from bt_exec.planning import Outcome, Step
from bt_exec.runtime.beliefs import Beliefs
from bt_exec.runtime.context import Context
from bt_exec.runtime.events import AttemptEnded, AttemptStarted, Cause, EndReason, StartReason
from bt_exec.runtime.skill import Skill


class Action(SkillNode):
    def __init__(self, context: Context, index: int, step: Step) -> None:
        super().__init__(str(step), context, step.timeout)
        self.index = index
        self.step = step
        self.last: AttemptEnded | None = None
        self._attempt = 0
        self._promised: tuple[Beliefs, Outcome] | None = None  # the attempt's effects, until they are believed

    @property
    def skill(self) -> Skill:
        return self.context.bindings.skills[self.step.skill]

    def attempt(self, number: int, why: StartReason, cause: Cause | None) -> None:
        context = self.context
        # Conditional and numeric effects depend on the world before the skill, which is gone once it terminates.
        self._promised = (context.beliefs, self.step.outcome(context.beliefs.facts))
        self._attempt = number
        context.tell(AttemptStarted(context.now, self.index, self.step, number, why, cause))
        context.steps.append(self.name)
        self.start(*self.step.args)

    def tick(self) -> Iterator[Behaviour]:
        self.control()
        yield self

    def ended(self, why: EndReason, detail: str, cause: Cause | None) -> None:
        self.feedback_message = detail
        self.last = AttemptEnded(self.context.now, self.index, self.step, self._attempt, why, detail, cause)
        if why == "done":
            self.completed()
        self.context.tell(self.last)

    def completed(self) -> None:
        if self._promised is not None and self.last is not None:
            (beliefs, outcome), self._promised = self._promised, None
            beliefs.expect(outcome)
            self.last = replace(self.last, why="done")
