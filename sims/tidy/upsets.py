"""What can be done to a tidy scene behind the robot's back. Each returns what it did, or None if it must wait."""

from __future__ import annotations

import math
from collections.abc import Iterator
from random import Random

import numpy as np

from bt_exec.robot.collision import Box, Surroundings
from bt_exec.robot.observation import Array
from bt_exec.sims.arm import STEP
from bt_exec.sims.stage import Stage
from bt_exec.sims.table import Spot

_BERTH = 0.01  # metres from everything else, within which nothing is set down
_SPEED = 0.2  # metres a second, of an obstacle
_AHEAD = 0.25  # metres from the hand to an obstacle's mark, at the least, when that enters the path
_LEAD = 0.06  # and what the hand may cover before it does
_SLIDE = 0.16  # metres from beside the path to its middle
_STAY = 6.0  # seconds


def drop(x: str, stage: Stage, gap: float) -> str | None:
    """Let the fingers fall open, once the held item is `gap` metres above anything."""
    if gap < 0.04:
        return None
    stage.arm.slip(0.3)
    return f"dropped {x}"


def move(x: str, to: Spot, stage: Stage) -> str | None:
    """Set an item down elsewhere on the table, the same way up."""
    sim, body = stage.sim, stage.props[x].body
    position, turn = sim.getBasePositionAndOrientation(body)
    if stage.near_arm(x, _BERTH):
        return None
    lowest = (
        stage.props[x].parts[0].triangles.reshape(-1, 3) @ np.reshape(sim.getMatrixFromQuaternion(turn), (3, 3))[2]
    ).min()
    sim.resetBasePositionAndOrientation(body, (*to, stage.table - lowest + 0.001), turn)
    if _is_crowded(x, stage, _BERTH):
        sim.resetBasePositionAndOrientation(body, position, turn)
        return None
    return f"moved {x} to [{to[0]:.2f}, {to[1]:.2f}]"


def intrude(name: str, stage: Stage, abroad: set[str], random: Random) -> str | None:
    """Bring an obstacle beside the arm's path, slide it into that, leave it there a while, and put it back.

    `abroad` names the obstacles that have yet to be put back.
    """
    sim, body, path = stage.sim, stage.props[name].body, stage.arm.ahead
    home, turn = sim.getBasePositionAndOrientation(body)
    half = np.ptp(stage.props[name].parts[0].triangles.reshape(-1, 3), axis=0) / 2
    hands = stage.body.chain.frames_along(path)[:, -1, :3, 3]
    far = np.flatnonzero(np.linalg.norm(hands - hands[0], axis=1) > _AHEAD + _LEAD)
    if not len(far) or name in abroad:
        return None
    mark = hands[random.choice(far.tolist())].copy()
    mark[2] = max(mark[2] + 0.06 - half[2], stage.table + half[2])
    bearing = random.uniform(0, math.tau)
    slide = mark + np.linspace(_SLIDE, 0, round(_SLIDE / _SPEED / STEP))[:, None] * (
        math.cos(bearing),
        math.sin(bearing),
        0,
    )
    beside = Surroundings.of(stage.body, stage.table, [Box(slide[0], half * (1.4, 1.4, 1))], stage.arm.gripper)
    free = beside.clearances(path).min() > 0.01
    for position in slide[::16] if free else ():
        sim.resetBasePositionAndOrientation(body, position, turn)
        free = free and not _is_crowded(name, stage, 0.02) and not stage.near_arm(name, 0.12)
    sim.resetBasePositionAndOrientation(body, home, turn)
    if not free:
        return None
    abroad.add(name)
    stage.efforts.append(_visit(name, stage, abroad, slide))
    return f"{name} slid into the arm's path at [{mark[0]:.2f}, {mark[1]:.2f}]"


def _visit(name: str, stage: Stage, abroad: set[str], slide: Array) -> Iterator[None]:
    sim, body = stage.sim, stage.props[name].body
    home, turn = sim.getBasePositionAndOrientation(body)
    for position in slide:
        sim.resetBasePositionAndOrientation(body, position, turn)
        yield
    yield from [None] * round(_STAY / STEP)
    while True:
        sim.resetBasePositionAndOrientation(body, home, turn)
        if not _is_crowded(name, stage, _BERTH) and not stage.near_arm(name, _AHEAD):
            break
        sim.resetBasePositionAndOrientation(body, slide[-1], turn)
        yield from [None] * round(0.5 / STEP)
    abroad.discard(name)


def _is_crowded(name: str, stage: Stage, distance: float) -> bool:
    others = (prop.body for other, prop in stage.props.items() if other != name)
    return any(stage.sim.getClosestPoints(stage.props[name].body, body, distance) for body in (*others, stage.arm.body))
