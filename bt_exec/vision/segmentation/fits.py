"""How well a colour word, a pixel or a point fits each thing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from bt_exec.robot.observation import Array
from bt_exec.vision.segmentation import colours
from bt_exec.vision.segmentation.ground import Ground
from bt_exec.vision.segmentation.matching import away
from bt_exec.vision.segmentation.merging import Pieces
from bt_exec.vision.segmentation.patches import TINT, Patches
from bt_exec.vision.segmentation.picture import Picture
from bt_exec.vision.segmentation.things import Thing, gaps

LARGEST = 0.6  # metres across, beyond which it is furniture
_COLOURED = 0.45  # of a thing, for a colour word to fit it
_BETTER = 0.2  # by which that share must beat any other thing's
_SPECK = (12, 0.15)  # the pixels below which a thing has no colour, and the share of a rival's area below which too
_BESIDE = (0.035, 0.09)  # metres from a point to a thing's surface; and to one that is in front of it
_NEARER = 0.003  # metres by which that must beat any other thing's
_WELL_INSIDE = 0.7  # of the pixels round a point
_SLACK = 3  # pixels from a pixel to a thing
_UNCOVERED = 0.06  # metres from a hidden point to a thing that has come into view, and may have slid


@dataclass(frozen=True)
class Fit:
    """How well a description fits a thing, and by how much another must fit worse not to be its equal."""

    thing: Thing
    score: float
    lead: float


def point_at(pixel: Sequence[float], picture: Picture, ground: Ground) -> Array | None:
    """(3,), camera frame: of what stands on the table at a pixel of the whole frame, or just beside it."""
    rows, columns = np.nonzero(ndimage.binary_opening(ground.standing(), np.ones((1, 2))))
    distances = np.hypot(columns - pixel[0] / picture.step, rows - pixel[1] / picture.step)
    if not len(rows) or distances.min() > _SLACK:
        return None
    return np.array(ground.points[rows[distances.argmin()], columns[distances.argmin()]])


def nearest(points: Array, seeds: Sequence[Array]) -> Array:
    """For each of (N, 3) points, the index of the nearest seed."""
    return np.asarray(np.argmin([np.square(points - seed).sum(axis=1) for seed in seeds], axis=0))


def cuts(words: Sequence[str], points: Sequence[Array], patches: Patches, pieces: Pieces, free: Array) -> Array:
    """(P,): groups of the `free` patches that the names show to be different things, though they are in one piece."""
    groups, numbers = np.full(len(patches.sizes), -1), np.where(free, pieces.numbers, -1)
    if len(words := list(dict.fromkeys(words))) > 1 and (numbers >= 0).any():
        fits = np.array([colours.fit(word, patches.tints) for word in words])
        sizes = np.bincount(numbers + 1, patches.sizes)[1:].clip(1)
        shares = np.array([np.bincount(numbers + 1, each * patches.sizes)[1:] / sizes for each in fits])
        unfound, present = shares.max(axis=1) < 1 - _BETTER, shares > 0.12
        motley = (shares.sum(axis=0) > 0.7) & (present.sum(axis=0) > 1) & present[unfound].any(axis=0)
        chosen = np.append(motley, False)[numbers] & (fits.max(axis=0) > 0.6)
        groups[chosen] = fits.argmax(axis=0)[chosen]
    if len(points) > 1 and (numbers >= 0).any():
        pixels, labels = (each[numbers[patches.pixels[1]] >= 0] for each in patches.pixels)
        distances = [np.linalg.norm(patches.traits.reshape(-1, 9)[pixels, :3] - point, axis=1) for point in points]
        seeds = np.array([labels[each.argmin()] for each in distances])
        aways = np.array([each.min() for each in distances])
        footings = np.array([_footing(point, patches) for point in points])
        for piece in np.unique(numbers[seeds[footings > 0]]):
            within = (numbers[seeds] == piece) & (footings > 0)
            rivals = np.flatnonzero(within & (aways < min(1.5 * aways[within].min() + 0.005, _BESIDE[0])))
            if len(rivals) < 2:
                continue
            tints, own = patches.tints[seeds[rivals]], numbers == piece
            if colours.resemblance(tints, tints).min() > 0.5:  # no seam will show where they meet
                if len(rivals := rivals[footings[rivals] >= _WELL_INSIDE]) < 2:  # one on the rim may be a neighbour's
                    continue
                groups[own] = len(words) + rivals[nearest(patches.centres[own], list(np.array(points)[rivals]))]
            groups[seeds[rivals]] = len(words) + rivals
    return groups


def by_colour(word: str, things: Sequence[Thing]) -> list[Fit]:
    """Things that are hidden count too, or the arm would settle a doubt by passing in front of one."""
    things = [x for x in things if (x.located or x.frames > 2) and max(len(x.traits), len(x.origin)) >= _SPECK[0]]
    shares = [float(colours.fit(word, x.first_palette).mean()) for x in things]
    fits = [
        Fit(x, share, _BETTER) for x, share in zip(things, shares, strict=True) if share > _COLOURED and is_portable(x)
    ]
    return [fit for fit in fits if fit.thing.area > _SPECK[1] * max(each.thing.area * each.score for each in fits)]


def by_point(point: Array, things: Sequence[Thing], owners: Array, patches: Patches, exact: bool) -> list[Fit]:
    """In the first frame. The point may be on a thing or, unless it is `exact`, just beside it or inside it."""
    patch = patches.labels[pixel] if (pixel := _pixel_before(point, patches)) else -1
    front = things[owners[patch]] if patch >= 0 and owners[patch] >= 0 else None
    reaches = {
        x: 0.012 if exact else np.clip(0.5 * x.length * (x is front), *_BESIDE) for x in things if is_portable(x)
    }
    doubt = (
        4 * _NEARER * (_footing(point, patches) < _WELL_INSIDE)
    )  # so that it yields to a name that is plainly on the thing
    return [Fit(x, -gap - doubt, min(_NEARER, gap)) for x, reach in reaches.items() if (gap := x.gap(point)) < reach]


def by_hidden_point(point: Array, things: Sequence[Thing], since: float) -> list[Fit]:
    """Among the things that have come into view since a time, and are not part of one that has a name."""

    def is_new(x: Thing) -> bool:
        kin = (y for y in things if y.name and colours.likeness(x.palette, y.palette) > 0.6)
        return x.name is None and x.born > since and x.frames >= 3 and all(away(y, x) > _BESIDE[0] for y in kin)

    near = {x: gap for x in things if (gap := gaps(point.astype(np.float32)[None], x.origin)[0]) < _UNCOVERED}
    return [Fit(x, -gap, 0.01) for x, gap in near.items() if is_new(x) and is_portable(x)]


def is_hidden(point: Array, patches: Patches) -> bool:
    """Whether a point in the camera's frame is on or behind something that stands on the table, however small."""
    pixel = _pixel_before(point, patches)
    return pixel is not None and bool(patches.ground.rises[pixel] > 1)


