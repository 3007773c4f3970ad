"""Runs the skill of one plan step."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

from py_trees.behaviour import Behaviour

from bt_exec.nodes.skill_node import SkillNode
from bt_exec.planning import Step
from bt_exec.runtime.beliefs import Beliefs
from bt_exec.runtime.context import Context
from bt_exec.runtime.events import AttemptEnded, AttemptStarted, Cause, EndReason, StartReason


class Action(SkillNode):
    def __init__(self, context: Context, index: int, step: Step) -> None:
        super().__init__(str(step), context, step.timeout)
        self.index = index
        self.step = step
        self.last: AttemptEnded | None = None
        self._attempt = 0
        self._promised: Callable[[], None] | None = None  # believes the attempt's effects

    @property
    def finished(self) -> bool:
        """Whether the last attempt did its work."""
        return self.last is not None and self.last.why in ("done", "handed over")

    def attempt(self, number: int, why: StartReason, cause: Cause | None) -> None:
        context = self.context
        self.take(context.bindings.skills[self.step.skill])
        self._promised = self.promise(context.beliefs)
        self._attempt = number
        context.tell(AttemptStarted(context.now, self.index, self.step, number, why, cause))
        context.steps.append(self.name)
        self.start(*self.step.args)

    def promise(self, beliefs: Beliefs) -> Callable[[], None]:
        outcome = beliefs.foresee(self.step)
        return lambda: beliefs.expect(outcome())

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
            believe, self._promised = self._promised, None
            believe()
            self.last = replace(self.last, why="done")
