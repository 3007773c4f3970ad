"""One trial for training: a random scene, and a single skill done in it by the expert or by the networks."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from random import Random

import numpy as np
from scipy.spatial.transform import Rotation

from bt_exec import SkillFailed, load_task
from bt_exec.domains.blocks.layout import Layout
from bt_exec.domains.blocks.skills import make_skills
from bt_exec.robot.collision import Surroundings
from bt_exec.robot.kinematics import Pose, solve
from bt_exec.robot.observation import Camera, Observation
from bt_exec.sims.blocks.scene import Start, Tower, tallest
from bt_exec.sims.blocks.truth import Truth
from bt_exec.sims.blocks.world import BlocksWorld
from bt_exec.sims.randomised import random_sensor
from bt_exec.sims.table import read_workspace
from bt_exec.sims.viewpoint import random_viewpoint
from bt_exec.sims.world import Setup
from bt_exec.skills.sight import Sight

_LONGEST = 30  # ticks
_AFTERMATH = 3  # ticks recorded once the skill is done
_FUMBLES = 0.3  # the share of trials in which the expert's aim is off, for hard negatives


@dataclass(frozen=True, eq=False)
class Moment:
    """One frame of a trial, and the truth behind it."""

    observation: Observation
    camera: Camera  # the true one
    shown: Truth  # when the image was taken
    now: Truth  # when the joints were read
    blocks: tuple[str, ...]  # the skill's arguments


def skill_trial(random: Random, weights: Path | None, arm: str | None = None) -> Iterator[Moment]:
    """The expert is watched by a new camera on every tick. With weights, the networks drive, by one camera."""
    with random_world(random, weights, arm) as world:
        skill, blocks = _choose(world, random)
        sight: Sight[Layout] = world.perception or _Fumbling(world, blocks[-1 if skill == "stack" else 0], random)
        routine = make_skills(world.stage.arm, sight)[skill]
        routine.start(world.observe(), *blocks)
        for _ in range(_LONGEST):
            yield watch(world, random, blocks)
            if world.perception is None and random.random() < 0.02:
                world.stage.arm.slip(0.25)
            try:
                routine.step(world.observed)
            except SkillFailed:
                break
            if routine.done(world.observed) >= 0.5:
                break
        for _ in range(_AFTERMATH):
            yield watch(world, random, blocks)
            with contextlib.suppress(SkillFailed):
                routine.step(world.observed)
            if (
                world.now.held
                and (joints := solve(world.body, world.now.hand.raised(0.03), world.now.joints)) is not None
            ):
                world.stage.arm.follow(np.array([world.now.joints, joints]))


def watch(world: BlocksWorld, random: Random, blocks: tuple[str, ...]) -> Moment:
    """Let a tick pass."""
    if world.perception is None:
        world.sensor = random_sensor(random_viewpoint(random), random)
    observation = world.observe()
    if world.perception is not None:
        world.perception.layout(observation)
        observation = world.perception.scene.observation
    return Moment(observation, world.sensor.camera, world.truth_of(world.shown), world.truth, blocks)


@contextlib.contextmanager
def random_world(random: Random, weights: Path | None = None, arm: str | None = None) -> Iterator[BlocksWorld]:
    """Two to eight cubes of one size: in towers that are not quite straight, side by side, or tumbled."""
    side, towers = random.uniform(0.038, 0.062), list[Tower]()
    space = read_workspace({}, arm)
    names = [f"block{index}" for index in range(random.choice((2, 3, 4, 4, 4, 5, 6, 8)))]
    while names:
        height = min(random.choice((1, 1, 1, 1, 2, 2, 3, 4, 7)), int(tallest(space) / side))
        distance, bearing = random.triangular(space.nearest - 0.02, space.reach), random.triangular(-0.9, 0.9)
        spot = (distance * math.cos(bearing), distance * math.sin(bearing))
        if towers and random.random() < 0.2:
            spot = tuple(np.add(random.choice(towers).spot, np.array([random.gauss(0, side * 1.3) for _ in "xy"])))
        if math.hypot(*spot) > 0.25 and all(math.dist(spot, tower.spot) > side * 1.25 for tower in towers):
            towers.append(Tower(names[:height], spot, random.uniform(0, math.pi / 2)))
            names = names[height:]
    setup = Setup(weights=weights, arm=arm) if weights else Setup("oracle", "expert", arm=arm)
    sensor = random_sensor(random_viewpoint(random), random, calibrated=False)
    with contextlib.closing(BlocksWorld(load_task("stack"), Start(towers, side, space=space), sensor, setup)) as world:
        _untidy(world, towers, random)
        yield world


def _untidy(world: BlocksWorld, towers: list[Tower], random: Random) -> None:
    stage, side = world.stage, world.truth.side
    for tower in towers:
        spot, wobble = np.array(tower.spot), side * random.choice((0.02, 0.05, 0.2))
        for level, name in enumerate(tower.blocks[1:], 1):
            spot = spot + np.array([random.gauss(0, wobble) for _ in "xy"])
            stage.put(name, (*spot, side * (level + 0.5)), tower.yaw + random.gauss(0, random.choice((0.03, 1))))
    if random.random() < 0.25:
        falling, onto = random.choice(towers).blocks[-1], random.choice(towers)
        above = (*(at + random.gauss(0, side * 0.6) for at in onto.spot), side * (len(onto.blocks) + 1))
        turn = Rotation.from_rotvec([random.gauss(0, 0.5) for _ in "xyz"]).as_quat()
        stage.sim.resetBasePositionAndOrientation(stage.props[falling].body, above, turn)
    stage.advance(60)


def _choose(world: BlocksWorld, random: Random) -> tuple[str, tuple[str, ...]]:
    """Pick a skill and its blocks, and put the arm where it starts: often near the goal, where precision counts."""
    truth = world.truth
    tops = [x for x in world.stage.props if truth.on_top(x)]
    x, draw = random.choice(tops), random.random()
    support = next((y for y in world.stage.props if truth.on(x, y)), None)
    if draw < 0.45:
        place_hand(world, truth.grasp(x), random)
        return ("reach_on_table", (x,)) if support is None else ("reach_on_tower", (x, support))
    y = random.choice([top for top in [*tops, support] if top not in (x, None)] or [x]) or x
    hand = place_hand(world, truth.layout.places[y], random)
    slack = hand.rotation @ np.array([random.gauss(0, 0.004), 0, random.gauss(0, 0.003)])
    world.stage.arm.place(world.stage.arm.joints, truth.side)
    world.stage.put(x, hand.position + slack + (truth.position(x) - truth.grasp(x).position), hand.yaw)
    world.stage.arm.close()
    world.stage.advance(6)
    return ("stack", (x, y)) if draw < 0.88 and y != x else ("unstack", (x,))


def place_hand(world: BlocksWorld, goal: Pose, random: Random) -> Pose:
    """Put the hand somewhere above a goal, clear of the blocks."""
    around, joints = Surroundings.of(world.body, world.stage.table, world.truth.layout.obstacles()), world.body.home
    for _ in range(20):
        spread = random.choice((0.02, 0.06, 0.15))
        offset = np.array([random.gauss(0, spread), random.gauss(0, spread), 0.08 + abs(random.gauss(0, spread))])
        yaw, tilt = world.body.posture.yaw + random.uniform(-1.8, 1.8), random.choice((0, 0, 0, 0, 0.45, -0.45))
        found = solve(world.body, Pose(goal.position + offset, yaw, tilt))
        if found is not None and around.clearances(found[None])[0] > 0.035:
            joints = found
            break
    world.stage.arm.place(joints)
    return Pose.of(joints, world.body)


class _Fumbling:
    """The expert, now and then with its aim at one block off, so that grasps miss and blocks land askew."""

    def __init__(self, world: BlocksWorld, target: str, random: Random) -> None:
        self._world, self._target = world, target
        spread = random.choice((0.008, 0.02, 0.035)) if random.random() < _FUMBLES else 0.001
        self._miss = np.array([random.gauss(0, spread), random.gauss(0, spread), abs(random.gauss(0, spread / 2))])
        self.body, self.workspace, self.done = world.body, world.workspace, world.done

    def layout(self, observation: Observation) -> Layout:
        true, x = self._world.truth.layout, self._target
        if x == true.held:
            return true
        grasps, places = ({**poses, x: poses[x].moved(self._miss)} for poses in (true.grasps, true.places))
        return replace(true, grasps=grasps, places=places)