def _footing(point: Array, patches: Patches) -> float:
    """How much of what is round a point on a surface has its colour: 0 on a sliver with no patch of its own."""
    if (pixel := _pixel_before(point, patches)) is None or patches.picture.depth[pixel] < point[2] - 0.006:
        return 1.0
    (row, column), patch = pixel, patches.labels[pixel]
    if (
        patch < 0
        or colours.share_of(patches.tints[patch, None], patches.traits[pixel][None, TINT:].astype(float)) < 0.3
    ):
        return 0.0
    about = patches.labels[max(row - 2, 0) : row + 3, max(column - 2, 0) : column + 3].ravel()
    return float(((colours.share_of(patches.tints[patch, None], patches.tints[about]) > 0.5) & (about >= 0)).mean())


def _pixel_before(point: Array, patches: Patches) -> tuple[int, int] | None:
    (fx, fy, cx, cy), (height, width) = patches.picture.lens, patches.labels.shape
    row, column = (round(f * x / max(point[2], 0.01) + c) for f, x, c in ((fy, point[1], cy), (fx, point[0], cx)))
    inside = 0 <= row < height and 0 <= column < width
    return (row, column) if inside and patches.picture.depth[row, column] < point[2] + 0.01 else None


def is_portable(thing: Thing) -> bool:
    """Whether it could be an object, and is not a wall or a bench."""
    return thing.length < LARGEST
