"""Of the grasps that were weighed, the best that the arm can take and that has not failed before."""

from __future__ import annotations

import zlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from bt_exec.domains.tidy.candidates import STEEPEST, any_tilts, vary
from bt_exec.domains.tidy.grasps import Grasps
from bt_exec.domains.tidy.layout import Layout
from bt_exec.domains.tidy.ways import Way, backing, best_first, best_way, can_enter, cramp, postures, room_for_hand
from bt_exec.models.grips import TIP
from bt_exec.models.questions import WIDEST
from bt_exec.robot.body import Body
from bt_exec.robot.chain import hand_rotation
from bt_exec.robot.collision import Surroundings
from bt_exec.robot.kinematics import Pose
from bt_exec.robot.observation import Array
from bt_exec.robot.obstacles import Obstacles
from bt_exec.runtime.skill import Choice
from bt_exec.vision.relief import NOBODY

HOPELESS = 0.04  # a probability
_DRAWS = 330  # in the first round
_STEEP = 0.7  # radians of tilt, from which the wrist passes under a roof
_GRAZE = -0.002  # metres of clearance: within the error of perception
_CRAMPED = 7.0  # of merit, for brushing what is no item
_LEVER = (0.02, 70.0)  # metres from an item's middle that are free, and the merit for each one beyond
_TRIES = 80  # with the whole arm
_ALIKE = (0.015, 0.015, 0.015, 0.2, 0.2)  # metres and radians, within which only the best grasp is tried
_SHOWN = 40


@dataclass(frozen=True, eq=False)
class Pick:
    """A grasp, and the way back from it."""

    way: Way
    width: float  # metres
    chance: float


