"""What the tidy domain's two networks are asked, and the crops that they are shown."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from bt_exec.models.questions import WIDEST, Head, Question
from bt_exec.robot.observation import Array
from bt_exec.vision.clouds import BACKGROUND, OTHER, OWN, Crop, picked
from bt_exec.vision.points import beyond, bounds_of, within
from bt_exec.vision.relief import NOBODY, Relief

MODEL, GRASP_MODEL = "tidy", "tidy-grasp"
SLIPPERY_MODEL = "slippery-grasp"  # no run uses it; `improve` may start from it
CHECKS = ("holding", "pick.done", "lift.done", "put.done")  # each of an item and the hand
HEADS = (Head("on"), Head("clear"), *(Head(name, hands=1) for name in CHECKS))

_GRASP_QUOTAS = (448, 320)  # points of the item, and of what is round it
GRASP_POINTS = sum(_GRASP_QUOTAS)
_BESIDE = 0.11  # metres from an item, within which the hand may meet something
_NEAR = 0.045  # metres between two items, seen from above, beyond which neither is on the other
_HAND_SCALE, _BY_THE_HAND = 0.05, 0.14  # metres
_RADIUS = 2.4  # scales


def grasp_crop(relief: Relief, x: str) -> Crop:
    """An item, and all that stands about it."""
    own, others = relief.objects[x], relief.points.compress(relief.owners != relief.index(x), 0)
    low, high = relief.bounds[x]
    gaps = beyond(others, low, high)
    others = np.vstack([_some(others[gaps < 0.04], 220), _some(others[(gaps >= 0.04) & (gaps < _BESIDE)], 100)])
    return _crop([own, others], _GRASP_QUOTAS, (low + high) / 2, 0.1)


def pair_crop(relief: Relief, x: str, y: str) -> Crop | None:
    """Where x comes nearest to y; or None if it is too far off, or too low, to be on it."""
    upper, lower = relief.objects[x], relief.objects[y]
    (low, high), (foot, top) = relief.bounds[x], relief.bounds[y]
    if np.maximum(low - top, foot - high)[:2].max() > _NEAR or high[2] < foot[2]:
        return None
    some, others = _some(upper, 150), _some(lower, 150)
    east, north, up = (np.square(one[:, None] - other) for one, other in zip(some.T, others.T.copy(), strict=True))
    if (level := east + north).min() > _NEAR**2:
        return None
    gaps = np.sqrt(level + up / 2)
    shares = np.exp((gaps.min() - gaps) / 0.006)
    centre = (shares.sum(axis=1) @ some + shares.sum(axis=0) @ others) / shares.sum() / 2
    scale = float(np.clip(0.9 * math.sqrt(_radius(some) * _radius(others)), 0.03, 0.1))
    rest = relief.points.compress((relief.owners != relief.index(x)) & (relief.owners != relief.index(y)), 0)
    reach = max(_RADIUS * scale, float(gaps.min()) * 1.5)
    return _crop([within(part, centre, reach) for part in (upper, lower, rest)], (84, 84, 24), centre, scale)


def item_crop(relief: Relief, x: str) -> Crop:
    """An item, and what is close by it."""
    own, (low, high) = relief.objects[x], relief.bounds[x]
    near = (beyond(relief.points, low, np.add(high, (0, 0, 0.04))) < 0.03) & (relief.owners != relief.index(x))
    parts = [
        own,
        *(relief.points.compress(near & each, 0) for each in (relief.owners != NOBODY, relief.owners == NOBODY)),
    ]
    return _crop(parts, (96, 80, 16), (low + high) / 2, max(_radius(own), 0.025))


def hand_questions(own: Array | None, others: Array, hand: Array, width: float, closing: bool) -> dict[str, Question]:
    """The `CHECKS` of an item's (N, 3) points, or of an unseen item; none if it is nowhere near the (4, 4) hand.

    The crop has the hand's axes, so they are asked with no heading. The fingers are drawn in as its background.
    """
    crop, width = None, min(width, WIDEST)
    if own is not None:
        parts = [(within(points, hand[:3, 3], _BY_THE_HAND) - hand[:3, 3]) @ hand[:3, :3] for points in (own, others)]
        if len(parts[0]) < 4:
            return {}
        fingers = np.array([(0.0, side * width / 2, z) for side in (1, -1) for z in np.linspace(-0.035, 0.009, 8)])
        crop = _crop([part * (1, -1, -1) for part in (*parts, fingers)], (136, 40, 16), np.zeros(3), _HAND_SCALE)
        crop = replace(crop, centre=hand[:3, 3])
    reading = np.array([*hand[:3, 3], 0.0, math.acos(min(-hand[2, 2], 1.0)), width, closing])
    return {name: Question(name, [crop], [reading]) for name in CHECKS}


def _crop(parts: list[Array], quotas: tuple[int, ...], centre: Array, scale: float) -> Crop:
    """The first part takes what the others leave of their quotas."""
    chosen = [_some(part, quota) for part, quota in zip(parts[1:], quotas[1:], strict=True)]
    chosen.insert(0, picked(parts[0], sum(quotas) - sum(map(len, chosen))))
    tags = np.repeat(np.array([OWN, OTHER, BACKGROUND], np.uint8)[: len(chosen)], [len(part) for part in chosen])
    return Crop(((np.vstack(chosen) - centre) / scale).astype(np.float32), tags, np.array(centre, float), scale)


def _some(points: Array, most: int) -> Array:
    return points if len(points) <= most else picked(points, most)


def _radius(points: Array) -> float:
    return float(np.linalg.norm(np.subtract(*bounds_of(points)))) / 2.5
