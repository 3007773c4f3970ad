"""Colours that stay the same in light and shade, and the words for them.

A tint is three numbers: red against green, yellow against blue, and a little of the lightness. A palette is (N, 3)
tints, each standing for the same share of a surface.
"""

from __future__ import annotations

import numpy as np

from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array

_DARK = 60.0  # levels, added to the sum of the channels so that noise does not colour the shadows
_LIGHTNESS = 0.11
_BLUR = 0.075  # between two tints that begin to look different
SAMPLES = 16
_ANY = (0.0, 1.01)
# Each word's hues in degrees, saturations and values.
WORDS = {
    "red": ((-20, 14), (0.45, 1.01), (0.15, 1.01)),
    "orange": ((17, 41), (0.55, 1.01), (0.45, 1.01)),
    "brown": ((10, 42), (0.35, 1.01), (0.1, 0.5)),
    "yellow": ((44, 70), (0.4, 1.01), (0.3, 1.01)),
    "green": ((76, 163), (0.28, 1.01), (0.1, 1.01)),
    "cyan": ((168, 195), (0.3, 1.01), (0.2, 1.01)),
    "blue": ((199, 252), (0.33, 1.01), (0.12, 1.01)),
    "purple": ((259, 315), (0.28, 1.01), (0.12, 1.01)),
    "pink": ((-42, 8), (0.17, 0.5), (0.4, 1.01)),
    "white": (None, (0.0, 0.15), (0.6, 1.01)),
    "grey": (None, (0.0, 0.15), (0.24, 0.56)),
    "black": (None, _ANY, (0.0, 0.16)),
}
WORDS |= {"gray": WORDS["grey"], "violet": WORDS["purple"]}
_SOFT = (8.0, 0.1, 0.08)  # how far outside each of those a colour fits by half


@compiled(fastmath=True, unchecked=True)
def tint(red: float, green: float, blue: float) -> tuple[float, float, float]:
    """Of levels from 0 to 255."""
    total = _DARK + red + green + blue
    return (1.0 * red - green) / total, (0.5 * red + 0.5 * green - blue) / total, _LIGHTNESS * np.log(total)


def fit(word: str, tints: Array) -> Array:
    """From 0 to 1, how well each of (N, 3) tints fits a colour word."""
    total = np.exp(tints[:, 2] / _LIGHTNESS)
    across, along = tints[:, 0] * total, tints[:, 1] * total
    levels = (total - _DARK) / 3 + np.array([along / 3 + across / 2, along / 3 - across / 2, -2 * along / 3])
    (red, green, blue), value = levels, levels.max(axis=0)
    hue = np.degrees(np.arctan2(np.sqrt(3) * (green - blue), 2 * red - green - blue))
    hues, *ranges = WORDS[word]
    outside = [0 * hue if hues is None else np.abs((hue - np.mean(hues) + 180) % 360 - 180) - np.ptp(hues) / 2]
    for (least, most), each in zip(ranges, (np.ptp(levels, axis=0) / (value + 8), value / 255), strict=True):
        outside.append(np.maximum(least - each, each - most))
    return np.asarray(0.5 ** np.square(np.maximum(outside, 0) / np.array(_SOFT)[:, None]).sum(axis=0))


def palette_of(tints: Array, sizes: Array, count: int = SAMPLES) -> Array:
    """Of patches with these tints, and so many pixels each."""
    order = np.argsort(tints[:, 0] + 0.6 * tints[:, 1] + tints[:, 2])
    ends = sizes[order].cumsum()
    return np.asarray(tints[order[ends.searchsorted((np.arange(count) + 0.5) / count * ends[-1])]])


@compiled(fastmath=True, unchecked=True)
def resembles(one: tuple[float, float, float], other: tuple[float, float, float]) -> float:
    """From 0 to 1, of two tints. Lightness counts only between greys, and vivid colours may differ by more."""
    a, b, light = one[0] - other[0], one[1] - other[1], one[2] - other[2]
    vivid = (one[0] + other[0]) ** 2 + (one[1] + other[1]) ** 2
    blur = 8 * _BLUR**2 * (0.6 + 2.5 * vivid) * (1 + 60 * vivid)
    near = blur / (blur + (a * a + b * b) * (1 + 60 * vivid) + light * light)
    return float(near * near * near * near)


@compiled(fastmath=True, unchecked=True)
def resemblance(ones: Array, others: Array) -> Array:
    """(N, M), of (N, 3) and (M, 3) tints."""
    found = np.empty((len(ones), len(others)))
    for i in range(len(ones)):
        for j in range(len(others)):
            found[i, j] = resembles((ones[i, 0], ones[i, 1], ones[i, 2]), (others[j, 0], others[j, 1], others[j, 2]))
    return found


def share_of(palette: Array, tints: Array) -> Array:
    """How much of a palette looks like each of (N, 3) tints."""
    return np.asarray(resemblance(tints, palette).sum(axis=1) / max(len(palette), 1))


def likeness(view: Array, known: Array) -> float:
    """From 0 to 1, between the palette of one view and that of a thing, which may have other sides too."""
    alike = resemblance(view, known)
    return float(alike.max(axis=1).mean() ** 0.7 * alike.max(axis=0).mean() ** 0.3)
