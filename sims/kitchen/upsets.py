"""What can be done in the kitchen behind the robot's back. Each returns what it did, or None if it must wait."""

from __future__ import annotations

import math
from random import Random

import numpy as np

from bt_exec.domains.kitchen.furniture import DRAWER, Spot
from bt_exec.robot.collision import Box, Surroundings
from bt_exec.sims.disturbances import Disturbance
from bt_exec.sims.kitchen.scene import SIZES, random_spot
from bt_exec.sims.kitchen.truth import Truth
from bt_exec.sims.stage import Stage

KINDS = ("shut", "take from the counter", "take from the hand", "take from the drawer")
_BERTH = 0.005  # metres from the robot, within which nothing is put


def upset(event: Disturbance, stage: Stage, truth: Truth, random: Random) -> str | None:
    """Carry out a disturbance. One with no target takes whichever item its kind calls for."""
    if event.kind == "shut":
        return _shut(stage, truth)
    items = [x for x in truth.shapes if x == event.target or event.kind == f"take from the {_place(x, truth)}"]
    if not items:
        return None
    # Of two on the counter, it takes the one that the hand is going for.
    x = min(items, key=lambda item: float(np.linalg.norm(truth.position(item) - truth.hand.position)))
    return _move(x, event.to, stage, truth, random)


def _place(x: str, truth: Truth) -> str:
    return "hand" if truth.holding(x) else "drawer" if truth.in_drawer(x) else "counter"


def _move(x: str, to: Spot | None, stage: Stage, truth: Truth, random: Random) -> str | None:
    others = [(truth.position(y)[0], truth.position(y)[1]) for y in truth.shapes if y != x]
    spot, half = to or random_spot(truth.cabinet, others, random), np.array(SIZES[truth.shapes[x]]) / 2
    if spot is None or any(math.dist(spot, other) < 0.145 for other in others):
        return None
    if not truth.cabinet.leaves_room(spot, margin=0.0) or (
        to is None and math.dist(spot, truth.position(x)[:2]) < 0.06
    ):
        return None
    space = Box(np.array([*spot, half[2]]), half, random.uniform(0, math.pi))
    if Surroundings.of([space], truth.snapshot.gripper).clearances(truth.snapshot.joints[None])[0] < _BERTH:
        return None
    words = f"moved {x} from the {_place(x, truth)} to [{spot[0]:.2f}, {spot[1]:.2f}]"
    stage.put(x, space.centre.tolist(), space.yaw)
    return words


def _shut(stage: Stage, truth: Truth) -> str | None:
    """The drawer takes its contents with it, once neither the robot nor a held item is in its way."""
    sim, drawer = stage.sim, stage.props[DRAWER].body
    contents = [x for x in truth.shapes if truth.in_drawer(x)]
    if truth.drawer_shut() or any(stage.near_arm(x, _BERTH) for x in contents):
        return None
    bodies = [stage.arm.body, *(stage.props[x].body for x in truth.shapes if x not in contents)]
    opening, speed = sim.getJointState(drawer, 0)[:2]
    for passing in np.linspace(opening, 0.0, 16):
        sim.resetJointState(drawer, 0, passing)
        if any(sim.getClosestPoints(body, drawer, _BERTH) for body in bodies):
            sim.resetJointState(drawer, 0, opening, speed)
            return None
    for x in contents:
        position, turn = sim.getBasePositionAndOrientation(stage.props[x].body)
        shift = truth.snapshot.poses[DRAWER][:3, 0] * opening
        sim.resetBasePositionAndOrientation(stage.props[x].body, position - shift, turn)
    return "shut the drawer"
