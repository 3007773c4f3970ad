"""A skill made from a ROS 2 action."""

from __future__ import annotations

import logging
import reprlib
import time
from collections.abc import Callable
from typing import Any

from bt_exec.binding import patience_of
from bt_exec.drivers.ros.action import Action
from bt_exec.drivers.ros.goal import Goal
from bt_exec.drivers.ros.graph import check_alive
from bt_exec.planning import TaskError
from bt_exec.runtime.skill import Adapter, SkillFailed


class RosActionSkill(Adapter):
    """Sends `goal(observation, *objects)` to the action `name`, and is done when that succeeds. You spin the node.

    Any other ending fails the attempt, as does a server that is not found, or does not answer, within `patience`
    seconds of real time. `stop` cancels the goal, even if it is accepted only afterwards. Nothing else starts until
    the server says that it has ended, and if that takes over `patience` seconds, the run fails.
    """

    def __init__(self, node: Any, action_type: Any, name: str, goal: Callable[..., Any], patience: float = 5.0) -> None:
        if not callable(goal):
            raise TaskError(f"goal must be a function of (observation, *objects), not {reprlib.repr(goal)}")
        self.function = goal
        self.patience = patience_of(patience)
        self._action = Action.of(node, action_type, name)
        self._unsent: Any = None
        self._began = 0.0
        self._goal: Goal | None = None
        self._left: Goal | None = None  # that of an attempt which has had its `stop`
        self._action.pulse.ask()

    def start(self, observation: Any, *objects: str) -> None:
        if self.work_goes_on():
            raise SkillFailed("its last goal is still running")
        self._left = None
        message, kind = self.function(observation, *objects), self._action.kind
        if not isinstance(message, kind.Goal):
            raise TaskError(
                f"the goal of {self._action.name} must be a {kind.__name__}.Goal, not {reprlib.repr(message)}"
            )
        check_alive(self._action.node)
        self._unsent, self._began = message, time.monotonic()
        self._action.pulse.ask()
        self.step(observation)

    def step(self, observation: Any) -> None:
        """Send the goal, once the node is seen to be spun: nobody could follow it otherwise."""
        action = self._action
        check_alive(action.node)
        if self._unsent is None or action.pulse.answered < self._began - self.patience:
            return
        if (ready := action.is_ready()) and action.clear_abandoned():
            self._goal, self._unsent = Goal(action, self._unsent, self.patience), None
        elif time.monotonic() - self._began > self.patience:
            earlier = f"{action.name} has not confirmed the end of an earlier goal, whose server was lost"
            raise SkillFailed(earlier if ready else action.absence())

    def done(self, observation: Any) -> bool:
        action, goal = self._action, self._goal
        if goal is not None and (ending := goal.ending()) is not None:
            if ending.failure is not None:
                raise SkillFailed(ending.failure)
            return True
        check_alive(action.node)
        if action.pulse.missed(self.patience):
            raise self._unheard(f"{action.pulse.complaint} on another thread, or with spin_once between ticks")
        if goal is not None and not goal.answered and time.monotonic() - goal.sent > self.patience:
            raise self._unheard(f"{action.name} has neither accepted nor rejected the goal in {self.patience:g} s")
        return False

    def stop(self) -> None:
        goal, self._goal, self._unsent = self._goal, None, None
        if goal is not None:
            self._left = goal
            goal.cancel()

    def work_goes_on(self) -> bool:
        return self._left is not None and self._left.ending() is None

    def work_was_done(self) -> bool:
        ending = None if self._left is None else self._left.ending()
        # A subclass with a `done` of its own may ask more of the goal than that it succeeds.
        return type(self).done is RosActionSkill.done and ending is not None and ending.failure is None

    def _unheard(self, why: str) -> SkillFailed:
        if self._goal is not None:  # Its cancel will go unheard too, and the run's reason will be only that.
            logging.getLogger("bt_exec").warning(why)
        return SkillFailed(why)
