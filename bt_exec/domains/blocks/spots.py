"""Choosing how to hold the hand, and where on the table to set a block down."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bt_exec.domains.blocks.layout import Layout
from bt_exec.robot.body import Body
from bt_exec.robot.collision import Surroundings
from bt_exec.robot.kinematics import Pose, about_z, line, nearest_turn, solve
from bt_exec.robot.motion import is_flipped
from bt_exec.robot.observation import Array, Observation
from bt_exec.vision.tracking import line_of_sight

HOVER = 0.05  # metres above a grasp or a place, from where the hand goes straight down
ENOUGH = 0.012  # metres of clearance
_ASIDE = 1.2  # radians of bearing, which is more than that of any spot ahead
_CELL = 0.03  # metres; strangers count as so many squares of the table
_SWINGS = (0.0, 0.8, -0.8)
_GRID = np.mgrid[0.2:1.4:0.02, -0.4:0.41:0.02, 0:1].reshape(3, -1).T


def best_approach(target: Pose, hand: Pose, around: Surroundings, tilts: Sequence[float]) -> tuple[Pose, float]:
    """Of the hand poses that fit a cube, the handiest with room to come down, else the roomiest; and its clearance."""
    best = (target, -np.inf)
    for pose in _equivalents(around.body, target, hand, tilts):
        joints = _lean_into(around.body, pose.raised(HOVER))
        descent = None if joints is None else line(around.body, joints, pose, spacing=0.02)
        if descent is not None and (room := float(around.clearances(descent).min())) > best[1] + 0.002:
            best = (pose, room)
            if room >= ENOUGH:
                break
    return best


def _lean_into(body: Body, pose: Pose) -> Array | None:
    """The joints at a pose, unless it lies beyond a straight wrist, where no line from an upright hand leads."""
    if pose.tilt and (upright := solve(body, replace(pose, tilt=0.0))) is not None:
        path = line(body, upright, pose)
        if path is None or is_flipped(body, path[-1], pose):
            return None
    return solve(body, pose)


def table_spots(layout: Layout, inset: float, sideways: float) -> Array:
    """(N, 3) points on the table, so far inside the workspace's ring, on the side of the base where the blocks are."""
    space, distances = layout.space, np.hypot(_GRID[:, 0], _GRID[:, 1])
    inside = (distances > space.nearest + inset) & (distances < space.farthest - inset)
    # Ahead, unless every block is well to one side: spots that just followed the blocks would walk them round the base.
    bearing = min((grasp.bearing for grasp in layout.grasps.values()), key=abs, default=0.0)
    side = about_z(nearest_turn(0.0, bearing, symmetry=4) if abs(bearing) > _ASIDE else 0.0)
    return np.asarray(_GRID[inside & (np.abs(_GRID[:, 1]) < sideways + 0.001)] @ side.T + (0.0, 0.0, space.table))


def free_spots(layout: Layout, name: str, observation: Observation) -> Array:
    """(N, 3) places for a block, best first: on the table, far from the others, in plain view, and not far to go."""
    camera, side = observation.camera, layout.side
    spots = table_spots(layout, inset=0.16 * (layout.space.farthest - layout.space.nearest), sideways=0.36)
    score = -0.25 * np.linalg.norm(spots[:, :2] - layout.grasps[name].position[:2], axis=1)
    gaps, shadows = np.full(len(spots), 0.11 + side * 1.3), np.full(len(spots), side * 1.7)
    bearings = spots[:, :2] - camera.pose[:2, 3]
    bearings /= np.linalg.norm(bearings, axis=1, keepdims=True) + 1e-9
    cells = np.unique(np.floor(layout.strangers.points[:, :2] / _CELL), axis=0)
    for centre in (*(box.centre[:2] for box in layout.obstacles(name)), *(cells + 0.5) * _CELL):
        offsets = centre - spots[:, :2]
        gaps = np.minimum(gaps, np.linalg.norm(offsets, axis=1))
        shadows = np.minimum(shadows, np.abs(bearings[:, 0] * offsets[:, 1] - bearings[:, 1] * offsets[:, 0]))
    height, width = observation.depth.shape
    for z in (0.0, 4 * side):  # it may become the base of a tower
        columns, rows, _ = camera.project(spots + np.array([0.0, 0.0, z])).T
        score -= 0.2 * ((np.abs(columns / width - 0.5) > 0.42) | (np.abs(rows / height - 0.5) > 0.42))
    for corner in itertools.product((-side, side), (-side, side), (0.0,)):  # past the table's edge, the floor is seen
        score -= line_of_sight(observation, spots + corner)[0] > 0.1
    return np.asarray(spots[np.argsort(-(score + 3 * gaps + 1.2 * shadows), kind="stable")])


def _equivalents(body: Body, target: Pose, hand: Pose, tilts: Sequence[float]) -> Iterator[Pose]:
    # A grasp near the end of the wrist's range would leave it no room to turn the block.
    least, most = (target.bearing + end for end in body.posture.wrist)
    easy, middle = target.bearing + body.posture.yaw, nearest_turn(target.yaw, (least + most) / 2, symmetry=4)
    yaws = [yaw for quarter in range(-2, 3) if least < (yaw := middle + quarter * np.pi / 2) < most]
    yaws.sort(key=lambda yaw: abs(yaw - hand.yaw) + 0.6 * abs(yaw - easy))
    for swing, tilt, yaw in itertools.product(_SWINGS if len(body.chain) > 6 else _SWINGS[:1], tilts, yaws):
        yield replace(target, yaw=yaw, tilt=tilt, swing=swing)
