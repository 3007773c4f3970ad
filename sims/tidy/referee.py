"""What is true of the items, and what the arm did to them on its way."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from bt_exec.sims.stage import Stage
from bt_exec.sims.tidy.bench import BEARING, borne
from bt_exec.sims.tidy.places import Place

LIFTED, GENTLE, UNMOVED = 0.08, 0.03, 0.01  # metres
_EVERY = 3  # steps of physics
_DEEPEST = 0.06  # metres under an item, beyond which a gap is not measured


class Referee:
    """Add `watch()` to the stage's efforts."""

    def __init__(
        self, stage: Stage, masses: Mapping[str, float], places: Mapping[str, Place], obstacles: Sequence[str]
    ) -> None:
        self._stage, self._masses, self._places, self._obstacles = stage, masses, places, obstacles
        self.touched: set[str] = set()  # obstacles
        self.fell = dict.fromkeys(masses, 0.0)  # metres under each item when it last left the fingers
        self.excused: set[str] = set()  # items that a disturbance has taken from the fingers
        self._began = {x: self.position(x) for x in masses}
        self._stood = {x: position[2] for x, position in self._began.items()}

    def watch(self) -> Iterator[None]:
        """It never ends."""
        sim, arm, props = self._stage.sim, self._stage.arm, self._stage.props
        while True:
            held = [x for x in self._masses if arm.pinches(props[x].body)] if arm.squeezing else []
            for x in held:
                self.fell[x] = 0.0 if x in self.excused else self.gap(x)
            if not arm.squeezing:
                self.excused.clear()
                self._stood = {x: self.position(x)[2] for x in self._masses}
            for _ in range(_EVERY):
                for name in self._obstacles:
                    bodies = (arm.body, *(props[x].body for x in held))
                    if any(point[8] < 0 for body in bodies for point in sim.getContactPoints(body, props[name].body)):
                        self.touched.add(name)
                yield

    def position(self, x: str) -> Sequence[float]:
        """Of its centre of mass."""
        return list(self._stage.sim.getBasePositionAndOrientation(self._stage.props[x].body)[0])

    def gap(self, x: str) -> float:
        """Metres that an item would fall."""
        sim, body = self._stage.sim, self._stage.props[x].body
        others = (sim.getBodyUniqueId(index) for index in range(sim.getNumBodies()))
        near = (
            sim.getClosestPoints(body, other, _DEEPEST) for other in others if other not in (body, self._stage.arm.body)
        )
        return float(
            min((point[8] / point[7][2] for points in near for point in points if point[7][2] > 0.3), default=_DEEPEST)
        )

    def has_moved(self, x: str) -> bool:
        """Since the episode began."""
        return math.dist(self.position(x), self._began[x]) >= UNMOVED

    def has_risen(self, x: str) -> bool:
        """Since the fingers were last open."""
        return self.position(x)[2] - self._stood[x] >= LIFTED

    def on(self, x: str, y: str) -> bool:
        """Whether y bears some of the weight of x."""
        props = self._stage.props
        return x != y and borne(self._stage.sim, props[x].body, props[y].body, self._masses[x]) > BEARING

    def within(self, x: str, p: str) -> bool:
        """Whether an item's centre of mass is in a place's region."""
        low, high = self._places[p].region
        return bool(np.less(low, self.position(x)).all() and np.less(self.position(x), high).all())
