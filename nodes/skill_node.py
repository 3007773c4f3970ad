"""The only code that calls a skill, and so the keeper of "one `stop` for each `start`"."""

from __future__ import annotations

import time
from abc import abstractmethod
from contextlib import suppress
from typing import Any

from py_trees.common import Status

from bt_exec.nodes.node import FAILURE, INVALID, RUNNING, SUCCESS, Node
from bt_exec.planning import TaskError
from bt_exec.runtime.context import Context
from bt_exec.runtime.events import Cause, ChoiceMade, EndReason
from bt_exec.runtime.predicates import is_true
from bt_exec.runtime.result import RunFailed
from bt_exec.runtime.skill import (
    Adapter,
    Choice,
    PerAttempt,
    Skill,
    SkillFailed,
    Unawaitable,
    Unfinished,
    choice_of,
    refuse_lazy,
    stopped_of,
)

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
    skill: Skill  # that of the latest attempt

    def __init__(self, name: str, context: Context, timeout: float) -> None:
        super().__init__(name)
        self.context = context
        self.timeout = timeout
        self._started_at = 0.0
        self._first_tick = 0
        self._launched = 0.0  # real time
        self._choice: Choice | None = None  # the last that the skill was seen to have

    @abstractmethod
    def ended(self, why: EndReason, detail: str, cause: Cause | None) -> None:
        """The skill has had its `stop`."""

    def completed(self) -> None:
        """Its call has succeeded, whatever the attempt ended as."""

    @property
    def running(self) -> bool:
        return self in self.context.running

    def terminated(self) -> None:
        """Its `done` is true."""
        self.end("done")

    def take(self, binding: Skill | PerAttempt) -> None:
        """Get the skill for an attempt."""
        skill, context = binding.factory() if isinstance(binding, PerAttempt) else binding, self.context
        if context.brakes.holds(skill) or any(other.skill is skill for other in context.running):
            raise TaskError(f"the skill for {self.name} is still in use: a factory must make a new one each time")
        self.skill = skill

    def start(self, *objects: str) -> None:
        context, skill = self.context, self.skill
        assert context.settings.parallel or not context.running, "another skill has not been stopped"
        self._started_at, self._first_tick, self._launched = context.now, context.tick, time.monotonic()
        self.mark(RUNNING)
        if isinstance(skill, Adapter):
            skill.stop_is_watched = stopped_of(skill) is not None
        self._choice = choice_of(skill)  # one that is left from an earlier attempt is no news
        context.running[self] = None
        self._drive("start", *objects)

    def review(self) -> None:
        """End the attempt if the skill has terminated or, failing that, has run out of time."""
        self._end_if_done()
        if self.context.now - self._started_at >= self.timeout:
            self.end("timeout", f"timed out after {self.timeout:g} s")

    def control(self) -> None:
        """Give the skill one control step, unless it is about to be stopped."""
        if self.running and not self.context.requests.urgent:
            self._drive("step")

    def halt_ahead(self) -> bool:
        return isinstance(self.skill, Adapter) and self.skill.halt_ahead()

    def end_if_finished(self) -> None:
        """It is about to be stopped for a request, and work that it has just finished should not be thrown away."""
        context = self.context
        if context.tick > self._first_tick or isinstance(self.skill, Adapter):
            self._end_if_done()
        elif context.pace.due(self._launched):
            # "The arm is at rest" is true too soon, and on the newest observation, which is from before the start.
            finished, culprit = False, context.culprit
            with suppress(Exception):
                finished = self._done(context.observation) and self._done(context.bindings.observe())
            context.culprit = culprit
            if finished:
                self.terminated()

    def end(self, why: EndReason, detail: str = "", cause: Cause | None = None) -> None:
        """Stop the skill, if it is running."""
        context = self.context
        if not self.running:
            return
        stopping = context.stopping
        try:
            context.stopping = True
            del context.running[self]
            self._call("stop")
        except SkillFailed as failure:
            if why == "done":
                why, detail = "failed", str(failure)
        except BaseException as error:
            why, detail = "error", f"stop() raised {error!r}"
            raise
        finally:
            context.brakes.add(self.name, self.skill, None if why in ("failed", "error") else self.completed)
            context.stopping = stopping
            self.mark(_STATUS.get(why, INVALID))
            context.unsettle()
            self.ended(why, detail, cause)

    def terminate(self, new_status: Status) -> None:
        self.end("preempted")
        super().terminate(new_status)

    def _drive(self, method: str, *objects: str) -> None:
        """Call `start` or `step`. What a skill weighed is told even if it gives up, since that shows why."""
        try:
            self._call(method, self.context.observation, *objects)
        except SkillFailed as failure:
            self._tell_choice()
            self.end("failed", str(failure))
        except RunFailed:
            self._tell_choice()
            raise
        else:
            self._tell_choice()

    def _tell_choice(self) -> None:
        context = self.context
        if context.listeners and (choice := choice_of(self.skill)) is not None and choice is not self._choice:
            self._choice = choice
            context.tell(ChoiceMade(context.now, self.name, choice))

    def _end_if_done(self) -> None:
        try:
            finished = self._done(self.context.observation)
        except SkillFailed as failure:
            self.end("failed", str(failure))
        else:
            if finished:
                self.terminated()

    def _done(self, observation: Any) -> bool:
        answer = self._call("done", observation)
        return answer if type(answer) is bool else is_true(answer, f"done() of {self.name}")

    def _call(self, method: str, *arguments: Any) -> Any:
        try:
            answer = getattr(self.skill, method)(*arguments)
            if answer is not None and answer is not False:
                refuse_lazy(answer, f"{method}()")
        except SkillFailed:
            raise
        except Exception as error:
            self.context.culprit = self
            if not isinstance(error, Unfinished):
                raise
            raise (RunFailed if isinstance(error, Unawaitable) else TaskError)(f"skill {self.name}: {error}") from None
        return answer
