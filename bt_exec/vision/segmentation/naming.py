"""Tying each name to a thing: by a colour word, a pixel or a point. A name that is in doubt waits."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bt_exec.planning import TaskError
from bt_exec.robot.observation import Array
from bt_exec.vision.segmentation import colours
from bt_exec.vision.segmentation.merging import Pieces
from bt_exec.vision.segmentation.patches import Patches
from bt_exec.vision.segmentation.things import Thing, gaps

Description = str | Sequence[float] | Array
LARGEST = 0.6  # metres across, beyond which it is furniture
_COLOURED = 0.45  # of a thing, for a colour word to fit it
_BETTER = 0.2  # by which that share must beat any other thing's
_SPECK = (12, 0.15)  # the pixels below which a thing has no colour, and the share of a rival's area below which too
_BESIDE = (0.035, 0.09)  # metres from a point to a thing's surface; and to one that is in front of it
_NEARER = 0.003  # metres by which that must beat any other thing's
_SLACK = 3  # pixels from a pixel to a thing
_FARTHEST = 20.0  # metres, beyond which a point is in some other unit


@dataclass(frozen=True)
class Fit:
    """How well a description fits a thing, and by how much another must fit worse not to be its equal."""

    thing: Thing
    score: float
    lead: float


def read_names(names: Mapping[str, Description]) -> dict[str, str | tuple[float, ...]]:
    """Text, or two or three numbers. Colour words come out in lower case."""
    if not isinstance(names, Mapping):
        raise TaskError(f"the names must be a dict, such as {{'mug': 'red', 'tin': (412, 230)}}, not {names!r}")
    return {name: _read(name, given) for name, given in names.items()}


def _read(name: str, given: Description) -> str | tuple[float, ...]:
    if isinstance(given, str) and given.strip():
        return word if (word := given.strip().lower()) in colours.WORDS else given.strip()
    try:
        numbers = np.array(given, float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.shape not in ((2,), (3,)) or not np.isfinite(numbers).all():
        kinds = "a colour word, other text, a pixel (column, row) or a point (x, y, z)"
        raise TaskError(f"{name} must be described by {kinds}, not {given!r}")
    if len(numbers) == 3 and np.abs(numbers).max() > _FARTHEST:
        raise TaskError(f"the point of {name} is {np.abs(numbers).max():g} m out; give it in metres, in the base frame")
    return tuple(numbers.tolist())


def point_at(pixel: Sequence[float], patches: Patches, kept: Array) -> Array | None:
    """(3,), camera frame: that of the patch nearest to a pixel of the whole frame, unless the arm is there."""
    (found, labels), step = patches.pixels, patches.picture.step
    rows, columns = np.divmod(found, patches.labels.shape[1])
    distances = np.hypot(columns - pixel[0] / step, rows - pixel[1] / step)
    if not len(found) or distances.min() > _SLACK or not kept[labels[nearest := distances.argmin()]]:
        return None
    return np.array(patches.traits[rows[nearest], columns[nearest], :3])


def cuts(wanted: Mapping[str, str | Array], patches: Patches, pieces: Pieces, free: Array) -> Array:
    """(P,): groups of the `free` patches that the names show to be different things, though they are in one piece."""
    groups, numbers = np.full(len(patches.sizes), -1), np.where(free, pieces.numbers, -1)
    if not (numbers >= 0).any():
        return groups
    if len(words := list({each: 0 for each in wanted.values() if isinstance(each, str)})) > 1:
        fits = np.array([colours.fit(word, patches.tints) for word in words])
        sizes = np.bincount(numbers + 1, patches.sizes)[1:].clip(1)
        shares = np.array([np.bincount(numbers + 1, each * patches.sizes)[1:] / sizes for each in fits])
        unfound = shares.max(axis=1) < 1 - _BETTER
        motley = (shares.sum(axis=0) > 0.7) & ((shares > 0.12).sum(axis=0) > 1) & (shares[unfound] > 0.12).any(axis=0)
        chosen = np.append(motley, False)[numbers] & (fits.max(axis=0) > 0.6)
        groups[chosen] = fits.argmax(axis=0)[chosen]
    found, labels = patches.pixels
    points, labels = patches.traits.reshape(-1, 9)[found, :3][numbers[labels] >= 0], labels[numbers[labels] >= 0]
    distances = [np.linalg.norm(points - each, axis=1) for each in wanted.values() if not isinstance(each, str)]
    seeds = sorted((float(each.min()), int(labels[each.argmin()])) for each in distances)
    for index, (distance, patch) in enumerate(seeds):
        nearest = min(other for other, seed in seeds if numbers[seed] == numbers[patch])
        if groups[patch] < 0 and distance < min(1.5 * nearest + 0.005, _BESIDE[0]):
            groups[patch] = len(words) + index
    return groups


def by_colour(word: str, things: Sequence[Thing], owners: Array, patches: Patches) -> list[Fit]:
    """`owners` gives each patch's thing."""
    sizes = np.bincount(owners + 1, patches.sizes, len(things) + 1)[1:]
    shares = np.bincount(owners + 1, patches.sizes * colours.fit(word, patches.tints), len(things) + 1)[
        1:
    ] / sizes.clip(1)
    fits = [
        Fit(thing, share, _BETTER)
        for thing, share, size in zip(things, shares, sizes, strict=True)
        if share > _COLOURED and size >= _SPECK[0] and is_portable(thing)
    ]
    return [fit for fit in fits if fit.thing.area > _SPECK[1] * max(each.thing.area * each.score for each in fits)]


