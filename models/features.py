"""The numbers that go into the network beside the points.

Everything is turned about the vertical into the camera's heading, so that the sides seen are always the same ones.
"""

from __future__ import annotations

import math

import numpy as np

from bt_exec.models.batch import Batch, Columns
from bt_exec.models.questions import Head
from bt_exec.robot.observation import Array

POINT_FEATURES = 4
CROP_FEATURES = 3
_ONE_HOT = np.eye(POINT_FEATURES, dtype=np.float32)
_NOWHERE = np.ones((1, 4), np.float32)  # the anchor of a crop that is not there


def turned(vectors: Array, angles: Array) -> Array:
    """(B, ..., 3) vectors, each of the B turned about z by its angle."""
    cos, sin, turns = np.cos(angles), np.sin(angles), np.zeros((len(angles), 3, 3), vectors.dtype)
    turns[:, 0, 0], turns[:, 0, 1], turns[:, 1, 0], turns[:, 1, 1], turns[:, 2, 2] = cos, sin, -sin, cos, 1
    return np.asarray(vectors.reshape(len(angles), math.prod(vectors.shape[1:-1]), 3) @ turns).reshape(vectors.shape)


def crop_inputs(batch: Batch) -> tuple[Array, Array, Array]:
    """(C, N, 3) points; (C, N, POINT_FEATURES): whose each is, and its height; and (C, CROP_FEATURES)."""
    points = turned(batch.crops["points"].astype(np.float32, copy=False), -batch.headings[batch.crops["example"]])
    height, scale = batch.crops["anchors"][:, 2], batch.crops["anchors"][:, 3]
    features = _ONE_HOT.take(batch.crops["tags"], axis=0)
    features[..., 3] = np.tanh(2 * (points[..., 2] + (height / scale)[:, None]))
    return points, features, np.array([np.log(scale / 0.04), np.tanh(height / scale / 2), height * 5]).T


def question_width(head: Head) -> int:
    """How many numbers `question_inputs` gives."""
    places = 7 * (head.crops - 1) + 6 * head.crops * head.hands
    return head.crops + places + 9 * head.hands + head.modes + head.absolute * (2 + 3 * head.crops)


def question_inputs(head: Head, rows: Columns, batch: Batch) -> Array:
    """(Q, question_width): which crops are there, how they and the hands lie to each other, and the mode."""
    heading, there = batch.headings[rows["example"]], rows["slots"] >= 0
    parts = [there, rows["modes"][:, None] == np.arange(head.modes)]
    if head.crops == 1 and not head.hands and not head.absolute:
        return np.concatenate(parts, axis=1, dtype=np.float32)
    anchors = np.concatenate([batch.crops["anchors"], _NOWHERE])[rows["slots"]]
    centres, scales = anchors[..., :3], anchors[..., 3:]
    if head.crops > 1:
        both = (there[:, :-1] & there[:, -1:])[..., None]
        offsets = (centres[:, :-1] - centres[:, -1:]) / np.maximum(scales[:, :-1], scales[:, -1:])
        parts += [_near_and_far(offsets, heading) * both, np.log(scales[:, :-1] / scales[:, -1:]) * both]
    if head.hands:
        hands = rows["hands"]
        offsets = (hands[:, None, :, :3] - centres[:, :, None]) / scales[:, :, None]
        yaw = hands[..., 3] - heading[:, None]
        parts += [_near_and_far(offsets, heading) * there[..., None, None]]
        parts += [np.cos(2 * yaw), np.sin(2 * yaw), np.cos(4 * yaw), np.sin(4 * yaw), hands[..., 4], hands[..., 2] * 5]
        parts += [(hands[..., 5] - 0.05) * 50, np.tanh(hands[..., 5] * 50), hands[..., 6] * 2 - 1]
    if head.absolute:
        parts += [np.cos(heading), np.sin(heading), (centres - (0.5, 0, 0)) * 5 * there[..., None]]
    return np.concatenate([part.reshape(len(heading), -1) for part in parts], axis=1, dtype=np.float32)


def _near_and_far(offsets: Array, heading: Array) -> Array:
    offsets = turned(offsets, -heading)
    return 2 * np.tanh(np.concatenate([offsets, offsets / 4], axis=-1))
