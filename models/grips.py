"""What the grasp network is shown of one grasp: the points about the fingers, in the hand's frame."""

from __future__ import annotations

import math

import numpy as np

from bt_exec.models.batch import Batch, Columns
from bt_exec.robot.chain import hand_rotation
from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array
from bt_exec.vision.clouds import OWN

TIP, PAD = 0.009, 0.0105  # metres: from the hand's position out to the fingertips, and half the width of one
POINT_FEATURES, GRIP_FEATURES = 6, 36
_FINGER, _PALM = 0.02, (0.032, 0.104, -0.037)  # metres: a finger's thickness; the palm's half sides, and its z
_QUOTAS = (24, 24, 64)  # points of what is near the hand, of the rest of the item, and of its part by the fingers
_POINTS = sum(_QUOTAS)
_UNIT = 0.04  # metres


def grip_inputs(batch: Batch, rows: Columns) -> tuple[Array, Array, Array]:
    """(Q, N, 3) points, (Q, N, POINT_FEATURES) and (Q, GRIP_FEATURES). A question's hands are a grasp and the eye.

    A grasp's seventh number is how many metres nearer to the fingertips the palm is than a Panda's.
    """
    anchors = batch.crops["anchors"]
    clouds = batch.crops["points"].astype(np.float32) * anchors[:, None, 3:] + anchors[:, None, :3]
    return _inputs(clouds, batch.crops["tags"] == OWN, np.ascontiguousarray(rows["slots"][:, 0]), rows["hands"])


@compiled(fastmath=True)
def _inputs(clouds: Array, owns: Array, slots: Array, hands: Array) -> tuple[Array, Array, Array]:
    points, features = np.empty((len(slots), _POINTS, 3), np.float32), np.empty((len(slots), _POINTS, 6), np.float32)
    grips, local = np.empty((len(slots), GRIP_FEATURES), np.float32), np.empty((clouds.shape[1], 5), np.float32)
    kinds = np.empty((3, clouds.shape[1]), np.int64)
    for q in range(len(slots)):
        cloud, own, grasp, counts = clouds[slots[q]], owns[slots[q]], hands[q, 0], np.zeros(3, np.int64)
        axes, eye, half = hand_rotation(np.float64(grasp[3]), np.float64(grasp[4])), np.zeros(3), grasp[5] / 2
        for axis in range(3):
            for k in range(3):
                eye[axis] += (hands[q, 1, k] - grasp[k]) * axes[k, axis]
            if axis < 2 and eye[axis] < 0:  # a mirror image holds as well, so the camera is always to one side
                axes[:, axis], eye[axis] = -axes[:, axis], -eye[axis]
        for i in range(len(cloud)):
            east, north, up = cloud[i, 0] - grasp[0], cloud[i, 1] - grasp[1], cloud[i, 2] - grasp[2]
            x = east * axes[0, 0] + north * axes[1, 0] + up * axes[2, 0]
            y = east * axes[0, 1] + north * axes[1, 1] + up * axes[2, 1]
            z = east * axes[0, 2] + north * axes[1, 2] + up * axes[2, 2]
            finger = max(abs(x) - PAD, abs(abs(y) - half - _FINGER / 2) - _FINGER / 2, z - TIP)
            palm = max(abs(x) - _PALM[0], abs(y) - _PALM[1], z - _PALM[2] - grasp[6])
            local[i, 0], local[i, 1], local[i, 2], local[i, 3], local[i, 4] = x, y, z, finger, palm
            by_fingers = abs(x) < 0.03 and abs(y) < half + 0.035 and z < 0.04
            if own[i] or by_fingers or min(finger, palm) < 0.025:
                kind = 1 + by_fingers if own[i] else 0
                kinds[kind, counts[kind]] = i
                counts[kind] += 1
        left = _POINTS
        for kind in range(3):
            share = min(_QUOTAS[kind], counts[kind]) if counts[kind + 1 :].any() else left
            for n in range(share):
                i, left = kinds[kind, int((n + (n * 0.618034) % 1.0) * counts[kind] / share)], left - 1
                x, y, z, finger, palm = local[i]
                far = max(math.sqrt(x * x + y * y + z * z) / _UNIT / 1.5, 1.0)
                for axis in range(3):
                    points[q, left, axis] = local[i, axis] / _UNIT / math.sqrt(far)
                features[q, left, 0], features[q, left, 1] = 2.0 * own[i] - 1, _soft(cloud[i, 2] / 0.02)
                features[q, left, 2], features[q, left, 3] = _soft(finger / 0.006), _soft(palm / 0.01)
                features[q, left, 4] = _soft(max(abs(x) - PAD, z - TIP) / 0.006)
                features[q, left, 5] = _soft((abs(y) - half) / 0.01)
        grips[q, :3], grips[q, 3], grips[q, 4] = eye / math.sqrt((eye**2).sum()), axes[2, 0] * 2, (half - 0.03) * 100
        grips[q, 5], grips[q, 6] = _soft((grasp[2] - TIP) / 0.01), grasp[2] * 10
        _measure(local, own, half, grips[q, 7:])
    return points, features, grips


@compiled(fastmath=True)
def _measure(local: Array, own: Array, half: float, found: Array) -> None:
    """Extremes over all the points, which a sample of them would miss."""
    gaps, spans, middle, count = np.full((2, 3), 0.1), np.zeros((6, 3)), np.zeros(4), 0
    spans[:, 0], spans[:, 1] = 1.0, -1.0
    for i in range(len(local)):
        (x, y, z, finger, palm), whose = local[i], int(own[i])
        gaps[whose, int(y > 0)], gaps[whose, 2] = min(gaps[whose, int(y > 0)], finger), min(gaps[whose, 2], palm)
        if own[i]:
            middle[0], middle[1], middle[2], middle[3] = middle[0] + x, middle[1] + y, middle[2] + z, middle[3] + x * x
            count += 1
            if abs(y) < half + 0.005 and z < TIP + 0.012 and abs(x) < 0.02:
                layer = int(z > -0.018) + int(z > -0.002) + int(z > TIP) if abs(x) < PAD else -1
                for part in (layer, 4 + int(x > 0) if z < TIP else -1):
                    if part >= 0:
                        spans[part, 0], spans[part, 1] = min(spans[part, 0], y), max(spans[part, 1], y)
                        spans[part, 2] = 1.0
    for n in range(6):
        found[n] = _soft(gaps[n // 3, n % 3] / 0.006)
        found[6 + 3 * n], found[7 + 3 * n] = spans[n, 0] * spans[n, 2] * 50, spans[n, 1] * spans[n, 2] * 50
        found[8 + 3 * n] = spans[n, 2]
    for axis in range(3):
        found[24 + axis] = middle[axis] / count * 30
    found[27], found[28] = abs(found[24]), math.sqrt(middle[3] / count) * 30


@compiled(fastmath=True)
def _soft(value: float) -> float:
    return 2 * value / (1 + abs(value))
