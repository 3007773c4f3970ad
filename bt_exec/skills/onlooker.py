"""Motions for a skill that has no `Sight`, and so watches the camera's frames for itself."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bt_exec.robot.collision import Box, Surroundings
from bt_exec.robot.observation import Array, Observation
from bt_exec.robot.obstacles import Obstacles
from bt_exec.skills.wary import Wary
from bt_exec.vision.calibration import Calibration
from bt_exec.vision.clouds import OWN, Cloud
from bt_exec.vision.relief import NOBODY
from bt_exec.vision.strangers import Strangers, Watch

_PINCHED = 0.04  # metres from the hand to the nearest point of what it holds


class Onlooker(Wary):
    """It locates nothing: the objects of the task are points to go round, as strangers are, but may move freely."""

    def look_afresh(self, table: float) -> None:
        """Start from the newest frame, which must show the arm at rest. `table` serves if no better z is found."""
        # Through a camera that is a few centimetres out, the arm would pass for a stranger.
        self._calibration, self._watch, self._table = Calibration(self.body), Watch(self.body), table
        frame = self._calibration.correct(self.observation)
        self._held, self._load = self._in_hand(Cloud.of(frame))
        self._take_in(frame)

    @property
    def in_view(self) -> Strangers:
        """See `Wary`."""
        if self.observation is not self._newest:
            self._take_in(self._calibration.correct(self.observation))
        return self._strangers

    def around(self) -> Surroundings:
        """See `Wary`."""
        points = np.vstack([self.in_view.points, self._objects])
        bare = Surroundings.of(self.body, self._table, (), self.observation.gripper)
        return replace(bare, load=self._load, seen=Obstacles.of(points))

    def _take_in(self, frame: Observation) -> None:
        self._newest = self.observation
        if self._calibration.table is not None:
            self._table = self._calibration.table
        relief = self._watch.relief(frame, self._table, self._held, self._load)
        hidden, owners = relief.hidden
        self._objects = np.vstack([relief.points[relief.owners != NOBODY], hidden[owners != NOBODY]])
        boxes = [_box_about(points) for points in relief.objects.values()]
        self._strangers = self._watch.strangers(frame, relief, boxes)

    def _in_hand(self, cloud: Cloud) -> tuple[str | None, Array]:
        """What is held, and (N, 3) points of it in the hand's frame."""
        hand = self.hand
        for name, crop in cloud.crops().items() if self.observation.closing else ():
            own = crop.points[crop.tags == OWN]
            points = (crop.centre + own * crop.scale - hand.position) @ hand.rotation
            if np.linalg.norm(points, axis=1).min(initial=np.inf) < _PINCHED:
                return name, _box_about(points).skin()
        return None, np.empty((0, 3))


def _box_about(points: Array) -> Box:
    low, high = np.quantile(points, (0.02, 0.98), axis=0)
    return Box((low + high) / 2, np.maximum((high - low) / 2, 0.005))
