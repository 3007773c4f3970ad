"""The `Segmenter`: from a colour and depth frame to a mask for each name."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from bt_exec.robot import Body, load_body
from bt_exec.robot.observation import Array, Observation
from bt_exec.vision.segmentation import words
from bt_exec.vision.segmentation.arm import ArmFinder
from bt_exec.vision.segmentation.ground import find_ground
from bt_exec.vision.segmentation.merging import merge, shipped
from bt_exec.vision.segmentation.naming import Description, Namer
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
        self, names: Mapping[str, Description], body: Body | str | Path | None = None, model: str = words.MODEL
    ) -> None:
        self._namer = Namer(names, model)
        self._body = body if body is None else load_body(body)
        self._judge, self._darkroom, self._tracker = shipped(), Darkroom(), Tracker()
        self._arm: ArmFinder | None = None
        self._table: Plane | None = None
        self._pose: Array | None = None
        self._clock = 0.0, 0.0  # the last observation's time, and our own, which goes forward even if that does not

    def __call__(self, observation: Observation) -> Observation:
        given = {name: label for name, label in observation.ids.items() if name not in self._namer.names}
        ids = {name: label for label, name in enumerate(self._namer.names, max([0, *given.values()]) + 1)}
        picture, theirs = self._darkroom.develop(observation), None
        self._namer.check(observation)
        if given:
            theirs = np.where(np.isin(observation.masks, list(given.values())), observation.masks, 0)
        shut = None if theirs is None else theirs[:: picture.step, :: picture.step] != 0
        if (patches := self._follow(observation, picture, shut)) is None:
            masks, doubts = np.zeros(np.shape(observation.depth), np.int32), dict.fromkeys(ids, "no table is in view")
        else:
            labels = np.array([ids.get(thing.name or "", 0) for thing in self._tracker.things] + [0])
            masks = picture.enlarged(patches.painted(labels[self._tracker.owners], shut), observation.depth)
            doubts = self._namer.doubts | self._lost()
        masks = masks if theirs is None else np.where(theirs != 0, theirs, masks).astype(np.int32)
        return replace(observation, masks=masks, ids=given | ids, doubts=doubts, ready=not self._namer.busy)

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
        if armed:
            self._arm = self._arm or ArmFinder(self._body or load_body(None))
            pose = self._arm.calibrate(observation, picture)
        marks = tracker.twins(picture, ground) if self._namer.has_begun else self._namer.begin(picture, ground, pose)
        patches = Patches.of(picture, ground, ground.standing() if shut is None else ground.standing() & ~shut, marks)
        sighting = self._arm.locate(observation, patches, pose) if self._arm and armed else None
        claimed, kept = tracker.seek(patches, sighting, self._clock[1]), np.ones(len(patches.sizes), bool)
        if self._arm and sighting:
            known = np.vstack([np.empty((0, 3)), *(thing.first_palette for thing in tracker.named)])
            kept = ~self._arm.covers(sighting, patches, known, claimed)
        seams, claims = Seams.of(patches, kept), tracker.claims(~kept)
        pieces = merge(seams, self._judge, claims)
        if (groups := self._namer.cuts(patches, pieces, ~claimed)).max(initial=-1) >= 0:
            pieces = merge(seams, self._judge, claims.cut(groups, len(tracker.named)))
        tracker.update(pieces)
        self._namer.name(observation, patches, tracker, self._clock[1])
        return patches

    def _lost(self) -> dict[str, str]:
        named, unsure = self._tracker.named, self._tracker.unsure
        gone = {x.name or "": "it has left its place, and is not in view" for x in named if not x.located}
        mixed = "it has moved, and cannot be told from another thing that looks the same"
        return gone | {x.name or "": mixed for x in named if x in unsure}
