"""How well found masks agree with true ones."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment

from bt_exec.robot.observation import Array


def overlap(found: Array, true: Array) -> tuple[float, dict[int, int]]:
    """The overlap F, from 0 to 1, of two images of ids in which 0 is no object; and the true id that each found one is.

    Objects are matched so as to maximise the sum of their F-measures. Precision and recall are then over all pixels.
    """
    (ours, rows), (theirs, columns) = (np.unique(np.append(each, 0), return_inverse=True) for each in (found, true))
    table = np.bincount(rows * len(theirs) + columns, minlength=len(ours) * len(theirs)).reshape(len(ours), -1)
    shared, sizes = table[1:, 1:], (table[1:].sum(axis=1), table[:, 1:].sum(axis=0))
    pairs = linear_sum_assignment(shared / np.add.outer(*sizes), maximize=True)
    matches = {int(ours[i + 1]): int(theirs[j + 1]) for i, j in zip(*pairs, strict=True) if shared[i, j]}
    total = sizes[0].sum() + sizes[1].sum()
    return (float(2 * shared[pairs].sum() / total) if total else 1.0), matches
