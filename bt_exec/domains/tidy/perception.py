"""The predicates of the tidy domain, and the layout that its skills go by."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from bt_exec.domains.tidy.findings import Findings
from bt_exec.domains.tidy.fit import Fit
from bt_exec.domains.tidy.grasps import Grasps, LearnedGrasps
from bt_exec.domains.tidy.grip import Grip
from bt_exec.domains.tidy.heads import CHECKS, GRASP_MODEL, HEADS, MODEL
from bt_exec.domains.tidy.layout import Layout
from bt_exec.domains.tidy.regions import read_regions
from bt_exec.domains.tidy.supports import Supports, folder_of
from bt_exec.models.storage import load_network
from bt_exec.planning import Atom, TaskError
from bt_exec.robot import Body, load_body
from bt_exec.robot.observation import Array, Observation
from bt_exec.robot.refit import refitted
from bt_exec.robot.shell import Shell
from bt_exec.robot.workspace import Workspace
from bt_exec.skills.scene import Scene
from bt_exec.skills.sight import Perceiver
from bt_exec.vision.fingertips import excess_length
from bt_exec.vision.points import beyond, distinct, middle_of
from bt_exec.vision.relief import NOBODY
from bt_exec.vision.shadows import shadows
from bt_exec.vision.tracking import line_of_sight

LIFTED = 0.14  # metres that the hand must rise, so that an item which sags has still risen by 8 cm
_MOVED = 0.008  # metres
_SCREENED = 0.08  # of an item's outline
_CLEAR = 0.02  # metres between the hand and every item, for `arm_clear`


class Perception(Perceiver[Layout]):
    """`holding`, `on`, `clear` and the termination checks are learned. The rest is geometry, or what skills found."""

    def __init__(
        self,
        weights: Path | None = None,
        body: Body | None = None,
        regions: Mapping[str, Sequence[Sequence[float]]] | None = None,
        grasps: Grasps | None = None,
    ) -> None:
        network, self._regions = load_network(folder_of(MODEL, weights), MODEL, HEADS), read_regions(regions)
        body, grasp_weights = load_body(body), folder_of(GRASP_MODEL, weights)
        self.fit = (Fit() if grasps else Fit.read(grasp_weights)).on(body)
        self.grasps = grasps or LearnedGrasps(grasp_weights, short=-self.fit.shift[2])
        self.scene = Scene[str](refitted(body, self.fit.shift), str, symmetry=1, lost_after=1)
        self.findings, self._supports, self._grip = Findings(), Supports(network), Grip(network, self.scene, self.floor)
        self._stamps: dict[str, tuple[int, Array]] = {}  # and where each item's middle was then
        self._counter, self._whole = itertools.count(), set[str]()
        self._left: dict[str, Array] = {}
        self._lost: set[str] = set()
        self._shadows: Array = np.empty((0, 3))
        self._objects: Mapping[str, Array] = {}

    def floor(self, x: str) -> float:
        """The z of what an item stands on. Its own foot is often hidden, and too low a guess does less harm."""
        relief, (low, high) = self._layout.relief, self._layout.relief.bounds[x]
        if self._is_heaped(x):
            return max(float(low[2]) - 0.006, relief.table)
        beside = beyond(relief.points[:, :2], low[:2], high[:2]) < 0.03
        about = relief.points.compress(beside & (relief.owners == NOBODY) & (relief.points[:, 2] < low[2] + 0.005), 0)
        level = about[np.abs(about[:, 2] - np.median(about[:, 2])) < 0.005] if len(about) else about
        is_floor = len(distinct(np.floor(level[:, :2] / 0.01))) > 24 and len(level) > len(about) / 2
        return float(np.median(level[:, 2])) if is_floor else max(relief.table, float(low[2]) - 0.12)

    def excess_length(self, observation: Observation) -> float | None:
        """Metres by which the camera sees the fingers of a resting arm pass where they are believed to end."""
        table = self.layout(observation).relief.table
        return excess_length(self.scene.cloud, self.body, table)

    def _items_in(self, atom: Atom) -> Sequence[str]:
        return atom.args[:1] if atom.predicate in ("in", "suits") else atom.args

    def _perceive(self, space: Workspace) -> None:
        scene, grip, carried = self.scene, self._grip, self._grip.load
        is_first = not self.findings.located
        grip.see(self._objects)
        if (load := grip.load) is not None:
            self._left.pop(load.name, None)
            self._supports.forget(load.name)
        if load is not None and grip.has_moved:
            self.findings.clear_away(load.name)
            scene.backdrop.forget(load.name)
        if carried is not None and load is None and scene.hand is not None and not scene.observation.closing:
            self._left[carried.name] = carried.at(scene.hand)
        relief = scene.look_past_arm(*((load.name, load.in_hand) if load else (None, None)))
        self._objects = {x: points for x, points in relief.objects.items() if load is None or x != load.name}
        self._left = {x: rest for x, points in self._left.items() if len(rest := self._unrefuted(x, points))}
        in_hand, strangers = None if load is None else load.in_hand, scene.strangers
        self._shadows = shadows(self._shadows, strangers.moving, scene.observation, self.body, in_hand)
        scene.strangers = replace(strangers, points=np.vstack([strangers.points, self._shadows]))
        self._restamp()
        stamps = {x: stamp for x, (stamp, _) in self._stamps.items()}
        self._layout = Layout(
            relief, self._regions, stamps, set(self._whole), self._left, load, scene.strangers, self._shadows
        )
        self._rests: Mapping[Atom, float] | None = None
        if is_first:
            self._order_piles()

    def _order_piles(self) -> None:
        """What hides much of an item is in its way. This is settled at first sight, when it costs no replan."""
        layout, shares = self._layout, self._layout.relief.screens()
        for (y, x), share in sorted(shares.items(), key=lambda each: -each[1]):
            hides = share - shares.get((x, y), 0.0) > _SCREENED and {x, y} <= set(layout.stamps)
            if hides and layout.apart(x, y) < 0.02 and self.may_go(y, x):
                self.findings.blockers[y, x] = False

    def lose(self, x: str) -> None:
        """An item has been sought in vain, so it is no longer believed to be on anything, or under it."""
        self.findings.located.discard(x)
        self._lost.add(x)
        self._supports.forget(x)
        self.findings.yield_to(self._supports.pairs())

    def may_go(self, y: str, x: str) -> bool:
        """Whether y may be moved for the sake of x: not if it has been put away, or waits for x itself."""
        layout = self._layout
        place = layout.place_of(x) if x in layout.stamps else None
        self._resting()
        return layout.place_of(y) in (None, place) and not self.findings.goes_before(x, y)

    def _unrefuted(self, x: str, points: Array) -> Array:
        if x in self._objects and math.dist(middle_of(self._objects[x]), middle_of(points)) > 0.1:
            return points[:0]
        return points.compress(~(line_of_sight(self.scene.observation, points)[0] > 0.015), 0)

    def _restamp(self) -> None:
        before, self._stamps, touched = self._stamps, {}, self.findings.touched
        for x, points in self._objects.items():
            self.findings.found(x)
            self._lost.discard(x)
            middle = middle_of(points)
            if x not in before or math.dist(middle, before[x][1]) > _MOVED:
                before[x] = next(self._counter), middle
                self._whole.discard(x)
            self._stamps[x] = before[x]
            if x in touched or x not in self._whole:
                (self._whole.discard if self._is_screened(points) else self._whole.add)(x)
            if x in self._whole and not any(region.covers(middle, -0.03) for region in self._regions.values()):
                self.findings.unseated.discard(x)
        touched.clear()

    def _is_screened(self, points: Array) -> bool:
        """Whether the arm is, or is nearly, between the camera and some points."""
        some = points[:: len(points) // 16 + 1]
        rays = some + np.linspace(0, 0.9, 40)[:, None, None] * (self.scene.observation.camera.pose[:3, 3] - some)
        return self._gap(rays.reshape(-1, 3)) < 0.025

    def _gap(self, points: Array) -> float:
        if (joints := self.scene.observation.joints) is None:
            return np.inf
        shell = Shell.of(self.body, self.scene.observation.gripper)
        return float(shell.gaps(self.body.chain.frames(joints)[None], points, 0.03).min(initial=np.inf))

    def _resting(self) -> Mapping[Atom, float]:
        if self._rests is None:
            stamps = {x: (stamp, x in self._layout.whole) for x, stamp in self._layout.stamps.items()}
            self._rests = self._supports.answers(self._layout.relief, stamps)
            self.findings.yield_to(self._supports.pairs())
        return self._rests

    def _is_on(self, x: str, y: str) -> bool:
        return self._resting().get(Atom("on", (x, y)), 0.0) >= 0.5

    def _is_heaped(self, x: str) -> bool:
        return any(self._is_on(x, y) for y in self._objects)

    def _answer(self, atom: Atom) -> float | None:
        load, hand, findings = self._layout.load, self.scene.hand, self.findings
        held = load and load.name
        match atom.predicate, atom.args:
            case "holding", (x,):
                return min(self._grip.holding.get(x, 0.0), 1.0 if x == held else 0.49)
            case name, (x,) if name in CHECKS:
                return self._grip.checks(x)[name] if (x == held) == (name != "put.done") else 0.0
            case "on", (x, y):
                return 0.0 if held in (x, y) or x == y or self._lost & {x, y} else self._resting().get(atom)
            case "clear", (x,):
                return 1.0 if x == held else self._resting().get(atom)
            case "in", (x, p):
                return self._is_in(x, p) if x != held else False
            case "lifted", (x,):
                return bool(load and hand and x == held and hand.position[2] - load.taken.position[2] >= LIFTED)
            case "located", (x,):
                return x == held or x in findings.located
            case "suits", (x, p):
                return bool(load and x == held and findings.refused != (load.taken, p))
            case "in_the_way", (x, y):
                self._resting()
                return (x, y) in findings.blockers and x != held
            case "arm_clear", ():
                return self._gap(np.vstack([np.empty((0, 3)), *self._objects.values()])) > _CLEAR or load is not None
        raise ValueError(f"{atom} is no atom of the tidy domain")

    def _is_in(self, x: str, p: str) -> bool | None:
        if p not in self._regions:
            raise TaskError(f"the place {p} has no region; give it in `bindings(arm, regions={{'{p}': [low, high]}})`")
        if x in self.findings.unseated:  # what has fallen into a place has not been put there
            return False
        if x not in self._objects:  # too little shows to measure it, but even a sliver may be plainly outside
            sliver = self._grip.live(x)
            return False if len(sliver) > 3 and not self._regions[p].covers(sliver, -0.015).any() else None
        region, points = self._regions[p], self._objects[x]
        return region.has(points, heaped=False) and (region.has(points, heaped=True) or not self._is_heaped(x))
