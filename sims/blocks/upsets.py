"""What can be done to the blocks behind the robot's back. Each returns what it did, or None if it must wait."""

from __future__ import annotations

import math
from collections.abc import Iterator
from random import Random

import numpy as np

from bt_exec.planning import Step
from bt_exec.robot.collision import Box
from bt_exec.sims.arm import STEP
from bt_exec.sims.blocks.spots import random_spot
from bt_exec.sims.blocks.truth import Truth
from bt_exec.sims.disturbances import Disturbance
from bt_exec.sims.stage import Stage
from bt_exec.sims.table import Spot

KINDS = ("drop", "move", "put back", "topple")
_PUSH_SPEED = 0.25  # metres a second
_BERTH = 0.005  # metres from the robot, within which nothing is moved


def upset(event: Disturbance, stage: Stage, truth: Truth, running: Step | None, random: Random) -> str | None:
    """Carry out a disturbance. One with no target takes whichever block its kind calls for."""
    stacked = [x for x in stage.props if any(truth.on(x, y) for y in stage.props)]
    if event.kind == "drop":
        return _drop(event.target or truth.snapshot.held, stage, truth)
    if event.kind == "topple":
        target = event.target or (random.choice(stacked) if stacked else None)
        return _topple(target, stage, truth, random) if target in stacked else None
    if event.kind == "put back":
        target = next((x for x in stacked if truth.on_top(x)), None)
    else:
        target = event.target or (running.args[0] if running and running.skill.startswith("reach") else None)
    return None if target is None else _move(target, event.to, stage, truth, random)


def _drop(x: str | None, stage: Stage, truth: Truth) -> str | None:
    if x is None or not truth.in_hand(x):
        return None
    under = [truth.position(y)[2] + truth.side for y in stage.props if y != x and truth.layout.apart(x, y) < truth.side]
    if (
        truth.position(x)[2] < max([stage.table + truth.side / 2, *under]) + 0.03
    ):  # it would still be between the fingers
        return None
    stage.arm.slip(0.25)
    return f"dropped {x}"


def _move(x: str, to: Spot | None, stage: Stage, truth: Truth, random: Random) -> str | None:
    tower, side = truth.tower(x), truth.side
    spot = to or random_spot(truth.space, random)
    others = [y for y in stage.props if to is None or y not in tower]
    if any(math.dist(spot, truth.position(y)[:2]) < (side * 1.42 if to else 0.1) for y in others):
        return None
    space = Box(np.array([*spot, stage.table + side * len(tower) / 2]), np.array([0.71, 0.71, len(tower) / 2]) * side)
    if truth.snapshot.room(space) < _BERTH or any(stage.near_arm(y, _BERTH) for y in tower):
        return None
    yaw = random.uniform(0, math.pi / 2)
    for level, y in enumerate(tower):
        stage.put(y, (*spot, stage.table + side * (level + 0.5)), yaw)
    return f"moved {x} to [{spot[0]:.2f}, {spot[1]:.2f}]"


def _topple(x: str, stage: Stage, truth: Truth, random: Random) -> str | None:
    tower, bearing = truth.tower(x), random.uniform(0, 2 * math.pi)
    if any(stage.near_arm(y, 0.02) for y in tower):
        return None

    def push() -> Iterator[None]:
        for _ in range(round(truth.side / _PUSH_SPEED / STEP)):
            for body in (stage.props[y].body for y in tower):
                fall = stage.sim.getBaseVelocity(body)[0][2]
                stage.sim.resetBaseVelocity(
                    body, (_PUSH_SPEED * math.cos(bearing), _PUSH_SPEED * math.sin(bearing), fall)
                )
            yield

    stage.efforts.append(push())
    return f"toppled {x}"
