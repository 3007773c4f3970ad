"""robosuite's Panda as an `Arm`."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

import numpy as np

from bt_exec.robot.body import Body
from bt_exec.robot.observation import Array
from bt_exec.robot.timing import Follower
from bt_exec.sims.robosuite.making import RATE, STIFFNESS

_SLICES = 6  # of a control step, in which the path is timed
_LEAD = 2 / math.sqrt(STIFFNESS) - 0.5 / RATE  # seconds by which the controller trails a moving target
_NOTCHES = 10  # from shut to open: the gripper takes only a sign, which moves its set width by one


class RobosuiteArm:
    """Give `action` to the environment on each control step. The fingers answer `latency` seconds late."""

    def __init__(self, robot: Any, body: Body, latency: float) -> None:
        self.closing = False
        self._data, self._width, self._delay = robot.sim.data, body.width, round(latency * RATE)
        self._joints, self._fingers = robot._ref_joint_pos_indexes, robot._ref_gripper_joint_pos_indexes["right"]
        self._follower = Follower(body, self.joints)
        self._notch = self._ordered = _NOTCHES // 2
        self._orders = deque([self._notch] * self._delay)

    @property
    def joints(self) -> Array:
        """Radians."""
        return np.array(self._data.qpos[self._joints])

    @property
    def gripper(self) -> float:
        """Metres between the fingers."""
        return float(np.abs(self._data.qpos[self._fingers]).sum())

    def follow(self, path: Array) -> None:
        """See `Arm`."""
        self._follower.follow(path)

    def open(self, width: float) -> None:
        """See `Arm`."""
        self.closing, self._ordered = False, min(round(width / self._width * _NOTCHES), _NOTCHES)

    def close(self) -> None:
        """See `Arm`."""
        self.closing, self._ordered = True, 0

    def halt(self) -> None:
        """See `Arm`."""
        self._follower.halt()

    def action(self) -> Array:
        """The joints' targets for the next control step, and 1 to close the fingers or -1 to open them."""
        for _ in range(_SLICES):
            self._follower.advance(1 / RATE / _SLICES)
        self._orders.append(self._ordered)
        sign = int(np.sign(self._notch - self._orders.popleft()))
        self._notch -= sign
        return np.append(self._follower.target + _LEAD * self._follower.velocity, sign)
