"""The hand-written grasp rule that the network is measured against. No learned skill uses it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bt_exec.domains.tidy.grasps import Grasps
from bt_exec.models.grips import PAD, TIP
from bt_exec.robot.chain import hand_rotation
from bt_exec.robot.observation import Array
from bt_exec.vision.relief import Relief

_POINTS = 300


class RuleGrasps(Grasps):
    """Upright and deep, across a narrow part with parallel sides, near the middle, and with room for the fingers."""

    def judge(self, relief: Relief, x: str) -> Callable[[Array], Array]:
        """See `Grasps`. What is hidden behind the item's outline counts as part of it."""
        (hidden, owners), seen = relief.hidden, relief.objects[x]
        own = np.vstack([seen, hidden[owners == relief.index(x)]])
        own, middle = own[:: len(own) // _POINTS + 1], np.quantile(own, (0.02, 0.98), axis=0).mean(axis=0)

        def logits(grasps: Array) -> Array:
            axes = hand_rotation(grasps[:, 3], grasps[:, 4]).transpose(2, 0, 1)
            along, across, deep = np.moveaxis((own - grasps[:, None, :3]) @ axes, 2, 0)
            half, passed = grasps[:, 5:] / 2, (np.abs(along) < PAD) & (deep < TIP)
            pinched = passed & (np.abs(across) < half)
            in_fingers = (passed & (np.abs(np.abs(across) - half - 0.008) < 0.012)).any(axis=1)
            in_palm = ((np.abs(along) < 0.032) & (np.abs(across) < 0.1) & (deep < -0.035)).any(axis=1)
            (low, high), depth = _ends(across, pinched), TIP - np.where(pinched, deep, TIP).min(axis=1)
            near = (np.abs(along) < 2 * PAD) & (deep < TIP) & (np.abs(across) < half + 0.01)
            skew = np.abs(_ends(across, near & (along > 0)) - _ends(across, near & (along < 0))).sum(axis=0)
            lever = np.linalg.norm(grasps[:, :2] - middle[:2], axis=1)
            merit = 3 + 120 * np.minimum(depth, 0.03) - 60 * lever - 80 * skew - 100 * np.abs(low + high)
            merit -= 20 * (high - low) + 2 * np.abs(grasps[:, 4]) + 4 * in_fingers + 5 * in_palm
            return np.asarray(np.where(pinched.sum(axis=1) >= 2, merit, -9.0))

        return logits


def _ends(values: Array, chosen: Array) -> Array:
    """(2, M): the least and the greatest of the chosen in each row, or 0 with none."""
    ends = np.array([np.where(chosen, values, 1).min(axis=1), np.where(chosen, values, -1).max(axis=1)])
    return np.asarray(ends * chosen.any(axis=1))
