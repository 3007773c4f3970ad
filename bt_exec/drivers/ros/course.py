"""The motion that a trajectory controller has been given: a short stretch of the path, and then a stop."""

from __future__ import annotations

import copy
import dataclasses
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bt_exec.drivers.devices import WATCHDOG
from bt_exec.robot.observation import Array

if TYPE_CHECKING:
    from bt_exec.robot.body import Body
    from bt_exec.robot.timing import Follower

RENEW = 0.1  # seconds after which the stretch is made longer
_STEP = 0.025  # seconds between points
_JOIN = 0.1  # seconds to the first point, in which the controller makes up its lag
_LAG = 0.3  # seconds by which the arm may be behind
_ASTRAY = 0.05  # radians by which it may be off besides
_SHARE = 0.75  # of the acceleration, since the controller's cubic to the first point can need more than our motion
_STRETCH = math.ceil((WATCHDOG + RENEW) / _STEP)  # points


@dataclass(frozen=True, eq=False)
class Point:
    after: float  # seconds from now
    positions: Array  # (joints,), radians
    velocities: Array  # (joints,), radians a second


class Course:
    """Unless it is renewed, the arm comes to rest by itself. So the watchdog outlives this process."""

    def __init__(self, body: Body, speed: float) -> None:
        from bt_exec.robot.timing import Follower  # which needs numba

        velocity, acceleration = body.velocity * speed, body.acceleration * speed * _SHARE
        slowed = dataclasses.replace(body, velocity=velocity, acceleration=acceleration)
        self._at_rest = lambda joints: Follower(slowed, joints)
        self._at_rest(body.home).follow(body.home[None])  # so that no tick waits for the compiler
        self._states: list[Follower] = []  # `_STEP` apart
        self._start = 0.0  # the time of the first
        self._cut: float | None = None  # when it leaves the path to brake, if the path goes on

    @property
    def end(self) -> float:
        """When the arm is at rest."""
        return self._start + _STEP * (len(self._states) - 1) if self._states else -math.inf

    @property
    def unfinished(self) -> bool:
        """Whether some of the path has yet to be sent."""
        return self._cut is not None

    def follow(self, path: Array, joints: Array, now: float) -> list[Point]:
        if now > self.end + _LAG:
            self._states, self._start = [self._at_rest(joints)], now
        return self._go_on(now, _STRETCH, path)

    def renew(self, now: float) -> list[Point] | None:
        """None if it is too late, and the arm has begun to brake."""
        if self._cut is None or now > self._cut - _STEP:
            self._cut = None
            return None
        return self._go_on(now, _STRETCH)

    def halt(self, now: float) -> list[Point]:
        return self._go_on(now, 0)

    def hold(self, joints: Array, now: float) -> list[Point]:
        """Forget the motion, and stay at some angles."""
        self._states, self._start = [self._at_rest(joints)], now
        return self.halt(now)

    def has_lost(self, joints: Array, taken: float) -> bool:
        """Whether a reading is far from everywhere that the arm should lately have been."""
        if taken > self.end + _LAG:
            return False
        lately = self._states[self._index(taken - _LAG) : self._index(taken + _JOIN) + 1]
        positions = np.array([state.target for state in lately])
        return bool(np.abs(joints - joints.clip(positions.min(axis=0), positions.max(axis=0))).max() > _ASTRAY)

    def _index(self, time: float) -> int:
        return min(max(math.ceil((time - self._start) / _STEP), 0), len(self._states) - 1)

    def _go_on(self, now: float, count: int, path: Array | None = None) -> list[Point]:
        """From the present state, take up to `count` steps along the path, and brake."""
        first, present = self._index(now - _LAG - WATCHDOG), max(math.ceil((now - self._start) / _STEP), 0)
        start, states = self._start + first * _STEP, self._states[first : present + 1]
        states += states[-1:] * (present + 1 - first - len(states))
        state, cut = copy.copy(states[-1]), None
        if path is not None:
            state.follow(path)
        for step in range(1, count + 1):
            if not state.advance(_STEP):
                break
            states.append(copy.copy(state))
            if step == count:
                cut = start + _STEP * (len(states) - 1)
        state.halt()
        while state.advance(_STEP):
            states.append(copy.copy(state))
        self._start, self._states, self._cut = start, states, cut  # all at once, so that a halt can follow a Ctrl-C
        # A state's velocity is that of the step before it. At the steps' middles, the controller's cubics through
        # these points have constant acceleration, and so keep to the limits.
        points = [
            Point(after, each.target - each.velocity * _STEP / 2, each.velocity)
            for index, each in enumerate(states)
            if (after := start + index * _STEP - now) >= _JOIN
        ]
        return points or [Point(_JOIN, state.target, state.velocity)]
