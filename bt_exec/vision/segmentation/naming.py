"""Tying each name to a thing. A name that is in doubt waits."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from bt_exec.planning import TaskError
from bt_exec.robot.observation import Array, Observation
from bt_exec.vision.segmentation import colours, fits, words
from bt_exec.vision.segmentation.fits import Fit
from bt_exec.vision.segmentation.ground import Ground
from bt_exec.vision.segmentation.merging import Pieces
from bt_exec.vision.segmentation.patches import Patches
from bt_exec.vision.segmentation.picture import Picture
from bt_exec.vision.segmentation.tracker import Tracker

Description = str | Sequence[float] | Array
_FARTHEST = 20.0  # metres, beyond which a point is in some other unit


class Namer:
    """Pixels and points are of the first frame, text is looked up once, and a colour word is tried until it fits."""

    def __init__(self, names: Mapping[str, Description], model: str) -> None:
        self.names, self._model = read_names(names), model
        self.doubts: dict[str, str] = {}  # for each name that is on no thing yet
        self._texts = {x: each for x, each in self.names.items() if isinstance(each, str) and each not in colours.WORDS}
        for name, text in self._texts.items():
            words.require_words(name, text)
        self._described = {name: _described(each) for name, each in self.names.items()}
        self._words = {x: each for x, each in self.names.items() if isinstance(each, str) and x not in self._texts}
        self._points: dict[str, Array] = {}  # camera frame; after the first frame, only those that were hidden
        self._first: float | None = None  # the time of that
        self._lookup: words.Lookup | None = None

    @property
    def busy(self) -> bool:
        """Whether text is being looked up."""
        return self._lookup is not None

    @property
    def has_begun(self) -> bool:
        """Whether the first frame is past."""
        return self._first is not None

    def check(self, observation: Observation) -> None:
        """Refuse a frame in which a name could mean nothing."""
        height, width = np.shape(observation.depth)
        for name, each in self.names.items():
            if isinstance(each, str) and observation.colour is None:
                raise TaskError(f"{name} is described as {each!r}, but the observation has no colour")
            if not isinstance(each, str) and len(each) == 2 and not (0 <= each[0] < width and 0 <= each[1] < height):
                size = f"{width} columns and {height} rows; a pixel is (column, row)"
                raise TaskError(f"{self._described[name]} of {name} is outside the image, which has {size}")

    def begin(self, picture: Picture, ground: Ground, pose: Array) -> Array | None:
        """Place the pixels and points, through the camera's true pose. Gives each pixel's nearest, as marks."""
        for name, each in self.names.items():
            if isinstance(each, str):
                continue
            if len(each) == 3:
                self._points[name] = (each - pose[:3, 3]) @ pose[:3, :3]
            elif (point := fits.point_at(each, picture, ground)) is not None:
                self._points[name] = point
            else:
                self.doubts[name] = f"nothing fits {self._described[name]}"
        if len(self._points) < 2:
            return None
        marks, standing = np.zeros(picture.depth.shape, np.int32), ground.standing()
        marks[standing] = fits.nearest(ground.points[standing], list(self._points.values()))
        return marks

    def cuts(self, patches: Patches, pieces: Pieces, free: Array) -> Array:
        """See `fits.cuts`."""
        points = [] if self.has_begun else list(self._points.values())
        return fits.cuts(list(self._words.values()), points, patches, pieces, free)

    def name(self, observation: Observation, patches: Patches, tracker: Tracker, time: float) -> None:
        """Once the things are up to date."""
        scene = tracker.things, tracker.owners, patches
        found = {name: fits.by_colour(word, tracker.things) for name, word in self._words.items()}
        if self._first is None:
            self._first = time
            found |= {
                name: fits.by_point(point, *scene, len(self.names[name]) == 2) for name, point in self._points.items()
            }
            self._points = {name: point for name, point in self._points.items() if fits.is_hidden(point, patches)}
            self._look_up(observation, patches, tracker)
        else:
            later = {x: fits.by_hidden_point(point, tracker.things, self._first) for x, point in self._points.items()}
            found |= {name: each for name, each in later.items() if each} | self._looked_up(tracker)
        self.doubts |= tie(found, self._described)
        for name in (thing.name or "" for thing in tracker.named):
            for waiting in (self.doubts, self._words, self._points):
                waiting.pop(name, None)

    def _look_up(self, observation: Observation, patches: Patches, tracker: Tracker) -> None:
        if self._texts and observation.colour is not None:
            masks = patches.picture.enlarged(patches.painted(tracker.owners + 1), observation.depth)
            self._lookup = words.Lookup(self._texts, observation.colour, tracker.things, masks, self._model)
            self.doubts |= {name: f"{self._described[name]} is still being looked for" for name in self._texts}

    def _looked_up(self, tracker: Tracker) -> dict[str, list[Fit]]:
        if self._lookup is None or not self._lookup.done:
            return {}
        found, self._lookup = self._lookup.fits(), None
        if isinstance(found, str):
            self.doubts |= dict.fromkeys(self._texts, f"the model {self._model} failed with {found}")
            return {}
        return {name: [fit for fit in each if fit.thing in tracker.things] for name, each in found.items()}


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


def tie(all_fits: Mapping[str, Sequence[Fit]], described: Mapping[str, str]) -> dict[str, str]:
    """Name each thing that one name fits best. Gives, for each other name, why not."""
    doubts, best = {}, dict[str, Fit]()
    for name, found in all_fits.items():
        first = max(found, key=lambda fit: fit.score, default=None)
        equals = [fit for fit in found if first and fit.score >= first.score - first.lead]
        equals = [fit for fit in equals if fit.thing.name is None] or equals
        if first is None:
            doubts[name] = f"nothing fits {described[name]}"
        elif len(equals) > 1:
            doubts[name] = f"{'two' if len(equals) == 2 else len(equals)} things fit {described[name]} equally"
        else:
            best[name] = equals[0]
    taken = {name: fit.thing.name for name, fit in best.items()}
    for name, fit in best.items():
        rivals = (x for x, its in best.items() if x != name and its.thing is fit.thing and _rivals(its, fit))
        if other := taken[name] or next(rivals, None):
            doubts[name] = f"nothing fits {described[name]} but what also fits the name {other}"
        else:
            fit.thing.name = name
    # A thing that has been named is no longer another name's second choice.
    return doubts if len(doubts) == len(all_fits) else tie({name: all_fits[name] for name in doubts}, described)


def _rivals(other: Fit, own: Fit) -> bool:
    """A point's score is a distance below 0, and it says more than any word's."""
    if (other.score <= 0) != (own.score <= 0):
        return other.score <= 0
    return other.score >= own.score - own.lead


def _described(given: str | tuple[float, ...]) -> str:
    if isinstance(given, str):
        return repr(given)
    return f"the {'pixel' if len(given) == 2 else 'point'} ({', '.join(f'{round(each, 3):g}' for each in given)})"
