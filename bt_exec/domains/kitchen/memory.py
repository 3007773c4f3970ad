"""The policy's poses, gathered over frames into a `Layout`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from bt_exec.domains.kitchen.furniture import DRAWER
from bt_exec.domains.kitchen.layout import Goal, Layout
from bt_exec.models.network import Estimate
from bt_exec.robot.kinematics import Pose
from bt_exec.robot.observation import Array, Observation
from bt_exec.vision.clouds import Crop
from bt_exec.vision.tracking import Track, line_of_sight

_LANDMARK = ("lower", "left")  # a goal that moves with the drawer
_LEAP = 0.04  # metres between two frames, beyond which earlier answers about a thing no longer count
_STIRRED = 0.01  # metres, beyond which an earlier view of a thing no longer shows where it is
_LOST_AFTER = 3  # frames running in which a thing is not where it was
_THROUGH = 0.015  # metres
_INSIDE = np.array([[0.0, 0.0, 0.0], [0.0, 0.0, 0.04]])  # from points inside a thing up to its grasp
_ELSEWHERE = 0.12  # metres from its grasp, which is farther than any part of a thing lies


class Memory:
    """A hidden thing stays where it was last seen, in the hand or in the drawer, until that place is found empty."""

    def __init__(self) -> None:
        self.lost: set[str] = set()  # once located, and now not
        self.leapt: set[str] = set()  # in the newest frame
        self._tracks: dict[str, dict[Goal, Track]] = {}  # by the name of the crop that tells of them
        self._views: dict[str, tuple[Crop, Array]] = {}  # the last good crop of each, and where it was then
        self._missed = Counter[str]()
        self._hand: Pose | None = None

    def update(
        self,
        hand: Pose,
        views: Mapping[str, tuple[Crop, Mapping[Goal, Estimate]]],
        held: str | None,
        stowed: Collection[str],
        still: bool,
    ) -> None:
        """Take in the good views of a frame."""
        before = {name: self._place(name) for name in self._tracks}
        if held in self._tracks and self._hand:
            self._tracks[held] = {goal: track.carried(self._hand, hand) for goal, track in self._tracks[held].items()}
        self._hand = hand
        for name, (crop, estimates) in views.items():
            if name != held or still or name not in self._tracks:  # the image of a moving thing is out of date
                self._see(name, estimates)
                self._views[name] = (crop, self._place(name))
        if DRAWER in before:
            for name in (x for x in stowed if x in before and x not in views and x != held):
                self._shift(name, self._place(DRAWER) - before[DRAWER])
        self.leapt = {name for name, place in before.items() if np.linalg.norm(self._place(name) - place) > _LEAP}
        self.leapt -= {held}

    def forget_the_gone(self, observation: Observation, hidden: Mapping[str, Crop | None]) -> None:
        """Of the things with no good view, drop those whose place is seen empty, or that are glimpsed elsewhere."""
        for name in list(self._tracks):
            gone = name in hidden and self._gone(observation, name, hidden[name])
            self._missed[name] = self._missed[name] + 1 if gone else 0
            if self._missed[name] >= _LOST_AFTER:
                del self._tracks[name], self._views[name]
                self.lost.add(name)

    def is_news(self, name: str, glimpse: Crop) -> bool:
        """Whether a poor view shows a thing where it was not thought to be."""
        return name not in self._tracks or bool(np.linalg.norm(glimpse.centre - self._place(name)) > _ELSEWHERE)

    def last_view(self, name: str) -> Crop | None:
        """The last good crop of a thing, if it has not moved since."""
        if name not in self._views:
            return None
        crop, place = self._views[name]
        return crop if np.linalg.norm(self._place(name) - place) < _STIRRED else None

    def layout(self, held: str | None, stowed: frozenset[str]) -> Layout:
        """Every goal that is known."""
        goals = {goal: track.pose for tracks in self._tracks.values() for goal, track in tracks.items()}
        return Layout(goals, held, stowed)

    def _gone(self, observation: Observation, name: str, glimpse: Crop | None) -> bool:
        if glimpse is not None:
            return self.is_news(name, glimpse)
        return bool((line_of_sight(observation, self._place(name) - _INSIDE)[0] > _THROUGH).any())

    def _see(self, name: str, estimates: Mapping[Goal, Estimate]) -> None:
        old = self._tracks.get(name)
        self._tracks[name] = {
            goal: old[goal].seen_at(view.pose, view.error) if old else Track(view.pose, view.error, symmetry=2)
            for goal, view in estimates.items()
        }
        self.lost.discard(name)

    def _shift(self, name: str, offset: Array) -> None:
        self._tracks[name] = {
            goal: replace(old, pose=old.pose.moved(offset)) for goal, old in self._tracks[name].items()
        }

    def _place(self, name: str) -> Array:
        return self._tracks[name][_LANDMARK if name == DRAWER else ("cage", name)].pose.position
