"""What is really so in the kitchen: for the judge, the labels, the oracle and the expert, and for nothing else."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bt_exec.domains.kitchen import BY_HAND
from bt_exec.domains.kitchen import furniture as f
from bt_exec.domains.kitchen.layout import CARRY, HOVER, Goal, Layout, by_hand
from bt_exec.robot.kinematics import Pose, nearest_turn
from bt_exec.robot.observation import Array
from bt_exec.robot.workspace import Workspace
from bt_exec.sims.kitchen.scene import OPEN_FROM, SHUT_UP_TO, SIZES
from bt_exec.sims.stage import Snapshot

_CORNERS = np.indices((2, 2, 2)).reshape(3, 8).T - 0.5
_TOLERANCE = 0.004  # metres
_LIFTED = 0.10  # metres under an item
_REGIONS = {"near": (0.035, HOVER + 0.05, 0.4), "around": (0.02, 0.018, 0.3)}  # metres aside and above, and radians


def within(region: str, hand: Pose, grasp: Pose) -> bool:
    """Whether the hand is `near` a grasp, or `around` it."""
    (aside, above, turn), (east, north, up) = _REGIONS[region], (hand.position - grasp.position).tolist()
    askew = abs(nearest_turn(hand.yaw, grasp.yaw, symmetry=2) - grasp.yaw)
    return math.hypot(east, north) < aside and -0.03 < up < above and askew < turn


@dataclass(frozen=True, eq=False)
class Truth:
    """The true state of the kitchen at one moment."""

    snapshot: Snapshot
    shapes: Mapping[str, str]  # of each item
    space: Workspace

    def holds(self, predicate: str, *objects: str) -> bool:
        """Whether an atom of the domain is true."""
        if predicate in BY_HAND:
            now = self.snapshot
            return by_hand(predicate, self.hand.position[2] - now.table, now.body.width - now.gripper, now.closing)
        if predicate in _REGIONS:
            return self.held == objects[0] or within(predicate, self.hand, self.grasp(objects[0]))
        return bool(getattr(self, predicate)(*objects))

    def holding(self, x: str) -> bool:
        """Whether the fingers squeeze an item or the handle."""
        return self.held == x

    def on_counter(self, x: str) -> bool:
        """Whether an item is down on the counter, held or not."""
        return abs(self._corners(x)[:, 2].min() - self.space.table) < 0.012

    def lifted(self, x: str) -> bool:
        """Whether an item is held clear above the counter."""
        return self.held == x and self._corners(x)[:, 2].min() > self.space.table + _LIFTED

    def over_drawer(self, x: str) -> bool:
        """Whether an item is held with its centre well within the part of the drawer that is out."""
        along, across, _ = self._in_drawer_frame(self.position(x))
        return self.held == x and 0.05 - self.opening < along < -0.05 and abs(across) < f.INSIDE[1] / 2 - 0.06

    def in_drawer(self, x: str) -> bool:
        """Whether all of an item is inside the drawer, and below its rim."""
        middle = np.array([-f.INSIDE[0] / 2, 0.0, f.FLOOR + f.INSIDE[2] / 2])
        offsets = np.abs(self._in_drawer_frame(self._corners(x)) - middle)
        return bool((offsets < np.array(f.INSIDE) / 2 + _TOLERANCE).all())

    def drawer_open(self) -> bool:
        """Whether the sugar box would pass between the drawer's front and the cabinet, with 2 cm at each end."""
        return self.opening >= OPEN_FROM

    def drawer_shut(self) -> bool:
        """Whether the drawer is home."""
        return self.opening <= SHUT_UP_TO

    def position(self, name: str) -> Array:
        """(3,): an item's centre, or the origin of the cabinet's or drawer's frame; metres, base frame."""
        return self.snapshot.poses[name][:3, 3]

    def upright(self, x: str) -> bool:
        """Whether an item still rests on a long narrow side."""
        return bool(abs(self.snapshot.poses[x][2, 2]) > 0.95)

    def grasp(self, x: str) -> Pose:
        """The hand pose that takes an item or the handle."""
        if x == f.HANDLE:
            return self._at(self.opening + f.GRIP[0], 0.0, f.GRIP[1])
        length = self.snapshot.poses[x][:3, 0]
        return Pose(self.position(x), math.atan2(length[1], length[0])).raised(
            f.GRASP_HEIGHT - SIZES[self.shapes[x]][2] / 2
        )

    @property
    def hand(self) -> Pose:
        """Where the hand is."""
        return self.snapshot.hand

    @cached_property
    def cabinet(self) -> f.Cabinet:
        """Where the cabinet stands."""
        pose = self.snapshot.poses[f.CABINET]
        return f.Cabinet((float(pose[0, 3]), float(pose[1, 3])), math.atan2(pose[1, 0], pose[0, 0]))

    @cached_property
    def opening(self) -> float:
        """How many metres the drawer is out."""
        return -float(self._in_drawer_frame(self.position(f.CABINET))[0])

    @cached_property
    def held(self) -> str | None:
        """The runners do not give, so a hand a little off their line holds the handle with one finger."""
        snapshot = self.snapshot
        if snapshot.held in self.shapes:
            return snapshot.held
        along, across, up = self._in_drawer_frame(self.hand.position)
        on_handle = f.FRONT < along < f.PROUD + 0.005 and abs(across) < 0.02 and 0.06 < up < f.GRIP[1] + 0.022
        return f.HANDLE if snapshot.closing and 0.02 < snapshot.gripper < 0.06 and on_handle else None

    @cached_property
    def layout(self) -> Layout:
        """The expert's goal for every operator."""
        goals: dict[Goal, Pose] = {
            ("pull", f.HANDLE): self._at(f.PULLED + f.GRIP[0], 0.0, f.GRIP[1]),
            ("push", f.HANDLE): self._at(f.GRIP[0], 0.0, f.GRIP[1]),
        }
        for x in (f.HANDLE, *self.shapes):
            goals["cage", x] = self.grasp(x)
            goals["approach", x] = goals["cage", x].raised(HOVER)
        for slot, (along, across) in f.SLOTS.items():
            goals["move_over", slot] = self._at(self.opening + along, across, CARRY)
            goals["lower", slot] = self._at(self.opening + along, across, f.FLOOR + f.GRASP_HEIGHT)
        return Layout(self.space, goals, self.held, frozenset(filter(self.in_drawer, self.shapes)))

    def _at(self, along: float, across: float, height: float) -> Pose:
        return Pose(np.array([*self.cabinet.to_base(along, across), self.space.table + height]), self.cabinet.yaw)

    def _corners(self, x: str) -> Array:
        pose = self.snapshot.poses[x]
        return np.asarray((_CORNERS * SIZES[self.shapes[x]]) @ pose[:3, :3].T + pose[:3, 3])

    def _in_drawer_frame(self, points: Array) -> Array:
        pose = self.snapshot.poses[f.DRAWER]
        return np.asarray((points - pose[:3, 3]) @ pose[:3, :3])
