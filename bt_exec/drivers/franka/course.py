"""A path as timed waypoints, given out a little at a time. franky would stop at each one that had no velocity."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace

import numpy as np

from bt_exec.robot.body import Body
from bt_exec.robot.observation import Array
from bt_exec.robot.timing import Follower

HORIZON = 0.8  # seconds of a path that the controller is trusted with, before it brakes by itself
_SPACING = 0.1  # seconds between waypoints
_STEPS = 5  # of the follower, between waypoints
_LEAD = 0.08  # seconds to the first waypoint, at the least, so that the arm has not passed it when it is told of it
_MERGE = 0.25  # seconds in which a moving arm joins a new path
_THERE = 2e-4  # radians from the end of the path


@dataclass(frozen=True, eq=False)
class Waypoint:
    time: float  # seconds, on the caller's clock
    joints: Array  # radians
    velocity: Array  # radians a second


def slowed(body: Body, speed: float) -> Body:
    """The same body, with a share of its velocity and acceleration."""
    return replace(body, velocity=speed * body.velocity, acceleration=speed * body.acceleration)


class Course:
    """It blends from the motion at `start` into a path, within the body's limits.

    Each stretch that it gives ends at rest. So if this process hangs or dies, the arm stops by itself.
    """

    def __init__(self, body: Body, start: Waypoint, path: Array) -> None:
        self._follower = Follower(body, start.joints)
        # A waypoint beyond a limit would end the control with an error, and the reading may be a little beyond.
        self._follower.velocity = start.velocity.clip(-0.95 * body.velocity, 0.95 * body.velocity)
        self._follower.follow(_joined(path, start))
        self._end, self._waypoints = np.array(path[-1], dtype=float), [start]
        self.complete = False  # whether the last stretch reached the end of the path

    def ahead(self, now: float) -> list[Waypoint]:
        """The next stretch. It agrees with the last one, up to where that began to brake."""
        waypoints = self._waypoints
        while not self.complete and waypoints[-1].time < now + HORIZON:
            waypoints.append(last := _after(waypoints[-1], self._follower))
            if np.abs([last.joints - self._end, last.velocity * _SPACING]).max() < _THERE:
                waypoints[-1], self.complete = Waypoint(last.time, self._end, np.zeros_like(self._end)), True
        self._waypoints = [each for each in waypoints if each.time > now + _LEAD] or waypoints[-1:]
        stretch, braking = self._waypoints.copy(), copy.copy(self._follower)
        braking.halt()
        while stretch[-1].velocity.any():
            stretch.append(_after(stretch[-1], braking))
        return stretch


def _joined(path: Array, start: Waypoint) -> Array:
    """Without the points that lie just ahead on the present way. To turn on to the nearest, the arm would slow down."""
    offsets, speed = path - start.joints, float(np.linalg.norm(start.velocity))
    gaps, first = np.linalg.norm(offsets, axis=1), 0
    while first + 2 < len(path) and gaps[first + 1] < gaps[first]:
        first += 1
    ahead = (gaps < _MERGE * speed) & (offsets @ start.velocity > 0.9 * gaps * speed)
    while first + 2 < len(path) and ahead[first + 1]:
        first += 1
    return path[first:]


def _after(waypoint: Waypoint, follower: Follower) -> Waypoint:
    for _ in range(_STEPS):
        follower.advance(_SPACING / _STEPS)
    return Waypoint(waypoint.time + _SPACING, follower.target, follower.velocity)
