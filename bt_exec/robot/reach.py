"""Measuring what an arm can reach over a table, and where it stands aside."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from bt_exec.robot.body import Body
from bt_exec.robot.kinematics import Pose, about_z, solve
from bt_exec.robot.workspace import Workspace

_LOW, _HOVER = 0.012, 0.08  # metres above the table: of the lowest grasp, and of the hand above one
_TOWERS = (0.28, 0.24, 0.14)  # and above a tower
_STRETCH = 0.02  # metres short of a straight arm, which cannot move straight
_EASY = (0.385, 0.9)  # shares of the reach: nearer, the arm folds on to itself; farther, it has no way round things
_FOLDED = 0.35  # metres, beyond which not even a long arm is folded
_NARROWEST = 0.08  # metres across a ring that is of any use
_ASIDE = 1.2  # radians of bearing


def workspace_of(body: Body, table: float) -> Workspace | None:
    """None if the hand has next to no room to work at that height."""
    space = _measure(body, round(table, 2))
    return space and replace(space, table=table)


def lookouts(body: Body, table: float) -> tuple[Pose, ...]:
    """Where the hand is out of the way: at home if that is upright and high enough, and then to each side."""
    return _lookouts(body, round(table, 2))


def out_of_reach(pose: Pose, what: str = "the pose") -> str:
    """Words for a pose that the arm cannot take."""
    return f"{what} is out of reach: {pose.radius:.2f} m from the base's axis, at z = {pose.position[2]:.2f} m"


@lru_cache(maxsize=64)
def _lookouts(body: Body, table: float) -> tuple[Pose, ...]:
    home, space, yaw = Pose.of(body.home, body), workspace_of(body, table), body.posture.yaw
    assert space is not None
    upright = body.chain.frames(body.home)[-1, 2, 2] < -0.95 and home.position[2] > table + _TOWERS[0]
    spares = [Pose(np.array([space.nearest + 0.02, 0.0, table + up]), yaw) for up in (0.45, 0.36, *_TOWERS, _HOVER)]
    park = next(pose for pose in [*([home] if upright else []), *spares] if solve(body, pose) is not None)
    aside = []
    for turn in (-_ASIDE, _ASIDE):
        for radius in (0.52 * space.reach, park.radius):
            pose = Pose(about_z(turn) @ (radius, 0.0, park.position[2]), yaw + turn)
            if solve(body, pose) is not None:
                aside.append(pose)
                break
    return (park, *aside)


@lru_cache(maxsize=64)
def _measure(body: Body, table: float) -> Workspace | None:
    low = [_ring(body, table + up) for up in (_LOW, _HOVER)]
    reach = min(ring[1] for ring in low) - _STRETCH
    for headroom in _TOWERS:  # a short arm makes do with lower ones
        high = _ring(body, table + headroom)
        nearest = max(*(ring[0] + 0.005 for ring in (*low, high)), min(_EASY[0] * reach, _FOLDED))
        farthest = min(_EASY[1] * reach, high[1] - _STRETCH)
        if farthest - nearest >= _NARROWEST:
            break
    else:
        return None
    while _reaches(body, farthest - 0.05, table + headroom + 0.02):
        headroom += 0.02
    return Workspace(table, *(round(each, 2) for each in (nearest, farthest, reach, headroom)))


def _ring(body: Body, z: float) -> tuple[float, float]:
    """The least and greatest distances at which the hand can point down at a height."""
    inside = [radius for radius in np.arange(0.1, 2.0, 0.05).tolist() if _reaches(body, radius, z)]
    if not inside:
        return math.inf, 0.0
    ends = []
    for good, bad in ((inside[0], inside[0] - 0.05), (inside[-1], inside[-1] + 0.05)):
        for _ in range(6):
            middle = (good + bad) / 2
            good, bad = (middle, bad) if _reaches(body, middle, z) else (good, middle)
        ends.append(good)
    return ends[0], ends[1]


def _reaches(body: Body, radius: float, z: float) -> bool:
    return solve(body, Pose(np.array([radius, 0.0, z]), body.posture.yaw)) is not None
