"""What can be done in the kitchen behind the robot's back. Each returns what it did, or None if it must wait."""

from __future__ import annotations

import math
from random import Random

import numpy as np

from bt_exec.domains.kitchen.furniture import DRAWER, PULLED, Spot
from bt_exec.robot.collision import Box
from bt_exec.sims.disturbances import Disturbance
from bt_exec.sims.kitchen.scene import SIZES, random_spot
from bt_exec.sims.kitchen.truth import Truth
from bt_exec.sims.stage import Stage

KINDS = ("shut", "take from the counter", "take from the hand", "take from the drawer")
_BERTH = 0.005  # metres from the robot, within which nothing is put
_SLIP = 0.5  # seconds for which the fingers let go
_SHIFT = 0.06  # metres: the least that an item is moved


def upset(event: Disturbance, stage: Stage, truth: Truth, random: Random, tries: int = 40) -> str | None:
    """Carry out a disturbance. One with no target takes whichever item its kind calls for, and tries so many spots."""
    if event.kind == "shut":
        return "shut the drawer" if not truth.drawer_shut() and _slide(0.0, stage, truth) else None
    if event.kind == "open":
        return "opened the drawer" if not truth.drawer_open() and _slide(PULLED, stage, truth) else None
    if event.kind == "drop" and event.target:
        return _drop(event.target, stage, truth)
    items = [x for x in truth.shapes if x == event.target or event.kind == f"take from the {_place(x, truth)}"]
    if not items:
        return None
    # Of two on the counter, it takes the one that the hand is going for.
    x = min(items, key=lambda item: float(np.linalg.norm(truth.position(item) - truth.hand.position)))
    return next(filter(None, (_move(x, event.to, stage, truth, random) for _ in range(1 if event.to else tries))), None)


def _place(x: str, truth: Truth) -> str:
    return "hand" if truth.holding(x) else "drawer" if truth.in_drawer(x) else "counter"


def _move(x: str, to: Spot | None, stage: Stage, truth: Truth, random: Random) -> str | None:
    others = {y: (truth.position(y)[0], truth.position(y)[1]) for y in truth.shapes if y != x}
    spot = to or random_spot(truth.cabinet, others.values(), truth.space, random)
    half = np.array(SIZES[truth.shapes[x]]) / 2
    if spot is None or (to is None and math.dist(spot, truth.position(x)[:2]) < _SHIFT):
        return None
    if any(math.dist(spot, other) < _radius(x, truth) + _radius(y, truth) for y, other in others.items()):
        return None
    space = Box(np.array([*spot, stage.table + half[2]]), half, random.uniform(0, math.pi))
    if truth.snapshot.room(space) < _BERTH:
        return None
    words = f"moved {x} from the {_place(x, truth)} to [{spot[0]:.2f}, {spot[1]:.2f}]"
    stage.put(x, space.centre.tolist(), space.yaw)
    return words


def _radius(x: str, truth: Truth) -> float:
    return math.hypot(*SIZES[truth.shapes[x]][:2]) / 2


def _drop(x: str, stage: Stage, truth: Truth) -> str | None:
    if not truth.holding(x):
        return None
    stage.arm.slip(_SLIP)
    return f"dropped {x}"


def _slide(to: float, stage: Stage, truth: Truth) -> bool:
    """The drawer takes its contents with it, once neither the robot nor another item is in its way."""
    sim, drawer = stage.sim, stage.props[DRAWER].body
    contents = [x for x in truth.shapes if truth.in_drawer(x)]
    if any(stage.near_arm(x, _BERTH) for x in contents):
        return False
    bodies = [stage.arm.body, *(stage.props[x].body for x in truth.shapes if x not in contents)]
    opening, speed = sim.getJointState(drawer, 0)[:2]
    for passing in np.linspace(opening, to, 16):
        sim.resetJointState(drawer, 0, passing)
        if any(sim.getClosestPoints(body, drawer, _BERTH) for body in bodies):
            sim.resetJointState(drawer, 0, opening, speed)
            return False
    for x in contents:
        position, turn = sim.getBasePositionAndOrientation(stage.props[x].body)
        shift = truth.snapshot.poses[DRAWER][:3, 0] * (to - opening)
        sim.resetBasePositionAndOrientation(stage.props[x].body, position + shift, turn)
    return True
