"""Choosing a grasp with its place in mind, and saying why when there is none."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from bt_exec.domains.tidy.layout import Layout
from bt_exec.domains.tidy.load import Load
from bt_exec.domains.tidy.picking import HOPELESS, Pick, Picker
from bt_exec.domains.tidy.placing import RELEASE, NoSpot, find_spot
from bt_exec.domains.tidy.spots import Floor, Wanted
from bt_exec.domains.tidy.ways import postures
from bt_exec.robot.body import Body
from bt_exec.robot.collision import Surroundings
from bt_exec.robot.kinematics import Pose
from bt_exec.robot.obstacles import Obstacles
from bt_exec.robot.reach import out_of_reach

GOOD = 0.6  # a chance at which no other grasps need be weighed
_PLACINGS = 5  # grasps of one kind that are tried against a place


@dataclass(frozen=True, eq=False)
class Chosen:
    """A grasp, or why there is none."""

    pick: Pick | None
    steep: bool  # which of the item's grasps it is among
    refusal: NoSpot | None = None  # if there are grasps, and it is the place that takes none
    roofed: bool = False  # whether that place has a roof


def choose(picker: Picker, body: Body, layout: Layout, x: str, p: str | None, bottom: float, yaw: float) -> Chosen:
    """Upright grasps come first, unless the place has a roof. `bottom` is the z of what the item stands on."""
    floor = None if p is None else Floor(layout, Wanted(layout.regions[p]), x)
    seen, best = Obstacles.of(layout.points([x])[0]), Chosen(None, False)
    for steep in (True, False) if floor and floor.roofed else (False, True):
        refused: list[Pick] = []
        for pick in itertools.islice(picker.options(layout, x, steep, yaw, far=p is not None), 40):
            if len(refused) == _PLACINGS or (best.pick and pick.chance < best.pick.chance):
                break
            if any(_alike(pick, other) for other in refused):
                continue
            pose, width = pick.way.poses[0], max(pick.width - RELEASE, 0.0)
            around = Surroundings(body, layout.relief.table, np.empty((0, 8)), pick.width, np.empty((0, 3)), seen)
            load = Load.of(x, layout.relief.objects[x], pose, width / 2, bottom)
            if floor is None or not isinstance(spot := find_spot(floor, load, around, pose.yaw, any_way=True), NoSpot):
                best = Chosen(pick, steep)
                break
            refused.append(pick)
            best = (
                best
                if best.pick or (best.refusal and not best.refusal.out_of_reach)
                else Chosen(None, steep, spot, floor.roofed)
            )
        if best.pick and best.pick.chance >= GOOD:
            break
    return best


def why_not(picker: Picker, body: Body, layout: Layout, x: str, p: str | None, chosen: Chosen) -> str:
    """In words."""
    if chosen.refusal is not None and p is not None:
        if not chosen.refusal.out_of_reach:
            return f"there is no room for {x} in {p}: it is full, or too small for the item and the hand"
        nearest = np.clip(0, layout.regions[p].low, layout.regions[p].high)
        return out_of_reach(Pose(np.array([*nearest[:2], layout.regions[p].low[2]])), p)
    middle, logits = Pose(layout.middle(x)), picker.weighed(layout, x, steep=False)[1]
    if not len(logits) or expit(logits.max()) <= 5 * HOPELESS:
        return f"no grasp fits {x}: it shows no part that fingers {body.width * 1000:.0f} mm apart could hold"
    if next(postures(body, middle.raised(0.05), 0.0, flips=True), None) is None:
        return out_of_reach(middle, x)
    return f"no grasp fits {x} where it lies: there is no room for the hand"


def _alike(one: Pick, other: Pick) -> bool:
    first, second = one.way.poses[0], other.way.poses[0]
    turned = abs(np.sin(first.yaw - second.yaw)) + abs(abs(first.tilt) - abs(second.tilt)) * 3
    return bool(np.linalg.norm(first.position - second.position) / 0.03 + turned < 0.6)
