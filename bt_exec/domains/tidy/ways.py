"""Straight ways between the open and a tight spot: into a bin from above, or under a roof from the side."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from bt_exec.robot.body import Body
from bt_exec.robot.chain import hand_rotation
from bt_exec.robot.collision import Surroundings
from bt_exec.robot.kinematics import Pose, line, nearest_turn, solve
from bt_exec.robot.observation import Array
from bt_exec.robot.obstacles import Obstacles
from bt_exec.robot.shell import Shell

Option = TypeVar("Option")

RISE = 0.17  # metres
_BERTH = 0.022  # metres
_WAITING = 30  # options
_SWINGS = (0.0, 0.7, -0.7)  # radians
_SPARE = 0.06  # radians from a joint's limit


@dataclass(frozen=True, eq=False)
class Way:
    """From a pose, straight to each of some others."""

    poses: Sequence[Pose]
    room: float  # metres of clearance, at the least
    path: Array  # (N, joints)

    @property
    def inwards(self) -> Sequence[Pose]:
        """The other way round."""
        return self.poses[::-1]


def postures(body: Body, pose: Pose, near: float, flips: bool) -> Iterator[tuple[Pose, Array]]:
    """The ways in which the arm can take a pose, with its joints, from the one whose yaw is nearest to `near`.

    With `flips`, the hand may also be turned half round, which is the same to an item that it has yet to take.
    """
    least, most = (pose.bearing + each for each in body.posture.wrist)
    near = (near + (least + most) / 2) / 2
    halves = range(-1, 2) if flips else range(-2, 3, 2)
    first = round((nearest_turn(pose.yaw, near, 1 + flips) - pose.yaw) / math.pi)
    turned = (
        replace(pose, yaw=pose.yaw + n * math.pi, tilt=pose.tilt * (-1) ** n) for n in np.add(halves, first).tolist()
    )
    for each in sorted(
        (each for each in turned if least - 0.3 < each.yaw < most + 0.3), key=lambda each: abs(each.yaw - near)
    ):
        for swing in _SWINGS[: 3 if len(body.chain) > 6 and abs(pose.tilt) > 0.3 else 1]:
            joints = solve(body, swung := replace(each, swing=swing))
            if joints is not None and np.abs(joints - body.chain.limits).min() > _SPARE:
                yield swung, joints


def backing(pose: Pose) -> list[list[Pose]]:
    """Ways for an empty hand: back along its fingers."""
    return [[pose.moved(-far * pose.rotation[:, 2])] for far in (0.1, 0.06)]


def lifting(pose: Pose) -> list[list[Pose]]:
    """Ways for a full one: up, or a little up and then out towards the wrist."""
    aside = -pose.rotation[:, 2] if abs(pose.tilt) > 0.2 else -pose.position
    aside, clear = aside * (1, 1, 0) / np.linalg.norm(aside[:2]), pose.raised(0.018)
    sideways = [[clear, clear.moved(far * aside)] for far in (0.22, 0.15)]
    return [[pose.raised(RISE)], [pose.raised(0.11)], *sideways, [pose.raised(0.07)], [pose.raised(0.04)]]


def best_way(
    joints: Array, pose: Pose, ways: Sequence[Sequence[Pose]], around: Surroundings, enough: float
) -> Way | None:
    """The first that has enough room, or else the roomiest; None if the arm can follow none."""
    best = None
    for poses in ways:
        path = joints[None]
        for each in poses:
            if (leg := line(around.body, path[-1], each)) is None:
                break
            path = np.vstack([path, leg[1:]])
        else:
            way = Way([pose, *poses], float(around.clearances(path).min()), path)
            if way.room >= enough:
                return way
            best = way if best is None or way.room > best.room + 0.001 else best
    return best


def can_enter(way: Way, body: Body) -> bool:
    """Whether the arm, on travelling to a way's open end, stands as the way needs it to."""
    joints = solve(body, way.poses[-1])
    return joints is not None and bool(np.abs(joints - way.path[-1]).max() < 0.5)


def cramp(way: Way, around: Surroundings) -> float:
    """From 0 to 1: how much less than a safe berth a way leaves. The camera misses the very edges of things."""
    return float(np.clip(1 - around.clearances(way.path[::2]).min() / _BERTH, 0, 1))


def best_first(options: Iterable[tuple[float, float, Option]]) -> Iterator[Option]:
    """By merit less cost, reading no further than it must. Each is a merit, a cost and an option; the merits fall."""
    waiting: list[tuple[float, int, Option]] = []
    for turn, (merit, cost, option) in enumerate(options):
        heapq.heappush(waiting, (cost - merit, turn, option))
        while waiting and (-waiting[0][0] >= merit or len(waiting) > _WAITING):
            yield heapq.heappop(waiting)[2]
    yield from (option for *_, option in sorted(waiting))


def room_for_hand(body: Body, obstacles: Obstacles, poses: Array, width: float, far: float = 0.02) -> Array:
    """(M,) metres of clearance for the hand alone, at (M, 5 or more) x, y, z, yaw and tilt. It needs no joints."""
    shell = Shell.of(body, width)
    shell = shell.only(shell.frames == body.hand)
    frames = np.tile(np.eye(4), (len(poses), 1, 1, 1))
    frames[:, 0, :3, 3] = poses[:, :3]
    frames[:, 0, :3, :3] = hand_rotation(poses[:, 3], poses[:, 4]).transpose(2, 0, 1)
    return obstacles.clearances(replace(shell, frames=shell.frames * 0), frames, far)