class Picker:
    """An item's grasps are weighed once for as long as it stays put. To `explore` is to move each a little after."""

    def __init__(self, body: Body, grasps: Grasps, explore: bool = False) -> None:
        self.failed: dict[str, list[Pose]] = {}
        self._body, self._grasps, self._explore = body, grasps, explore
        self._weighed: dict[tuple[str, bool], tuple[object, Array, Array]] = {}

    def weighed(self, layout: Layout, x: str, steep: bool) -> tuple[Array, Array]:
        """(M, 6) grasps for this arm's fingers, and their logits. They are weighed again when a neighbour moves too."""
        key = [(y, stamp) for y, stamp in layout.stamps.items() if layout.apart(x, y) < 0.06]
        if (x, steep) not in self._weighed or self._weighed[x, steep][0] != key:
            self._weighed[x, steep] = (key, *self._weigh(layout, x, steep))
        return self._weighed[x, steep][1:]

    def options(self, layout: Layout, x: str, steep: bool, near: float, far: bool = False) -> Iterator[Pick]:
        """Those that the arm can take, the best first. What must go `far` works loose if it is held by one end."""
        return best_first(self._options(layout, x, steep, near, far))

    def _options(
        self, layout: Layout, x: str, steep: bool, near: float, far: bool
    ) -> Iterator[tuple[float, float, Pick]]:
        grasps, logits = self.weighed(layout, x, steep)
        grasps, logits = grasps[expit(logits) > HOPELESS], logits[expit(logits) > HOPELESS]
        own, others = layout.relief.objects[x], Obstacles.of(layout.points([x])[0])
        seen, rooms = Obstacles.of(np.vstack([own, others.points])), self._rooms(others, grasps)
        cost = 8 * np.maximum(_STEEP + 0.15 - np.abs(grasps[:, 4]), 0) if steep else 1.5 * grasps[:, 4] ** 2
        jams = (0.003 - self._rooms(Obstacles.of(own), grasps)).clip(0, 0.004)  # of the item, in the fingers
        cost += 600 * jams
        levers = np.linalg.norm(grasps[:, :2] - layout.middle(x)[:2], axis=1)
        cost += _LEVER[1] * (levers - _LEVER[0]).clip(0) * far
        merits = np.minimum(logits, 4 + logits / 4) + 150 * np.minimum(rooms, 0.01) - cost
        for pose in self.failed.get(x, ()):
            turn = np.abs(np.sin(grasps[:, 3] - pose.yaw)) + np.abs(np.abs(grasps[:, 4]) - abs(pose.tilt))
            merits -= 6 * np.exp(-((np.linalg.norm(grasps[:, :3] - pose.position, axis=1) / 0.02 + turn * 2) ** 2))
        order = np.array([index for index in np.argsort(-merits, kind="stable") if rooms[index] > 0], int)
        unlike = np.unique(np.floor(grasps[order, :5] / _ALIKE), axis=0, return_index=True)[1]
        for index in order[np.sort(unlike)][:_TRIES]:
            *position, yaw, tilt, width = grasps[index].tolist()
            around = Surroundings(self._body, layout.relief.table, np.empty((0, 8)), width, np.empty((0, 3)), seen)
            for pose, joints in postures(self._body, Pose(np.array(position), yaw, tilt), near, flips=True):
                way = best_way(joints, pose, backing(pose), around, _GRAZE)
                if way is None or way.room < _GRAZE or not can_enter(way, self._body):
                    continue
                if (tight := cramp(way, replace(around, seen=layout.strangers.obstacles))) < 0.95:
                    yield merits[index], _CRAMPED * tight, Pick(way, width, float(expit(logits[index])))
                    break

    def blocker(self, layout: Layout, x: str, movable: Collection[str]) -> str | None:
        """The item that is most in the way of the best grasps that x would have alone."""
        relief, others = (
            layout.relief,
            [y for y in layout.stamps if y != x and y in movable and layout.apart(x, y) < 0.11],
        )
        if not others:
            return None
        alone = np.isin(relief.owners, (NOBODY, relief.index(x)))
        relief = replace(relief, pixels=relief.pixels[alone], points=relief.points[alone], owners=relief.owners[alone])
        grasps = self._weigh(replace(layout, relief=relief), x, steep=False)[0][:30]
        rooms = {
            y: self._rooms(Obstacles.of(layout.relief.objects[y]), grasps).sum() - 0.02 * len(grasps) for y in others
        }
        worst = min(others, key=lambda y: (rooms[y], layout.apart(x, y)))
        return worst if rooms[worst] < -0.02 or layout.apart(x, worst) < 0.01 else None

    def shown(self, layout: Layout, x: str, steep: bool, pick: Pick | None) -> Choice:
        """Some of the grasps, from the best to the worst, and the chosen one."""
        grasps, logits = self.weighed(layout, x, steep)
        some = np.unique((np.linspace(0, 1, _SHOWN) ** 2 * (len(grasps) - 1)).astype(int))[: len(grasps)]
        glyphs = [(Pose(grasps[i, :3], *grasps[i, 3:5].tolist()), grasps[i, 5], float(expit(logits[i]))) for i in some]
        glyphs += [(pick.way.poses[0], pick.width, pick.chance)] if pick else []
        outlines = [_glyph(pose, width) for pose, width, _ in glyphs]
        return Choice(outlines, [chance for *_, chance in glyphs], len(glyphs) - 1 if pick else None)

    def as_weighed(self, pick: Pick) -> Array:
        """(6,): the grasp for fingertips like the network's, with the hand the way round that the arm takes it."""
        pose = pick.way.poses[0]
        position = pose.position + pose.rotation[:, 2] * (self._body.gripper.overhang - TIP)
        return np.array([*position, pose.yaw, pose.tilt, min(pick.width, WIDEST)])

    def _weigh(self, layout: Layout, x: str, steep: bool) -> tuple[Array, Array]:
        random = np.random.default_rng([layout.stamps[x], steep])
        leans = random.uniform(_STEEP, STEEPEST, _DRAWS) * random.choice((-1, 1), _DRAWS)
        tilts = leans if steep else any_tilts(_DRAWS, random, upright=0.7)
        grasps, logits = self._grasps.weigh(layout.relief, x, tilts, random)
        if self._explore:  # seeded by the view, since every run on a real robot has the same seed
            view = np.random.default_rng(zlib.crc32(layout.relief.objects[x].tobytes()))
            grasps = vary(grasps, layout.relief.table, view)
        grasps[:, :3] -= hand_rotation(grasps[:, 3], grasps[:, 4])[:, 2].T * (self._body.gripper.overhang - TIP)
        spare = self._body.width - 0.08  # wider fingers open wider, and narrower ones lose the wide grasps
        grasps[:, 5] += spare * (grasps[:, 5] > 0.075) * (spare > 0)
        fits = grasps[:, 5] <= self._body.width + 0.002
        return grasps[fits], logits[fits]

    def _rooms(self, obstacles: Obstacles, grasps: Array) -> Array:
        rooms, widths = np.empty(len(grasps)), np.ceil(grasps[:, 5] * 250) / 250
        for width in np.unique(widths).tolist():
            rooms[widths == width] = room_for_hand(self._body, obstacles, grasps[widths == width], width)
        return rooms


def _glyph(pose: Pose, width: float) -> Array:
    """Two fingers and a stem."""
    half = width / 2
    line = [(half, TIP), (half, -0.03), (0, -0.03), (0, -0.06), (0, -0.03), (-half, -0.03), (-half, TIP)]
    return np.asarray(np.array([(0, y, z) for y, z in line]) @ pose.rotation.T + pose.position)
