"""Logistic regression, and how well its forecasts do. It is all that a few hundred outcomes can bear."""

from __future__ import annotations

import numpy as np
from scipy.special import expit
from scipy.stats import rankdata

from bt_exec.robot.observation import Array


def regress(inputs: Array, truths: Array, stiffness: Array) -> Array:
    """(F,) weights for (N, F) inputs, each drawn to 0 by its (F,) stiffness. By Newton's method."""
    weights = np.zeros(inputs.shape[1])
    for _ in range(25):
        chances = expit(inputs @ weights)
        curvature = (inputs.T * (chances * (1 - chances))) @ inputs + np.diag(stiffness)
        weights -= (step := np.linalg.solve(curvature, inputs.T @ (chances - truths) + stiffness * weights))
        if np.abs(step).max() < 1e-5:
            break
    return weights


def surprise(logits: Array, truths: Array) -> Array:
    """(N,) nats: the log loss of each forecast."""
    return np.asarray(np.logaddexp(0, np.where(truths, -logits, logits)))


def auc(scores: Array, truths: Array) -> float:
    """How often a true case scores above a false one. It needs both kinds."""
    count = int(truths.sum())
    return float((rankdata(scores)[truths].sum() - count * (count + 1) / 2) / count / (len(truths) - count))
