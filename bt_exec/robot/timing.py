"""Timing a path within an arm's limits, for an `Arm` that must send a joint target on every cycle."""

from __future__ import annotations

import math
from bisect import bisect_left

import numpy as np

from bt_exec.robot.body import Body
from bt_exec.robot.observation import Array

HAND_SPEED = 0.42  # metres a second
_RAMP = 0.25  # seconds from rest to full speed, at the quickest
_CORNER = 0.03  # seconds over which a corner may be rounded
_CATCH_UP = 0.08  # seconds in which most of a small gap is closed
_SHARE = 0.8  # of the joints' limits, which leaves some for the motors' own corrections


class Follower:
    """A mark moves along the path, slowing for corners and for the end, and the target chases it.

    Only the chase is bound by the limits, so they hold too when a path is replaced at speed, or dropped.
    """

    def __init__(self, body: Body, joints: Array) -> None:
        self.target = np.array(joints, dtype=float)
        self.velocity = np.zeros_like(self.target)
        self._chain, self._speed, self._acceleration = body.chain, _SHARE * body.velocity, _SHARE * body.acceleration
        self._path: Array | None = None

    def follow(self, path: Array) -> None:
        """Go along (N, joints) angles, in place of any earlier path."""
        path = self._chain.checked(path)
        # The motors lag a little, so a path from the measured joints begins behind the target.
        passed, gaps = 0, np.linalg.norm(path - self.target, axis=1)
        while passed + 2 < len(path) and gaps[passed + 1] < gaps[passed]:
            passed += 1
        path = np.vstack([self.target, path[min(passed + 1, len(path) - 1) :]])
        hands = self._chain.frames_along(path)[:, -1, :3, 3]
        by_hand = np.linalg.norm(np.diff(hands, axis=0), axis=1) / HAND_SPEED
        spans = np.maximum(by_hand, (np.abs(np.diff(path, axis=0)) / self._speed).max(axis=1)) + 1e-9
        rates = np.diff(path, axis=0) / spans[:, None]  # of each leg, at full pace
        # Half of the acceleration goes to changes of pace, and half to changes of direction.
        self._ramps = 1 / np.maximum(_RAMP, (2 * np.abs(rates) / self._acceleration).max(axis=1))
        bends = (2 * np.abs(np.diff(rates, axis=0)) / self._acceleration).max(axis=1, initial=0.0) / _CORNER
        self._exits = np.append(1 / np.maximum(bends, 1.0), 0.0)  # the greatest pace at the end of each leg, squared
        for leg in range(len(spans) - 2, -1, -1):
            self._exits[leg] = min(self._exits[leg], self._exits[leg + 1] + 2 * self._ramps[leg + 1] * spans[leg + 1])
        self._path, self._rates, self._ends, self._progress = path, rates, np.cumsum(spans).tolist(), 0.0
        self._pace = float(np.clip(self.velocity @ rates[0] / (rates[0] @ rates[0] + 1e-12), 0, 1))
        self._mark = self.target

    def halt(self) -> None:
        """Brake as hard as the limits allow."""
        self._path = None

    def advance(self, seconds: float) -> bool:
        """Move the target on, and say whether it has changed."""
        if self._path is None and not self.velocity.any():
            return False
        # In plain floats, since numpy takes longer over so few.
        now, speeds, limits = self.velocity.tolist(), self._speed.tolist(), self._acceleration.tolist()
        wanted = [0.0] * len(now)
        if self._path is not None:
            wishes = zip(*self._move_mark(self._path, seconds), speeds, limits, strict=True)
            wanted = [_chase(*each, seconds) for each in wishes]
        strain = max([abs(to - was) / most for to, was, most in zip(wanted, now, limits, strict=True)]) / seconds
        self.velocity = np.array(wanted) if strain <= 1 else self.velocity + (wanted - self.velocity) / strain
        self.target = self.target + self.velocity * seconds
        return True

    def _move_mark(self, path: Array, seconds: float) -> tuple[list[float], list[float]]:
        """For each joint: how far the mark went, and how far ahead of the target it was."""
        gaps, before, ends = (self._mark - self.target).tolist(), self._mark, self._ends
        if self._progress == ends[-1] and max(map(abs, gaps)) < 1e-6:
            self._path = None
        leg = bisect_left(ends, self._progress)
        braking = math.sqrt(self._exits[leg] + 2 * self._ramps[leg] * (ends[leg] - self._progress))
        self._pace = min(1.0, self._pace + self._ramps[leg] * seconds, braking)
        self._progress = min(self._progress + self._pace * seconds, ends[-1])
        leg = bisect_left(ends, self._progress)
        self._mark = path[leg + 1] - self._rates[leg] * (ends[leg] - self._progress)
        return (self._mark - before).tolist(), gaps


def _chase(moved: float, gap: float, speed: float, acceleration: float, seconds: float) -> float:
    """The velocity at which a joint keeps up with the mark, and closes the gap to it without overshooting."""
    closing = min(math.sqrt(0.5 * acceleration * abs(gap)), abs(gap) / max(_CATCH_UP, seconds))
    return min(max(moved / seconds + math.copysign(closing, gap), -speed), speed)
