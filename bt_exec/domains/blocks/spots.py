"""Choosing how to hold the hand, and where on the table to set a block down."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bt_exec.domains.blocks.layout import Layout
from bt_exec.robot.collision import Surroundings
from bt_exec.robot.kinematics import Pose, line, nearest_turn, solve
from bt_exec.robot.observation import Array, Observation

HOVER = 0.05  # metres above a grasp or a place, from where the hand goes straight down
ENOUGH = 0.012  # metres of clearance
_SWINGS = (0.0, 0.8, -0.8)
_GRID = np.mgrid[0.26:0.66:0.02, -0.36:0.37:0.02].reshape(2, -1).T
_SPOTS = _GRID[np.abs(np.hypot(*_GRID.T) - 0.51) < 0.135]


def best_approach(target: Pose, hand: Pose, around: Surroundings, tilts: Sequence[float]) -> tuple[Pose, float]:
    """Of the hand poses that fit a cube, the handiest with room to come down, else the roomiest; and its clearance."""
    best = (target, -np.inf)
    for pose in _equivalents(target, hand, tilts):
        joints = solve(pose.raised(HOVER))
        descent = None if joints is None else line(joints, pose, spacing=0.02)
        if descent is not None and (room := float(around.clearances(descent).min())) > best[1] + 0.002:
            best = (pose, room)
            if room >= ENOUGH:
                break
    return best


def free_spots(layout: Layout, name: str, observation: Observation) -> Array:
    """(N, 2) places for a block, best first: far from the others, in plain view, and not far to go."""
    camera, side = observation.camera, layout.side
    score = -0.25 * np.linalg.norm(_SPOTS - layout.grasps[name].position[:2], axis=1)
    gaps, shadows = np.full(len(_SPOTS), 0.11 + side * 1.3), np.full(len(_SPOTS), side * 1.7)
    bearings = _SPOTS - camera.pose[:2, 3]
    bearings /= np.linalg.norm(bearings, axis=1, keepdims=True)
    for box in layout.obstacles(name):
        offsets = box.centre[:2] - _SPOTS
        gaps = np.minimum(gaps, np.linalg.norm(offsets, axis=1))
        shadows = np.minimum(shadows, np.abs(bearings[:, 0] * offsets[:, 1] - bearings[:, 1] * offsets[:, 0]))
    height, width = observation.depth.shape
    for z in (0.0, 4 * side):  # it may become the base of a tower
        columns, rows, _ = camera.project(np.column_stack([_SPOTS, np.full(len(_SPOTS), z)])).T
        score -= 0.2 * ((np.abs(columns / width - 0.5) > 0.42) | (np.abs(rows / height - 0.5) > 0.42))
    return np.asarray(_SPOTS[np.argsort(-(score + 3 * gaps + 1.2 * shadows), kind="stable")])


def _equivalents(target: Pose, hand: Pose, tilts: Sequence[float]) -> Iterator[Pose]:
    bearing = float(np.arctan2(target.position[1], target.position[0]))
    middle = nearest_turn(target.yaw, bearing + np.pi / 4, symmetry=4)
    yaws = [middle + quarter * np.pi / 2 for quarter in range(-2, 3)]
    # The wrist's range is off centre, and a grasp near its end would leave it no room to turn the block.
    yaws = [yaw for yaw in yaws if -2.0 < yaw - bearing < 3.4]
    yaws.sort(key=lambda yaw: abs(yaw - hand.yaw) + 0.6 * abs(yaw - bearing))
    for swing, tilt, yaw in itertools.product(_SWINGS, tilts, yaws):
        yield replace(target, yaw=yaw, tilt=tilt, swing=swing)
