"""Questions about (N, 3) points, asked axis by axis: along rows so short, numpy takes ten times as long."""

from __future__ import annotations

from functools import reduce

import numpy as np

from bt_exec.robot.observation import Array


def bounds_of(points: Array) -> tuple[Array, Array]:
    """The least and the greatest corner."""
    axes = np.ascontiguousarray(points.T)
    return axes.min(axis=1), axes.max(axis=1)


def middle_of(points: Array) -> Array:
    """(3,): their mean."""
    return np.asarray(np.ones(len(points)) @ points / len(points))


def within(points: Array, centre: Array, radius: float) -> Array:
    """Those in a ball."""
    squares = sum(np.square(axis - at) for axis, at in zip(points.T, centre.tolist(), strict=True))
    return points.compress(squares < radius**2, 0)


def beyond(points: Array, low: Array, high: Array) -> Array:
    """(N,): how far each is outside a box, along the axis on which it is farthest."""
    spans = zip(points.T, low.tolist(), high.tolist(), strict=True)
    return reduce(np.maximum, (np.maximum(least - axis, axis - most) for axis, least, most in spans))


def distinct(cells: Array) -> Array:
    """The index of one of each kind among rows of whole numbers, which are under 2**15 either way."""
    return np.unique(cells.astype(np.int64) @ 2 ** (16 * np.arange(cells.shape[1])), return_index=True)[1]
