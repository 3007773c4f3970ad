"""Runs the skill of one plan step."""

from __future__ import annotations

from collections.abc import Iterator

from py_trees.behaviour import Behaviour

from bt_exec.nodes.skill_node import SkillNode
from bt_exec.planning import Outcome, Step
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
        self._outcome: Outcome | None = None

    @property
    def skill(self) -> Skill:
        return self.context.bindings.skills[self.step.skill]

    def attempt(self, number: int, why: StartReason, cause: Cause | None) -> None:
        context = self.context
        # Conditional and numeric effects depend on the world before the skill, which is gone once it terminates.
        self._outcome = self.step.outcome(context.beliefs.facts)
        self._attempt = number
        context.tell(AttemptStarted(context.now, self.index, self.step, number, why, cause))
        context.steps.append(self.name)
        self.start(*self.step.args)

    def tick(self) -> Iterator[Behaviour]:
        self.control()
        yield self

    def ended(self, why: EndReason, detail: str, cause: Cause | None) -> None:
        if why == "done" and self._outcome is not None:
            self.context.beliefs.expect(self._outcome)
        self._outcome = None
        self.feedback_message = detail
        self.last = AttemptEnded(self.context.now, self.index, self.step, self._attempt, why, detail, cause)
        self.context.tell(self.last)
