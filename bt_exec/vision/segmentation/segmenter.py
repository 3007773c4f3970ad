"""The `Segmenter`: from a colour and depth frame to a mask for each name."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from bt_exec.planning import TaskError
from bt_exec.robot import Body, load_body
from bt_exec.robot.observation import Array, Observation
from bt_exec.vision.segmentation import colours, naming, words
from bt_exec.vision.segmentation.arm import ArmFinder
from bt_exec.vision.segmentation.ground import find_ground
from bt_exec.vision.segmentation.merging import merge, shipped
from bt_exec.vision.segmentation.patches import Patches
from bt_exec.vision.segmentation.picture import Darkroom, Picture
from bt_exec.vision.segmentation.seams import Seams
from bt_exec.vision.segmentation.tracker import Tracker
from bt_exec.vision.table import Plane


class Segmenter:
    """Call it with each observation of one camera, in order. It returns the same with `masks` and `ids`.

    Args:
        names: What each object is, in the first frame: a colour word, a pixel (column, row), a point (x, y, z) in
            metres in the base frame, or, with the `words` extra, any other text.
        body: The arm in view, or whatever `load_body` takes. It is used for observations that have joints.
        model: The detector for text: a name on Hugging Face, or a folder.

    A name stays on its thing. While it is in doubt, its mask is empty and the observation's `doubts` say why.
    An object that an observation already names, and `names` does not, keeps the mask that it came with.
    """

    def __init__(
        self, names: Mapping[str, naming.Description], body: Body | str | Path | None = None, model: str = words.MODEL
    ) -> None:
        self._names, self._model = naming.read_names(names), model
        self._texts = {
            x: each for x, each in self._names.items() if isinstance(each, str) and each not in colours.WORDS
        }
        for name, text in self._texts.items():
            words.require_words(name, text)
        self._described = {name: _described(each) for name, each in self._names.items()}
        self._body = body if body is None else load_body(body)
        self._judge, self._darkroom, self._tracker = shipped(), Darkroom(), Tracker()
        self._arm: ArmFinder | None = None
        self._table: Plane | None = None
        self._pose: Array | None = None
        self._wanted: dict[str, str | Array] | None = None  # colour words, and points in the camera's frame
        self._lookup: words.Lookup | None = None
        self._doubts: dict[str, str] = {}
        self._clock = 0.0, 0.0  # the last observation's time, and our own, which goes forward even if that does not

    def __call__(self, observation: Observation) -> Observation:
        given = {name: label for name, label in observation.ids.items() if name not in self._names}
        ids = {name: label for label, name in enumerate(self._names, max([0, *given.values()]) + 1)}
        picture, theirs = self._darkroom.develop(observation), None
        self._check(observation)
        if given:
            theirs = np.where(np.isin(observation.masks, list(given.values())), observation.masks, 0)
        shut = None if theirs is None else theirs[:: picture.step, :: picture.step] != 0
        if (patches := self._follow(observation, picture, shut)) is None:
            masks, doubts = np.zeros(np.shape(observation.depth), np.int32), dict.fromkeys(ids, "no table is in view")
        else:
            self._name(observation, patches)
            labels = np.array([ids.get(thing.name or "", 0) for thing in self._tracker.things] + [0])
            masks = picture.enlarged(patches.painted(labels[self._tracker.owners], shut), observation.depth)
            doubts = self._doubts | self._lost()
        masks = masks if theirs is None else np.where(theirs != 0, theirs, masks).astype(np.int32)
        return replace(observation, masks=masks, ids=given | ids, doubts=doubts, ready=self._lookup is None)

    def _check(self, observation: Observation) -> None:
        height, width = np.shape(observation.depth)
        for name, each in self._names.items():
            if isinstance(each, str) and observation.colour is None:
                raise TaskError(f"{name} is described as {each!r}, but the observation has no colour")
            if not isinstance(each, str) and len(each) == 2 and not (0 <= each[0] < width and 0 <= each[1] < height):
                size = f"{width} columns and {height} rows; a pixel is (column, row)"
                raise TaskError(f"{self._described[name]} of {name} is outside the image, which has {size}")

    def _follow(self, observation: Observation, picture: Picture, shut: Array | None) -> Patches | None:
        """Bring the things up to date, unless there is no table for them to be on."""
        tracker, pose, armed = self._tracker, picture.camera.pose, observation.joints is not None
        if self._pose is not None and not np.array_equal(pose, self._pose):
            tracker.shift_view(motion := np.linalg.solve(pose, self._pose))
            turn, table = motion[:3, :3], self._table
            self._table = table and Plane(turn @ table.up, turn @ table.point + motion[:3, 3])
        self._pose, passed = pose.copy(), observation.time - self._clock[0]
        self._clock = observation.time, self._clock[1] + (passed if passed > 0 else 0.1)
        if (ground := find_ground(picture, self._table, armed)) is None:
            return None
        self._table = ground.plane
        patches = Patches.of(picture, ground, ground.standing() if shut is None else ground.standing() & ~shut)
        if armed and self._arm is None:
            self._arm = ArmFinder(self._body or load_body(None))
        sighting = self._arm.locate(observation, patches) if self._arm and armed else None
        claimed, kept = tracker.seek(patches, sighting, self._clock[1]), np.ones(len(patches.sizes), bool)
        if self._arm and sighting:
            known = np.vstack([np.empty((0, 3)), *(thing.palette[:16] for thing in tracker.named)])
            kept = ~self._arm.covers(sighting, patches, known, claimed)
        if self._wanted is None:
            self._wanted = self._first_sight(patches, kept)
        seams, claims = Seams.of(patches, kept), tracker.claims(~kept)
        pieces = merge(seams, self._judge, claims)
        if self._wanted and (groups := naming.cuts(self._wanted, patches, pieces, ~claimed)).max(initial=-1) >= 0:
            pieces = merge(seams, self._judge, claims.cut(groups, len(tracker.named)))
        tracker.update(pieces)
        return patches

    def _first_sight(self, patches: Patches, kept: Array) -> dict[str, str | Array]:
        view = np.linalg.inv((self._arm.correction if self._arm else np.eye(4)) @ patches.picture.camera.pose)
        wanted: dict[str, str | Array] = {}
        for name, each in self._names.items():
            if isinstance(each, str):
                wanted |= {} if name in self._texts else {name: each}
            elif len(each) == 3:
                wanted[name] = view[:3, :3] @ each + view[:3, 3]
            elif (point := naming.point_at(each, patches, kept)) is not None:
                wanted[name] = point
            else:
                self._doubts[name] = f"nothing fits {self._described[name]}"
        return wanted

    def _name(self, observation: Observation, patches: Patches) -> None:
        scene = self._tracker.things, self._tracker.owners, patches
        fits = {
            name: naming.by_colour(each, *scene) if isinstance(each, str) else naming.by_point(each, *scene)
            for name, each in (self._wanted or {}).items()
        }
        if self._lookup and self._lookup.done:
            found, self._lookup = self._lookup.fits(), None
            if isinstance(found, str):
                self._doubts |= dict.fromkeys(self._texts, f"the model {self._model} failed with {found}")
            else:
                fits |= found
        elif self._texts and not self._doubts.keys() & self._texts and self._is_new(self._texts):
            assert observation.colour is not None
            masks = patches.picture.enlarged(patches.painted(scene[1] + 1), observation.depth)
            self._lookup = words.Lookup(self._texts, observation.colour, scene[0], masks, self._model)
            self._doubts |= {name: f"{self._described[name]} is still being looked for" for name in self._texts}
        self._doubts |= naming.tie(fits, self._described)
        for thing in self._tracker.named:
            self._doubts.pop(thing.name or "", None)
            (self._wanted or {}).pop(thing.name or "", None)

    def _is_new(self, names: Mapping[str, str]) -> bool:
        return not any(thing.name in names for thing in self._tracker.named)

    def _lost(self) -> dict[str, str]:
        unsure = "it has moved, and cannot be told from another thing that looks the same"
        lost = [x for x in self._tracker.named if x in self._tracker.unsure or not x.located]
        return {
            x.name or "": unsure if x in self._tracker.unsure else "it has left its place, and is not in view"
            for x in lost
        }


def _described(given: str | tuple[float, ...]) -> str:
    if isinstance(given, str):
        return repr(given)
    return f"the {'pixel' if len(given) == 2 else 'point'} ({', '.join(f'{round(each, 3):g}' for each in given)})"
