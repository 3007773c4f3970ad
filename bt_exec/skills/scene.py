"""What is where, remembered over frames."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np

from bt_exec.models.network import Estimate
from bt_exec.robot.body import Body
from bt_exec.robot.collision import Box
from bt_exec.robot.kinematics import Pose
from bt_exec.robot.observation import Array, Observation
from bt_exec.robot.reach import workspace_of
from bt_exec.robot.workspace import Workspace
from bt_exec.runtime.result import RunFailed
from bt_exec.vision.calibration import Calibration
from bt_exec.vision.camera_check import guard_camera
from bt_exec.vision.clouds import Cloud, Crop
from bt_exec.vision.relief import Relief
from bt_exec.vision.strangers import Strangers, Watch
from bt_exec.vision.tracking import Track

Role = TypeVar("Role")  # what a hand pose at a thing is for, such as "grasp"

_STALE = 1.0  # seconds between frames, after which the earlier ones no longer count
_BLIND = 2.0  # seconds for which the table may stay unseen, as a camera warms up
_LEAP = 0.04  # metres between two frames, beyond which earlier answers about a thing no longer count
_STIRRED = 0.01  # metres, beyond which an earlier view of a thing no longer shows where it is


class Scene(Generic[Role]):
    """A hidden thing stays where it was last seen, or moves with the hand, until its place is found empty.

    `landmark` gives the role whose pose is a thing's place, and `symmetry` how many of its yaws are the same.
    """

    def __init__(self, body: Body, landmark: Callable[[str], Role], symmetry: int, lost_after: int) -> None:
        self.body = body
        self.space: Workspace | None = None  # None until the table is found
        self.hand: Pose | None = None
        self.interrupted = False  # whether the newest frame came after a gap
        self.lost: set[str] = set()  # once located, and now not
        self.leapt: set[str] = set()  # in the newest frame
        self._landmark, self._symmetry, self._lost_after = landmark, symmetry, lost_after
        self.strangers = Strangers()  # as of the last `watch`
        self._watch = Watch(body)
        self.backdrop = self._watch.backdrop
        self._calibration = Calibration(body)
        self._tracks: dict[str, dict[Role, Track]] = {}
        self._views: dict[str, tuple[Crop, Array]] = {}  # the last good crop of each thing, and its place then
        self._missed = Counter[str]()
        self._time: float | None = None
        self._blind_since, self._measured_at = math.inf, 0.0

    def __contains__(self, name: object) -> bool:
        return name in self._tracks

    def see(self, observation: Observation) -> None:
        """Take in a frame. `observation` and `cloud` are then of it, through the corrected camera.

        A scene that cannot be worked ends the run.
        """
        if self.space is None:
            guard_camera(observation, self.body)
        self.interrupted = self._time is not None and not 0 <= observation.time - self._time <= _STALE
        self._time = observation.time
        self.observation = self._calibration.correct(observation)
        self.cloud = Cloud.of(self.observation)
        self._hand_before = self.hand
        self.hand = None if observation.joints is None else Pose.of(observation.joints, self.body)
        self._find_workspace(observation.time)

    @property
    def still(self) -> bool:
        """Whether the newest image shows the arm where its joints say."""
        return self._calibration.still

    def look_past_arm(self, held: str | None, load: Array | None) -> Relief:
        """`watch`, for a domain that goes by points, and wants them all. `load` is (N, 3), in the hand's frame."""
        assert self.space is not None
        relief = self._watch.relief(self.observation, self.space.table, held, load)
        self.strangers = self._watch.strangers(self.observation, relief, thickness=0.0)  # or a bin would shrink
        return relief

    def watch(self, known: Sequence[Box], held: str | None, load: Box | None) -> Strangers:
        """Look for strangers, in every frame. `known` holds the located objects, and `load` the one that is held."""
        assert self.space is not None
        corners = None
        if load is not None and self.hand is not None:
            # To the centimetre, so that one shell serves for many frames.
            corners = ((load.corners() - self.hand.position) @ self.hand.rotation).round(2)
        relief = self._watch.relief(self.observation, self.space.table, held, corners)
        self.strangers = self._watch.strangers(self.observation, relief, known)
        return self.strangers

    def _find_workspace(self, time: float) -> None:
        table, fault = self._calibration.table, self._calibration.fault
        if self.space is not None and table is not None and abs(table - self._measured_at) < 0.01:
            self.space = replace(self.space, table=table)  # so that its edges do not flicker
        elif table is not None:
            self.space, self._measured_at = workspace_of(self.body, table) or self.space, table
        if self.space is not None:
            return
        if table is not None:  # it may be the floor, so look afresh
            where = f"{abs(table):.2f} m {'below' if table < 0 else 'above'} the arm's base"
            fault = f"the only table in view is {where}, where {self.body.name} has no room to work"
            self._calibration = Calibration(self.body)
        self._blind_since = min(self._blind_since, time)
        if time - self._blind_since >= _BLIND:
            self._blind_since = math.inf
            raise RunFailed(fault)

    def remember(
        self,
        views: Mapping[str, Mapping[Role, Estimate]],
        crops: Mapping[str, Crop],
        held: str | None,
        riders: Mapping[str, str] | None = None,
    ) -> list[str]:
        """Take in the frame's good views, and say which counted. Each of `riders`, while hidden, moves with another."""
        before = self.places()
        if held in self._tracks and self.hand and self._hand_before:
            moved = (self._hand_before, self.hand)
            self._tracks[held] = {role: track.carried(*moved) for role, track in self._tracks[held].items()}
        # The image of a moving thing is out of date.
        counted = [name for name in views if name != held or self._calibration.still or name not in self]
        for name in counted:
            old = self._tracks.get(name)
            self._tracks[name] = {
                role: old[role].seen_at(view.pose, view.error) if old else Track(view.pose, view.error, self._symmetry)
                for role, view in views[name].items()
            }
            self._views[name] = (crops[name], self.place(name))
            self.lost.discard(name)
        for name, carrier in (riders or {}).items():
            if name in before and carrier in before and name not in (*views, held):
                offset, tracks = self.place(carrier) - before[carrier], self._tracks[name]
                self._tracks[name] = {role: replace(old, pose=old.pose.moved(offset)) for role, old in tracks.items()}
        self.leapt = {name for name, place in before.items() if math.dist(self.place(name), place) > _LEAP} - {held}
        return counted

    def miss(self, names: Collection[str]) -> None:
        """These were not where they should be in this frame. Enough such frames running lose a thing."""
        self._missed = Counter({name: self._missed[name] + 1 for name in names})
        self.forget(name for name in names if self._missed[name] >= self._lost_after)

    def forget(self, names: Iterable[str]) -> None:
        """These are known to be gone."""
        for name in filter(self.__contains__, names):
            del self._tracks[name], self._views[name]
            self.lost.add(name)

    def place(self, name: str) -> Array:
        """(3,), metres, base frame."""
        return self._tracks[name][self._landmark(name)].pose.position

    def places(self) -> dict[str, Array]:
        """The place of each thing that is located."""
        return {name: self.place(name) for name in self._tracks}

    def away(self, name: str, point: Array) -> float:
        """Metres from a thing's place to a point; infinite if it is not located."""
        return math.dist(self.place(name), point) if name in self else np.inf

    def poses(self) -> dict[str, dict[Role, Pose]]:
        """Every pose that is known, by thing."""
        return {name: {role: track.pose for role, track in tracks.items()} for name, tracks in self._tracks.items()}

    def last_view(self, name: str) -> Crop | None:
        """The last good crop of a thing, if it has not moved since."""
        return self._views[name][0] if name in self and self.away(name, self._views[name][1]) < _STIRRED else None
