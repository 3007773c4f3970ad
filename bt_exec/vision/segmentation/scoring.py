"""How well found masks agree with true ones."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment

from bt_exec.robot.observation import Array


def overlap_f(found: Array, true: Array) -> float:
    """From 0 to 1, of two images of ids in which 0 is no object.

    Objects are matched so as to maximise the sum of their F-measures. Precision and recall are then over all pixels.
    """
    (ours, rows), (theirs, columns) = (np.unique(np.append(each, 0), return_inverse=True) for each in (found, true))
    table = np.bincount(rows * len(theirs) + columns, minlength=len(ours) * len(theirs)).reshape(len(ours), -1)
    shared, ours, theirs = table[1:, 1:], table[1:].sum(axis=1), table[:, 1:].sum(axis=0)
    matches = linear_sum_assignment(shared / np.add.outer(ours, theirs), maximize=True)
    return float(2 * shared[matches].sum() / total) if (total := ours.sum() + theirs.sum()) else 1.0