def by_point(point: Array, things: Sequence[Thing], owners: Array, patches: Patches) -> list[Fit]:
    """Only a thing that has never moved was there in the first frame."""
    (fx, fy, cx, cy), (height, width) = patches.picture.lens, patches.labels.shape
    row, column = (round(f * x / max(point[2], 0.01) + c) for f, x, c in ((fy, point[1], cy), (fx, point[0], cx)))
    patch = patches.labels[row, column] if 0 <= row < height and 0 <= column < width else -1
    front = (
        things[owners[patch]] if patch >= 0 and owners[patch] >= 0 and patches.centres[patch, 2] < point[2] else None
    )
    distances = {x: float(gaps(point.astype(np.float32)[None], x.traits)[0]) for x in things if x.located}
    return [
        Fit(x, -distance, min(_NEARER, distance))
        for x, distance in distances.items()
        if distance < _BESIDE[x is front] and x.moved == -math.inf and not x.arrived and is_portable(x)
    ]


def is_portable(thing: Thing) -> bool:
    """Whether it could be an object, and is not a wall or a bench."""
    return bool(np.ptp(thing.points, axis=0).max() < LARGEST)


def tie(fits: Mapping[str, Sequence[Fit]], described: Mapping[str, str]) -> dict[str, str]:
    """Name each thing that one name fits best. Gives, for each other name, why not."""
    doubts, best = {}, dict[str, Fit]()
    for name, found in fits.items():
        first = max(found, key=lambda fit: fit.score, default=None)
        equals = [fit for fit in found if first and fit.score >= first.score - first.lead]
        if first is None:
            doubts[name] = f"nothing fits {described[name]}"
        elif len(equals) > 1:
            doubts[name] = f"{'two' if len(equals) == 2 else len(equals)} things fit {described[name]} equally"
        else:
            best[name] = first
    taken = {name: fit.thing.name for name, fit in best.items()}
    for name, fit in best.items():
        rivals = (x for x, its in best.items() if x != name and its.thing is fit.thing and _rivals(its, fit))
        if other := taken[name] or next(rivals, None):
            doubts[name] = f"nothing fits {described[name]} but what also fits the name {other}"
        else:
            fit.thing.name = name
    return doubts


def _rivals(other: Fit, own: Fit) -> bool:
    """A point's score is a distance below 0, and it says more than any word's."""
    if (other.score <= 0) != (own.score <= 0):
        return other.score <= 0
    return other.score >= own.score - own.lead
