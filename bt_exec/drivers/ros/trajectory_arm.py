"""An arm behind a joint trajectory controller."""

from __future__ import annotations

import dataclasses
import logging
import math
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from bt_exec import robot
from bt_exec.binding import amount, flag, patience_of
from bt_exec.drivers.devices import SPEED, WATCHDOG, DeviceError, checked_path
from bt_exec.drivers.ros.controller import Controller
from bt_exec.drivers.ros.course import RENEW, Course, Point
from bt_exec.drivers.ros.graph import check_node, checked_name, wait_for
from bt_exec.drivers.ros.grippers import ActionGripper, TrajectoryGripper
from bt_exec.drivers.ros.joint_states import JointStates
from bt_exec.planning import TaskError
from bt_exec.robot.observation import Array

if TYPE_CHECKING:
    from bt_exec.robot.body import Body

STATES = "/joint_states"
EFFORT = 20.0  # the `max_effort` of a GripperCommand, in its server's unit
_LOG = logging.getLogger("bt_exec")


class RosArm:
    """Reads JointState on `states`, a topic or several, and sends JointTrajectory to `trajectory`. You spin the node.

    The fingers have a JointTrajectory topic, `gripper_trajectory`, or a GripperCommand action, `gripper_action`.
    Entering waits up to `patience` seconds for the readings and the controllers, and leaving halts the arm. It moves
    only for as long as `joints` is read.
    """

    def __init__(
        self,
        node: Any,
        body: Body | str | Path,
        *,
        trajectory: str,
        gripper_trajectory: str | None = None,
        gripper_action: str | None = None,
        states: str | Sequence[str] = STATES,
        speed: float = SPEED,
        effort: float = EFFORT,
        same_clock: bool = True,
        patience: float = 5.0,
    ) -> None:
        check_node(node)
        body = robot.load_body(body)
        if (gripper_trajectory is None) == (gripper_action is None):
            raise TaskError("give either gripper_trajectory or gripper_action")
        topics = [checked_name(each, "states") for each in ([states] if isinstance(states, str) else states or [""])]
        checked_name(trajectory, "trajectory")
        speed = amount(speed, "speed must be above 0 and at most 1", lambda share: 0 < share <= 1)
        effort = amount(effort, "effort must be a number from 0 up", lambda number: 0 <= number < math.inf)
        same_clock, self._patience = flag(same_clock, "same_clock"), patience_of(patience)
        self._node, self._body, self._course = node, body, Course(body, speed)
        # Mimic joints take no orders, and are often not reported.
        self._driven = [i for i, name in enumerate(body.gripper.joints) if body.urdf.joints[name].mimic is None]
        self._fingers = [body.gripper.joints[i] for i in self._driven]
        self._gripper = (
            ActionGripper(node, checked_name(gripper_action, "gripper_action"), effort, self._patience)
            if gripper_trajectory is None
            else TrajectoryGripper(node, checked_name(gripper_trajectory, "gripper_trajectory"), self._fingers)
        )
        self._controller = Controller(node, trajectory, body.joint_names)
        self._states = JointStates(node, body, [*body.joint_names, *self._fingers], topics, same_clock)
        self._name, self._lock = f"the arm behind {trajectory}", threading.RLock()
        self._sent = -math.inf
        self._closing = self._released = False

    def __enter__(self) -> Self:
        try:
            wait_for(self._node, lambda: (self.joints, self.width), self._patience)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock, ExitStack() as stack:
            if self._released:
                return
            for part in (self._states, self._gripper, self._controller):
                stack.callback(part.release)
            stack.callback(setattr, self, "_released", True)
            self.halt()
            time.sleep(max(self._course.end - time.monotonic(), 0.0) if self._node.context.ok() else 0.0)

    def __str__(self) -> str:
        return self._name

    @property
    def joints(self) -> Array:
        """Measured radians, from the base to the hand. Reading them keeps the arm going."""
        with self._halting_on_error():
            joints, now = self._measure(), time.monotonic()
            if self._course.unfinished and now - self._sent >= RENEW:
                if (points := self._course.renew(now)) is None:
                    _LOG.warning("the arm has halted, since its joints went unread for over %g s", WATCHDOG)
                else:
                    self._send(points, now)
            return joints

    @property
    def width(self) -> float:
        """Measured metres between the fingers."""
        with self._halting_on_error():
            values, _ = self._states.values(self._fingers)
            self._gripper.check()
        shut, wide = self._body.gripper.values[[0, -1]]
        share = np.mean((values - shut[self._driven]) / (wide - shut)[self._driven])
        return self._body.gripper.width_at(shut + share * (wide - shut))

    @property
    def closing(self) -> bool:
        return self._closing

    def follow(self, path: Array) -> None:
        path = checked_path(self, self._body, path)
        with self._halting_on_error():
            joints, now = self._measure(), time.monotonic()
            self._send(self._course.follow(path, joints, now), now)

    def halt(self) -> None:
        """It needs no reading, and so works when they have failed."""
        with self._lock:
            if (now := time.monotonic()) < self._course.end and self._node.context.ok() and not self._released:
                self._send(self._course.halt(now), now)

    def open(self, width: float) -> None:
        if math.isnan(width):
            raise ValueError("the fingers' width must be a number of metres, not nan")
        self._grip(min(max(width, 0.0), self._body.width), closing=False)

    def close(self) -> None:
        self._grip(0.0, closing=True)

    def _grip(self, width: float, closing: bool) -> None:
        with self._lock:
            travel = abs(width - self.width)
            self._gripper.move(self._body.gripper.values_at(width)[self._driven], travel)
            self._closing = closing

    def _measure(self) -> Array:
        joints, taken = self._states.values(self._body.joint_names)
        self._controller.check()
        if self._course.has_lost(joints, taken):  # The next stretch would have it leap to where it should be.
            _LOG.warning("the arm has halted, since it was not following: is it blocked, or its controller inactive?")
            now = time.monotonic()
            self._send(self._course.hold(joints, now), now)
        return joints

    def _send(self, points: list[Point], now: float) -> None:
        turns, self._sent = self._states.turns(self._body.joint_names), now
        self._controller.send(dataclasses.replace(each, positions=each.positions - turns) for each in points)

    @contextmanager
    def _halting_on_error(self) -> Iterator[None]:
        with self._lock:
            if self._released:
                raise DeviceError("the arm has been let go: its `with` block has ended")
            try:
                yield
            except DeviceError:
                self.halt()
                raise
