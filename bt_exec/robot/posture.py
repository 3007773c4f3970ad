"""How an arm stands to work: one bent posture with the hand down, from which all its others are found."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bt_exec.robot.chain import SWING, Chain
from bt_exec.robot.observation import Array

_TRIES = 200
_WRIST_SPARE = 0.2  # radians short of the wrist's limits


@dataclass(frozen=True, eq=False)
class Posture:
    """The hand points down, ahead of the base, with the elbow up."""

    joints: Array  # radians
    yaw: float  # the hand's
    turns: Array  # for each joint, 1 or -1 if it turns the hand about the vertical, and otherwise 0
    wrist: tuple[float, float]  # the yaws, less the hand's bearing from the base, that the last joint allows

    @classmethod
    def of(cls, chain: Chain, home: Array) -> Posture | None:
        """The one nearest to home, or None if the hand cannot point down."""
        random, found = np.random.default_rng(0), []
        for attempt in range(_TRIES):
            near = _facing_ahead(chain, home + random.normal(0, 1.0 if attempt else 0.0, len(home)))
            goal = np.array([0.68 * chain.length, 0.0, 0.15, _yaw(chain.frames(near)[-1]), 0.0, home[SWING]])
            joints = chain.solve(goal, near, iterations=300)
            if joints is not None and _elbow_up(chain.frames(joints)):
                found.append(joints)
                if not attempt:
                    break
        if not found:
            return None
        joints = min(found, key=lambda each: float(np.abs(each - home)[:-1].sum()))
        joints[-1] = home[-1]
        frames, turns = chain.frames(joints), np.zeros(len(chain))
        for joint in (0, -1, *([SWING] if len(chain) > 6 else [])):
            turns[joint] = math.copysign(1, frames[1:-1][joint, 2, 2])
        yaw = _yaw(frames[-1])
        spare = chain.limits[:, -1] + (_WRIST_SPARE, -_WRIST_SPARE)
        middle = min(max(home[-1], spare[0] + math.pi), spare[1] - math.pi) if np.ptp(spare) > math.tau else None
        ends = yaw + turns[-1] * ((spare if middle is None else np.array([-math.pi, math.pi]) + middle) - joints[-1])
        return cls(joints, yaw, turns, (float(ends.min()), float(ends.max())))

    def rough_yaw(self, joints: Array) -> float:
        """The hand's yaw to within half a turn, which says how far round the wrist has gone."""
        return self.yaw + float(self.turns @ self.turned(joints))

    def turned(self, joints: Array) -> Array:
        """How far each joint is from this posture: the short way round, but for the last."""
        angles = joints - self.joints
        angles[:-1] = (angles[:-1] + math.pi) % math.tau - math.pi
        return np.asarray(angles)

    def towards(self, bearing: float, yaw: float, swing: float) -> Array:
        """This posture, turned to a bearing, with the hand at a yaw and the elbow swung."""
        joints = self.joints.copy()
        joints[SWING] += swing * abs(self.turns[SWING])
        joints[0] += self.turns[0] * (bearing - self.turns[SWING] * swing)
        joints[-1] += self.turns[-1] * (yaw - self.rough_yaw(joints))
        return joints


def _yaw(hand: Array) -> float:
    return math.atan2(hand[0, 1], -hand[1, 1])


def _facing_ahead(chain: Chain, joints: Array) -> Array:
    frames = chain.frames(joints := joints.clip(*chain.limits))
    if math.hypot(*frames[-1, :2, 3]) > 0.1:
        joints[0] -= frames[1, 2, 2] * math.atan2(frames[-1, 1, 3], frames[-1, 0, 3])
    return np.asarray(joints.clip(*chain.limits))


def _elbow_up(frames: Array) -> bool:
    """Whether the links between shoulder and wrist stay above the line from the one to the hand."""
    shoulder, hand, places = frames[2, :3, 3], frames[-1, :3, 3], frames[3:-1, :3, 3]
    return bool((places[:, 2] > np.interp(places[:, 0], (shoulder[0], hand[0]), (shoulder[2], hand[2])) - 0.02).all())
