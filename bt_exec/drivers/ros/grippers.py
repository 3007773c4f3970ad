"""The two ways to give the fingers an order."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bt_exec.drivers.devices import DeviceError
from bt_exec.drivers.ros.action import Action
from bt_exec.drivers.ros.controller import Controller
from bt_exec.drivers.ros.course import Point
from bt_exec.drivers.ros.goal import Goal
from bt_exec.drivers.ros.graph import ros
from bt_exec.robot.observation import Array

_FINGER_SPEED = 0.1  # metres of width a second
_QUICKEST = 0.1  # seconds


class TrajectoryGripper:
    """A trajectory controller of the fingers' own. They squeeze by being told to go further than they can."""

    def __init__(self, node: Any, topic: str, joints: Sequence[str]) -> None:
        self._controller = Controller(node, topic, joints)

    def check(self) -> None:
        self._controller.check()

    def move(self, values: Array, travel: float) -> None:
        """To the joints' values, which changes the width by `travel` metres."""
        self._controller.send([Point(max(travel / _FINGER_SPEED, _QUICKEST), values, np.zeros_like(values))])

    def release(self) -> None:
        self._controller.release()


class ActionGripper:
    """A GripperCommand server. A halt leaves its goal alone, so that nothing is dropped."""

    def __init__(self, node: Any, name: str, effort: float, patience: float) -> None:
        kind, self._message = gripper_command()
        self._action = Action.of(node, kind, name)
        self._effort, self._patience = effort, patience
        self._goal: Goal | None = None

    def check(self) -> None:
        """An aborted goal is no fault: that is how ros2_control reports fingers that have stalled on an object."""
        action, goal = self._action, self._goal
        if not action.is_ready():
            raise DeviceError(action.absence())
        if goal is None:
            return
        if (ending := goal.ending()) is not None:
            self._goal = None
            if not ending.by_result:
                raise DeviceError(f"the gripper failed: {ending.failure}")
        elif not goal.answered and time.monotonic() - goal.sent > self._patience:
            self._goal = None
            raise DeviceError(f"the gripper failed: {action.name} has not answered in {self._patience:g} s")

    def move(self, values: Array, travel: float) -> None:
        """ros2_control and Franka's driver take the position of one joint, though the message speaks of a gap."""
        self._goal = Goal(self._action, self._message(float(values[0]), self._effort), self._patience)

    def release(self) -> None:
        deadline = time.monotonic() + self._patience
        while self._goal is not None and not self._goal.answered and time.monotonic() < deadline:
            time.sleep(0.01)


def gripper_command() -> tuple[Any, Callable[[float, float], Any]]:
    """The action's type, and what makes its goal from a position and an effort."""
    kind = ros("control_msgs.action").GripperCommand

    def message(position: float, effort: float) -> Any:
        goal = kind.Goal()
        goal.command.position, goal.command.max_effort = position, effort
        return goal

    return kind, message
