"""Collision-free transit: straight if that is free, then over via points, and then anywhere in joint space."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from bt_exec.robot.body import Body
from bt_exec.robot.collision import Surroundings
from bt_exec.robot.kinematics import Pose, line, solve
from bt_exec.robot.observation import Array
from bt_exec.robot.room import MARGIN, room_test
from bt_exec.robot.rrt import connect

_RISES = (0.04, 0.09, 0.15, 0.22, 0.3, 0.38)
_RING = tuple(itertools.product((0.3, 0.45, 0.6), (-0.9, -0.45, 0.0, 0.45, 0.9), (0.3, 0.48)))  # radius, bearing, up
_GREED = 1.5  # weighted A*: at most this much longer than the shortest route through the via points
_MAX_EDGES = 120
_LIMITS = np.array([[0.05], [-0.05]])  # radians inside the joints' own
_FLIP = 1.5  # radians from the usual angles, beyond which the elbow or wrist is bent the other way

_Leg = Callable[[Body, Array, Pose], Array | None]


def transit(joints: Array, goal: Pose, surroundings: Surroundings) -> Array | None:
    """(N, joints) angles that take the hand to a pose and touch nothing, or None."""
    arrival = solve_from(surroundings.body, joints, goal)
    if arrival is None:
        return None
    ends = surroundings.clearances(np.array([joints, arrival]))
    least = min(MARGIN / 4, ends.min() - 0.002)
    search = partial(_search, joints, goal, surroundings, ends)
    tries: list[Callable[[], Array | None]] = [
        lambda: search(MARGIN, line, arrival),
        lambda: wander(joints, arrival, surroundings),
        lambda: search(least, line, arrival),
        lambda: search(least, _unfold, arrival),
        lambda: search(least, line, None),
    ]
    return next((path for each in tries if (path := each()) is not None), None)


def wander(joints: Array, arrival: Array, surroundings: Surroundings) -> Array | None:
    """(N, joints) angles from some to others, by any way that keeps the margin; or None."""
    return connect(joints, arrival, surroundings.body.chain.limits + _LIMITS, room_test(joints, arrival, surroundings))


def is_flipped(body: Body, joints: Array, pose: Pose) -> bool:
    """Whether the elbow or wrist is bent the other way than `solve` has it at a pose."""
    usual = solve_from(body, joints, pose)
    return usual is not None and bool(np.abs(joints - usual).max() >= _FLIP)


def solve_from(body: Body, joints: Array, goal: Pose) -> Array | None:
    """`solve`, with no whole turn that a joint can do without. Those of the last are part of the yaw."""
    if (arrival := solve(body, goal)) is None:
        return None
    nearer = arrival + np.append(np.round((joints - arrival)[:-1] / math.tau), 0) * math.tau
    return np.where((nearer > body.chain.limits[0]) & (nearer < body.chain.limits[1]), nearer, arrival)


def _unfold(body: Body, joints: Array, goal: Pose) -> Array | None:
    """Turn the joints evenly, for an arm from which no straight line leads out: upright, say, or at its limits."""
    if (arrival := solve_from(body, joints, goal)) is None:
        return None
    return np.linspace(joints, arrival, int(np.abs(arrival - joints).max() / 0.02) + 2)


def _search(
    joints: Array,
    goal: Pose,
    surroundings: Surroundings,
    ends: Array,
    margin: float,
    set_out: _Leg,
    posture: Array | None,
) -> Array | None:
    """Lazy A*: an edge is checked only when it is the most promising one left, so the straight line comes first.

    With a `posture`, the path must end near those joint angles.
    """
    start = Pose.of(joints, surroundings.body)
    poses = [start, goal, *_via_points(start, goal, surroundings.table)]
    places = np.array([pose.vector[:5] * (1, 1, 1, 0.05, 0.05) for pose in poses])
    lengths = np.linalg.norm(places[:, None] - places, axis=2)
    paths = {0: joints[None]}
    edges = [(0.0, 0, 1, lengths[0, 1])]
    edges += [(lengths[0, to] + _GREED * lengths[to, 1], 0, to, lengths[0, to]) for to in range(2, len(poses))]
    heapq.heapify(edges)
    for _ in range(_MAX_EDGES):
        while edges and edges[0][2] in paths:
            heapq.heappop(edges)
        if not edges:
            break
        _, origin, to, cost = heapq.heappop(edges)
        leg = (line if origin else set_out)(surroundings.body, paths[origin][-1], poses[to])
        if leg is None or (to == 1 and posture is not None and np.abs(leg[-1] - posture).max() >= _FLIP):
            continue
        # An end that is itself in a tight spot is left or entered vertically, and no more tightly.
        tight = [ends[end] - 0.002 for end in (0, 1) if _above(poses[end], poses[origin], poses[to])]
        if surroundings.clearances(leg).min() < min([margin, *tight]):
            continue
        paths[to] = np.vstack([paths[origin], leg[1:]])
        if to == 1:
            return paths[to]
        for onward in range(1, len(poses)):
            total = cost + lengths[to, onward] + 0.01
            heapq.heappush(edges, (total + _GREED * lengths[onward, 1], to, onward, total))
    return None


def _via_points(start: Pose, goal: Pose, table: float) -> list[Pose]:
    columns = [end.raised(rise) for end in (start, goal) for rise in _RISES if end.position[2] + rise < table + 0.62]
    halfway = Pose(goal.position, (start.yaw + goal.yaw) / 2)
    ring = [replace(halfway, position=np.array([r * np.cos(b), r * np.sin(b), table + z])) for r, b, z in _RING]
    return columns + ring


def _above(end: Pose, *poses: Pose) -> bool:
    return all(np.linalg.norm(pose.position[:2] - end.position[:2]) < 0.012 for pose in poses)
