"""A path as a run of near goals, each at rest, which franky is sent one after another before it gets there.

franky stops at each waypoint that has no velocity. One that has is worse: after a lost packet it may be planned anew
from just beyond it, and then the arm backs up to take another run at it, or the planner fails.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from bt_exec.robot.body import Body
from bt_exec.robot.observation import Array
from bt_exec.robot.timing import Follower

RENEWAL = 0.04  # seconds between goals
_SLACK = 0.15  # seconds by which the next goal may be late, before the arm begins to brake
_STEP = 0.02  # seconds, at the most, of the follower
_CATCH_UP = 0.25  # seconds in which a gap to the follower is closed
_MERGE = 0.25  # seconds in which a moving arm joins a new path
_NEAR = 0.004  # radians from the end of the path, within which that is the goal
_CRAWL = 0.1  # of the velocity, for that last stretch


@dataclass(frozen=True, eq=False)
class Goal:
    joints: Array  # radians
    share: float  # of the body's velocity, which no joint may pass on the way
    last: bool


def slowed(body: Body, speed: float) -> Body:
    """The same body, with a share of its velocity and acceleration."""
    return replace(body, velocity=speed * body.velocity, acceleration=speed * body.acceleration)


class Course:
    """It blends from a motion into a path, within the body's limits. If this process hangs, the arm stops by itself."""

    def __init__(self, body: Body, joints: Array, velocity: Array, path: Array) -> None:
        self._body, self._follower = body, Follower(body, joints)
        self._follower.velocity = velocity.clip(-body.velocity, body.velocity)
        self._follower.follow(_joined(path, joints, velocity))
        self._end = np.array(path[-1], dtype=float)
        self._advance(RENEWAL)  # It keeps a goal ahead, so that its velocity is that of the time to come.

    def goal(self, joints: Array, passed: float) -> Goal:
        """From the commanded angles, so many seconds after the last goal."""
        self._advance(min(passed, _SLACK))
        target, velocity, body = self._follower.target, self._follower.velocity, self._body
        if np.abs([target - self._end, velocity * _STEP]).max() < _NEAR:
            behind = float((np.abs(self._end - joints) / body.velocity).max()) / _CATCH_UP
            return Goal(self._end, min(max(behind, _CRAWL), 1.0), last=True)
        wanted = velocity + (target - velocity * RENEWAL - joints) / _CATCH_UP
        share = float((np.abs(wanted) / body.velocity).max())
        wanted = wanted / max(share, 1.0)
        # Every joint cruises at what is wanted of it, and then all come to rest together.
        braking = np.abs(wanted) / (2 * body.acceleration)
        rest = joints + wanted * (_SLACK + 2 * braking.max() - braking)
        return Goal(
            rest.clip(*np.sort([*body.chain.limits, joints], axis=0)[[0, 2]]), min(max(share, 1e-3), 1.0), False
        )

    def _advance(self, seconds: float) -> None:
        for _ in range(steps := math.ceil(seconds / _STEP)):
            self._follower.advance(seconds / steps)


def _joined(path: Array, joints: Array, velocity: Array) -> Array:
    """Without the points that lie just ahead on the present way. To turn on to the nearest, the arm would slow down."""
    offsets, speed = path - joints, float(np.linalg.norm(velocity))
    gaps, first = np.linalg.norm(offsets, axis=1), 0
    while first + 2 < len(path) and gaps[first + 1] < gaps[first]:
        first += 1
    ahead = (gaps < _MERGE * speed) & (offsets @ velocity > 0.9 * gaps * speed)
    while first + 2 < len(path) and ahead[first + 1]:
        first += 1
    return path[first:]
