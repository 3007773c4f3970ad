"""Grasps that are worth weighing: the fingers straddle some part of what is seen of an item.

A grasp is (6,): x, y, z, yaw, tilt, and the width to which the fingers open. It is for fingertips that pass the hand's
position by `TIP`.
"""

from __future__ import annotations

import math

import numpy as np

from bt_exec.models.grips import PAD, TIP
from bt_exec.models.questions import WIDEST
from bt_exec.robot.chain import hand_rotation
from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array
from bt_exec.robot.thinking import spend

STEEPEST = 1.15  # radians of tilt
_POINTS = 400
_DEPTHS = (0.012, 0.042)  # metres by which the fingertips pass the nearest point between them
_SKIM = 0.002  # metres between the fingertips and the table, at the least
_GAP = 0.022  # metres between two parts of an item, in which a finger may fit
_WOBBLE = np.array([0.004, 0.004, 0.004, 0.12, 0.08, 0.006])


def propose(points: Array, table: float, tilts: Array, random: np.random.Generator) -> Array:
    """(M, 6) grasps about an item's (N, 3) points: one for each of the `tilts` for which the fingers fit."""
    spend(0.008 * len(tilts))
    some = np.ascontiguousarray(points[random.permutation(len(points))[:_POINTS]], float)
    return _lifted(_straddle(some, table, tilts, random.random((len(tilts), 8))), table)


def vary(grasps: Array, table: float, random: np.random.Generator, share: float = 1.0) -> Array:
    """Each a little different."""
    wobble = random.normal(0, share, grasps.shape) * _WOBBLE
    wobble[:, 4] *= grasps[:, 4] != 0
    varied = grasps + wobble
    varied[:, 4], varied[:, 5] = varied[:, 4].clip(-STEEPEST, STEEPEST), varied[:, 5].clip(0.02, WIDEST)
    return _lifted(varied, table)


def any_tilts(count: int, random: np.random.Generator, upright: float = 0.55) -> Array:
    """This share of them upright, and the rest leaning either way."""
    return np.asarray(random.uniform(-STEEPEST, STEEPEST, count) * (random.random(count) > upright))


def _lifted(grasps: Array, table: float) -> Array:
    """So that neither the fingertips nor the palm touch the table."""
    cos, sin = np.cos(grasps[:, 4]), np.abs(np.sin(grasps[:, 4]))
    grasps[:, 2] = np.maximum(
        grasps[:, 2], table + _SKIM + np.maximum(TIP * cos + PAD * sin, 0.034 * sin - 0.036 * cos)
    )
    return grasps


@compiled(fastmath=True)
def _straddle(points: Array, table: float, tilts: Array, draws: Array) -> Array:
    grasps, count, middle = np.empty((len(tilts), 6)), 0, points.sum(axis=0) / len(points)
    local = np.empty_like(points)
    for tilt, draw in zip(tilts, draws):  # noqa: B905 - numba has no `strict`
        seed = points[int(draw[0] * len(points))].copy()
        if draw[1] < 0.35:
            seed += (middle - seed) * 0.85
        yaw = draw[3] * math.pi if draw[2] < 0.25 else _lengthwise(points, seed, 0.015 / (1.1 - draw[2]))
        yaw += (draw[3] - 0.5) * 0.25 + (math.pi / 2 if draw[4] < 0.15 else 0.0)
        axes, top = hand_rotation(yaw, tilt), np.inf
        for i in range(len(points)):
            x, y, z = points[i, 0] - seed[0], points[i, 1] - seed[1], points[i, 2] - seed[2]
            for axis in range(3):
                local[i, axis] = x * axes[0, axis] + y * axes[1, axis] + z * axes[2, axis]
            if abs(local[i, 0]) < PAD and abs(local[i, 1]) < WIDEST / 2:
                top = min(top, local[i, 2])
        if top > 1:
            continue
        tips = min(top + _DEPTHS[0] + draw[5] ** 0.6 * (_DEPTHS[1] - _DEPTHS[0]), (seed[2] - table) / math.cos(tilt))
        across = np.sort(local[:, 1][(np.abs(local[:, 0]) < PAD) & (local[:, 2] < max(tips, top) + 0.004)])
        first = last = np.abs(across).argmin()
        gap = _GAP if draw[6] < 0.5 else WIDEST
        while first > 0 and across[first] - across[first - 1] < gap:
            first -= 1
        while last + 1 < len(across) and across[last + 1] - across[last] < gap:
            last += 1
        span = across[last] - across[first]
        if span < WIDEST + 0.004:
            grasps[count, :3] = seed + axes[:, 1] * (across[first] + span / 2) + axes[:, 2] * (tips - TIP)
            grasps[count, 3], grasps[count, 4] = yaw, tilt
            grasps[count, 5] = min(span + 0.014 + 0.04 * draw[7], WIDEST)
            count += 1
    return grasps[:count]


@compiled(fastmath=True)
def _lengthwise(points: Array, seed: Array, radius: float) -> float:
    """The yaw along which the points about a seed stretch, seen from above."""
    count, x, y, xx, xy, yy = 1e-9, 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(len(points)):
        east, north = points[i, 0] - seed[0], points[i, 1] - seed[1]
        if east**2 + north**2 < radius**2 and points[i, 2] > seed[2] - 0.02:
            count, x, y = count + 1, x + east, y + north
            xx, xy, yy = xx + east**2, xy + east * north, yy + north**2
    return 0.5 * math.atan2(2 * (xy - x * y / count), xx - x * x / count - yy + y * y / count)
