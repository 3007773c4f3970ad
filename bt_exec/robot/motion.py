"""Collision-free transit: straight when that is free, and otherwise by a deterministic search over via points."""

from __future__ import annotations

import heapq
import itertools
from dataclasses import replace

import numpy as np

from bt_exec.robot.collision import Surroundings
from bt_exec.robot.kinematics import Pose, line, solve
from bt_exec.robot.observation import Array

MARGIN = 0.02  # metres of clearance, where the two ends allow it
_RISES = (0.04, 0.09, 0.15, 0.22, 0.3, 0.38)
_RING = tuple(itertools.product((0.3, 0.45, 0.6), (-0.9, -0.45, 0.0, 0.45, 0.9), (0.3, 0.48)))  # radius, bearing, up
_GREED = 1.5  # weighted A*: at most this much longer than the shortest route through the via points
_MAX_EDGES = 400


def transit(joints: Array, goal: Pose, surroundings: Surroundings) -> Array | None:
    """(N, joints) angles that take the hand to a pose and touch nothing, or None."""
    arrival = solve(surroundings.body, goal)
    if arrival is None:
        return None
    ends = surroundings.clearances(np.array([joints, arrival]))
    for margin in (MARGIN, min(MARGIN / 4, ends.min() - 0.002)):
        if (path := _search(joints, goal, surroundings, ends, margin)) is not None:
            return path
    return _unfold(joints, arrival, surroundings, min(MARGIN, ends.min() - 0.002))


def _unfold(joints: Array, arrival: Array, surroundings: Surroundings, margin: float) -> Array | None:
    """Turn the joints evenly, for an arm that starts where no straight line leads out: upright, say, or folded."""
    path = np.linspace(joints, arrival, int(np.abs(arrival - joints).max() / 0.02) + 2)
    return path if surroundings.clearances(path).min() >= margin else None


def _search(joints: Array, goal: Pose, surroundings: Surroundings, ends: Array, margin: float) -> Array | None:
    """Lazy A*: an edge is checked only when it is the most promising one left, so the straight line comes first."""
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
        leg = line(surroundings.body, paths[origin][-1], poses[to])
        if leg is None:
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
