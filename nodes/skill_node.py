"""The only code that calls a skill, and so the keeper of "one `stop` for each `start`"."""

from __future__ import annotations

import reprlib
from abc import abstractmethod

from py_trees.common import Status

from bt_exec.nodes.node import FAILURE, INVALID, RUNNING, SUCCESS, Node
from bt_exec.planning import TaskError
from bt_exec.runtime.context import Context
from bt_exec.runtime.events import Cause, EndReason
from bt_exec.runtime.predicates import TRUE_FROM, as_probability
from bt_exec.runtime.skill import Skill, SkillFailed

_STATUS: dict[EndReason, Status] = {
    "done": SUCCESS,
    "handed over": SUCCESS,
    "failed": FAILURE,
    "timeout": FAILURE,
    "error": FAILURE,
}


class SkillNode(Node):
    """RUNNING from `start` to `stop`. Then SUCCESS if it terminated, FAILURE if it gave up, INVALID if halted."""

    kind = "action"

    def __init__(self, name: str, context: Context, timeout: float) -> None:
        super().__init__(name)
        self.context = context
        self.timeout = timeout
        self._started_at = 0.0

    @property
    @abstractmethod
    def skill(self) -> Skill: ...

    @abstractmethod
    def ended(self, why: EndReason, detail: str, cause: Cause | None) -> None:
        """The skill has had its `stop`."""

    @property
    def running(self) -> bool:
        return self.context.running is self

    def start(self, *objects: str) -> None:
        context, skill = self.context, self.skill
        assert context.running is None, "another skill has not been stopped"
        self._started_at = context.now
        self.mark(RUNNING)
        context.running = self
        try:
            skill.start(context.observation, *objects)
        except SkillFailed as failure:
            self.end("failed", str(failure))

    def review(self) -> None:
        """End the attempt if the skill has terminated or, failing that, has run out of time."""
        try:
            answer = self.skill.done(self.context.observation)
        except SkillFailed as failure:
            self.end("failed", str(failure))
            return
        if (probability := as_probability(answer)) is None:
            raise TaskError(f"done() of {self.name} gave {reprlib.repr(answer)}: expected a bool or a probability")
        if probability >= TRUE_FROM:
            self.end("done")
        elif self.context.now - self._started_at >= self.timeout:
            self.end("timeout", f"timed out after {self.timeout:g} s")

    def control(self) -> None:
        """Give the skill one control step, unless it is about to be stopped."""
        if self.running and not self.context.requests.urgent:
            try:
                self.skill.step(self.context.observation)
            except SkillFailed as failure:
                self.end("failed", str(failure))

    def end(self, why: EndReason, detail: str = "", cause: Cause | None = None) -> None:
        """Stop the skill, if it is running."""
        context = self.context
        if not self.running:
            return
        try:
            context.stopping = True
            context.running = None
            self.skill.stop()
        except SkillFailed as failure:
            if why == "done":
                why, detail = "failed", str(failure)
        except BaseException as error:
            why, detail = "error", f"stop() raised {error!r}"
            raise
        finally:
            context.stopping = False
            self.mark(_STATUS.get(why, INVALID))
            context.unsettle()
            self.ended(why, detail, cause)

    def terminate(self, new_status: Status) -> None:
        self.end("preempted")
        super().terminate(new_status)
