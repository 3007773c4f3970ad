"""How an item sits in the hand."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bt_exec.robot.kinematics import Pose, about_z
from bt_exec.robot.observation import Array, Observation
from bt_exec.vision.tracking import line_of_sight

_SIDES = 16  # of an outline
_TURNS = np.radians(np.arange(0, 90, 3))
_THINNEST = 0.003  # metres
_UNSEEN = 0.008  # metres by which an item may reach below the lowest of it that is in plain view


@dataclass(frozen=True, eq=False)
class Load:
    """An upright prism about an item, which stays upright while the hand keeps its tilt.

    It is in metres from the hand's position, with axes that turn with the hand's yaw but stay level.
    """

    name: str
    taken: Pose  # the hand, when it took the item
    points: Array  # (N, 3): what was seen of the item
    bottom: float

    @classmethod
    def of(cls, name: str, points: Array, hand: Pose, width: float, floor: float) -> Load:
        """From its (N, 3) points and the z of what it stands on, in the base frame. It fills the fingers' width."""
        pads = np.array([[0.0, width / 2, 0.0], [0.0, -width / 2, 0.0]])
        level = np.vstack([(points - hand.position) @ about_z(hand.yaw), pads])
        return cls(name, hand, level, min(floor - hand.position[2], level[:, 2].min()))

    def with_view(self, points: Array, hand: Pose, to_its_foot: bool) -> Load:
        """With (N, 3) more of its points in the base frame, seen when the hand was at another pose."""
        level = (points - hand.position) @ hand.rotation @ self._tilted.T
        low, high = self.points.min(axis=0), self.points.max(axis=0)
        level = level[(np.maximum(low - level, level - high).max(axis=1) < 0.1)]
        if len(level) < 10:
            return self
        lowest = float(np.quantile(level[:, 2], 0.01))
        bottom = float(np.clip(self.bottom, lowest - _UNSEEN if to_its_foot else -np.inf, lowest))
        return Load(self.name, self.taken, np.vstack([self.points, level]), bottom)

    def carved(self, observation: Observation, hand: Pose) -> Load:
        """Without the points that the camera sees through, where it lay before it swung in the fingers."""
        beyond = line_of_sight(observation, self.points @ self._tilted @ hand.rotation.T + hand.position)[0]
        gone = (beyond > 0.03) & (np.arange(len(beyond)) < len(beyond) - 2)  # the last two are the finger pads
        return replace(self, points=self.points[~gone]) if gone.mean() > 0.15 else self

    @property
    def top(self) -> float:
        """Metres above the hand."""
        return max(float(self.points[:, 2].max()), self.bottom + _THINNEST)

    @cached_property
    def yaw(self) -> float:
        """Of the smallest rectangle about it."""
        along, across = (np.ptp(self.points[:, :2] @ _ways(_TURNS + turn), axis=0) for turn in (0, np.pi / 2))
        return float(_TURNS[(along * across).argmin()])

    @cached_property
    def sides(self) -> tuple[Array, Array]:
        """Its outline from above: (2, sides) outward normals, and how far out each side is."""
        normals = _ways(self.yaw + np.arange(_SIDES) * 2 * np.pi / _SIDES)
        return normals, (self.points[:, :2] @ normals).max(axis=0) + _THINNEST / 2

    @cached_property
    def outline(self) -> Array:
        """(sides, 2): the corners between those."""
        normals, offsets = self.sides
        pairs = np.stack([normals.T, np.roll(normals.T, 1, axis=0)], axis=1)
        return np.asarray(np.linalg.solve(pairs, np.stack([offsets, np.roll(offsets, 1)], axis=1)[..., None])[..., 0])

    @property
    def middle(self) -> Array:
        """(2,): of its outline."""
        normals, offsets = (each[..., :: _SIDES // 4] for each in self.sides)
        return np.asarray(normals @ offsets / 2)

    @cached_property
    def in_hand(self) -> Array:
        """(N, 3): the prism's corners, in the hand's frame."""
        rings = [np.column_stack([self.outline, np.full(_SIDES, z)]) for z in (self.bottom, self.top)]
        return np.asarray(np.vstack(rings) @ self._tilted)

    @cached_property
    def above_its_foot(self) -> Array:
        """The same without its foot, which is meant to touch things."""
        return replace(self, bottom=min(self.bottom + 0.012, self.top)).in_hand

    def at(self, hand: Pose) -> Array:
        """(N, 3): some of its points and the foot of the prism, in the base frame, with the hand at a pose."""
        some = self.points[:: len(self.points) // 300 + 1] @ self._tilted
        return np.asarray(np.vstack([some, self.in_hand[:_SIDES]]) @ hand.rotation.T + hand.position)

    @property
    def _tilted(self) -> Array:
        return Pose(np.zeros(3), 0.0, self.taken.tilt).rotation


def _ways(angles: Array) -> Array:
    return np.stack([np.cos(angles), np.sin(angles)])
