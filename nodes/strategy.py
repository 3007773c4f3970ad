"""What the two strategies share: the composite over a plan's steps, less the choice of step.

RUNNING while a skill runs or may yet start. FAILURE when the plan is of no more use, which has `Replan` make another.
It never succeeds by itself: only the goal says that the task is done.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Sequence

from py_trees.behaviour import Behaviour
from py_trees.composites import Composite

from bt_exec.nodes.node import FAILURE, RUNNING, Node
from bt_exec.nodes.plan_step import PlanStep
from bt_exec.runtime.context import Context
from bt_exec.runtime.events import Cause, StartReason
from bt_exec.runtime.result import Verdict


class Strategy(Node, Composite):
    def adopt(self, context: Context, steps: Sequence[PlanStep]) -> None:
        self.context = context
        self.steps = steps
        self.latest: PlanStep | None = None  # the step that started last
        self.verdict: Verdict | None = None  # why it failed

    @abstractmethod
    def choose(self) -> PlanStep | None:
        """The step that should start now, while no skill is running."""

    def reason_to_skip(self, index: int) -> Cause | None:
        """What shows that a step's work is already done."""
        return None

    @property
    def expected(self) -> int:
        """The step that comes next if all is well: the one after a success, and the same one after anything else."""
        return 0 if self.latest is None else self.latest.index + self.latest.action.finished

    def tick(self) -> Iterator[Behaviour]:
        self.mark(RUNNING)
        if self.latest is not None and self.latest.action.running:
            yield from self.latest.tick()
        elif (step := self._next()) is not None:
            why, cause = self._explain(step)
            self.latest = self.current_child = step
            yield from step.begin(why, cause)
        yield self

    def _next(self) -> PlanStep | None:
        """Forward at once, back after settling."""
        if self.latest is not None:
            self.latest.release()
        step = self.choose()
        usable = step is not None and not step.attempts.spent
        forward = step is not None and (self.latest is None or step.index > self.latest.index)
        if not (usable and forward) and not self.context.settled:
            return None
        if not usable:
            self.verdict = self._stuck() if step is None else self._spent(step)
            self.mark(FAILURE)
            return None
        return step if self.context.may_start else None

    def _obstacle(self) -> Cause | None:
        """Why the expected step cannot start or, after the last step, why the goal does not hold."""
        if self.expected < len(self.steps):
            return self.steps[self.expected].check()
        missing = self.context.beliefs.facts.failing(self.context.task.goal)
        return None if missing is None else self.context.beliefs.cause(missing)

    def _explain(self, step: PlanStep) -> tuple[StartReason, Cause | None]:
        expected = self.expected
        if step.index > expected:
            return "skipped ahead", self.reason_to_skip(expected)
        if step is self.latest and step.attempts.paused:
            return "resumed", None
        if step.index < expected:
            return "retry" if step is self.latest else "went back", self._obstacle()
        if step is self.latest and step.action.last is not None:
            return "retry", step.action.last.cause
        return "first", None

    def _stuck(self) -> Verdict:
        cause = self._obstacle()
        missing = cause.condition if cause else "its conditions"
        if self.expected == len(self.steps):
            return Verdict("plan ended short", f"the plan ended{self._after()} short of the goal {missing}", cause)
        blocked = self.steps[self.expected]
        return Verdict("no step can start", f"no step can start{self._after()}: {blocked.name} needs {missing}", cause)

    def _spent(self, step: PlanStep) -> Verdict:
        self.current_child = step
        return step.give_up(self._obstacle() if step.index < self.expected else None)

    def _after(self) -> str:
        last = self.latest.action.last if self.latest else None
        if last is None:
            return ""
        return f" after {last.step}" + (f" ({last.detail})" if last.detail and last.why != "handed over" else "")
