"""One trial for training: a random kitchen with one item, and a single skill done in it by the expert."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass, replace
from functools import cache
from random import Random

import numpy as np

from bt_exec import SkillFailed, load_task
from bt_exec.domains.kitchen import furniture as f
from bt_exec.domains.kitchen.layout import Layout
from bt_exec.domains.kitchen.skills import make_skills
from bt_exec.robot.collision import Surroundings
from bt_exec.robot.kinematics import Pose, nearest_turn, solve
from bt_exec.robot.observation import Observation
from bt_exec.sims.arm import STEP
from bt_exec.sims.disturbances import Disturbance
from bt_exec.sims.kitchen.scene import OPEN_FROM, SIZES, VIEWPOINT, Item, Start, random_cabinet, random_hand
from bt_exec.sims.kitchen.truth import Truth
from bt_exec.sims.kitchen.upsets import upset
from bt_exec.sims.kitchen.world import KitchenWorld
from bt_exec.sims.noise import Noise
from bt_exec.sims.sensor import Sensor, sensor_random
from bt_exec.sims.stage import Stage
from bt_exec.sims.table import read_workspace
from bt_exec.sims.tabletop import TICK
from bt_exec.sims.world import Setup

ITEM = "grocery"
_AT_HANDLE = ("approach_handle", "cage", "cage", "grasp", "pull", "pull", "push", "push", "release_handle", "back_off")
_STOWING = ("approach", "cage", "grasp", "lift", "move_over", "lower", "release", "back_off")
_AT_ITEM = (*_STOWING, *_STOWING, "lower", "put_down")
_HOLDING = ("pull", "push", "release_handle", "lift", "move_over", "lower", "release", "put_down")
_LONGEST = 12  # ticks
_HANDLES = 0.42  # the share of trials that are at the handle
# The share of each skill's trials that begin with the item in the drawer.
_STOWED = {"back_off": 0.7, "approach": 0.25, "cage": 0.2, "grasp": 0.2, "lift": 0.25}
_MIRRORED = 0.15  # the share of trials with the cabinet on the robot's left
_DROPS = 0.15  # of the trials at the handle
_FUMBLES = 0.3  # the share of trials in which the expert's aim is off, for hard negatives
_UPSETS = 0.04  # the chance on each tick that something is moved, so that the newest frame counts most
_task = cache(load_task)


@dataclass(frozen=True, eq=False)
class Tick:
    """The truth at one tick, and half a tick earlier, which is what a slow camera shows."""

    earlier: Truth
    now: Truth


def skill_trial(random: Random, arm: str | None = None) -> tuple[Stage, list[Tick]]:
    """The states that the trial went through, and its stage, whose props can still be drawn."""
    target = f.HANDLE if random.random() < _HANDLES else ITEM
    skill = random.choice(_AT_HANDLE if target == f.HANDLE else _AT_ITEM)
    scene, sensor = _random_scene(skill, target, random), Sensor(VIEWPOINT.camera(), Noise(), sensor_random(0))
    scene, setup = replace(scene, space=read_workspace({}, arm)), Setup("oracle", "expert", arm=arm)
    with contextlib.closing(KitchenWorld(_task("put-away"), scene, sensor, setup)) as world:
        if target == f.HANDLE and random.random() < _DROPS:
            _drop_item(world, random)
        _place_hand(world, skill, target, random)
        routine = make_skills(world.stage.arm, _Fumbling(world, random))[skill]
        ticks = [_tick(world)]
        routine.start(_readings(world), *([] if skill in ("pull", "push", "back_off") else [target]))
        with contextlib.suppress(SkillFailed):
            while len(ticks) < _LONGEST and not routine.done(_readings(world)):
                routine.step(_readings(world))
                if random.random() < _UPSETS:
                    event = random.choice((Disturbance("shut"), Disturbance("move", ITEM)))
                    upset(event, world.stage, world.truth, random, tries=1)
                ticks.append(_tick(world))
        return world.stage, [*ticks, _tick(world)]


def _tick(world: KitchenWorld) -> Tick:
    world.stage.advance(round(TICK / STEP / 2))
    earlier = world.truth
    world.stage.advance(round(TICK / STEP / 2))
    return Tick(earlier, world.truth)


def _readings(world: KitchenWorld) -> Observation:
    """The expert needs no image."""
    now, blank = world.now, np.zeros((0, 0))
    return Observation(blank, blank, {}, world.sensor.camera, now.joints, now.gripper, now.closing, world.time())


def _random_scene(skill: str, target: str, random: Random) -> Start:
    cabinet, shape = random_cabinet(random, spread=1.4), random.choice(list(SIZES))
    if random.random() < _MIRRORED:
        cabinet = f.Cabinet((cabinet.spot[0], -cabinet.spot[1]), -cabinet.yaw)
    stowed = random.random() < (0.45 if target == f.HANDLE else _STOWED.get(skill, 0.0))
    shut, wide = (0.0, 0.006), (0.24, f.TRAVEL)
    spans = (shut, shut, wide, wide, (0.0, 0.04), (0.0, 0.04), (0.0, f.TRAVEL), (OPEN_FROM - 0.03, f.TRAVEL))
    inside = skill in ("move_over", "lower", "release") or (stowed and target == ITEM)
    opening = random.uniform(*(wide if inside else random.choice(spans)))
    if stowed:
        along, across = random.uniform(-0.135, -0.1), random.choice((-1, 1)) * random.gauss(0.05, 0.015)
        item = Item(shape, cabinet.to_base(opening + along, across), cabinet.yaw + random.gauss(0, 0.08), stowed)
    else:
        spot = cabinet.spot
        while not cabinet.leaves_room(spot, margin=0.09):
            spot = (random.uniform(0.26, 0.7), random.uniform(-0.45, 0.45))
        item = Item(shape, spot, random.uniform(0, math.pi))
    return Start(cabinet, opening, {ITEM: item}, random_hand(random))


def _drop_item(world: KitchenWorld, random: Random) -> None:
    """Let it fall about the drawer, so that it may end on the rim, on the cabinet or on its side."""
    spot = world.truth.cabinet.to_base(random.uniform(-0.08, world.truth.opening + 0.05), random.uniform(-0.23, 0.23))
    world.stage.put(ITEM, (*spot, f.HEIGHT + 0.05), random.uniform(0, math.pi))
    world.stage.advance(round(0.5 / STEP))


def _place_hand(world: KitchenWorld, skill: str, target: str, random: Random) -> None:
    """Put the hand about where the skill would find it, with whatever it would be holding."""
    stage, layout, slot = world.stage, world.truth.layout, random.choice(list(f.SLOTS))
    grasp = layout.goals["cage", target]
    start, spread = {
        "approach": (grasp.raised(0.2), 0.1),
        "approach_handle": (grasp.raised(0.17), 0.1),
        "cage": (layout.goals["approach", target], 0.015),
        "move_over": (grasp.raised(0.17), 0.03),
        "put_down": (grasp.raised(0.17), 0.03),
        "lower": (layout.goals["move_over", slot], 0.025),
        "release": (layout.goals["lower", slot].raised(0.005), 0.002),
    }.get(skill, (grasp, 0.001 if skill in _HOLDING else 0.004))
    offset = np.array([random.gauss(0, spread) for _ in "xyz"]) * (1, 1, 0.4)
    yaw = nearest_turn(
        start.yaw + random.gauss(0, 8 * spread), world.body.posture.yaw + random.uniform(-0.3, 1.8), symmetry=2
    )
    joints = solve(world.body, hand := Pose(start.position + offset, yaw))
    around = Surroundings.of(world.body, stage.table, layout.obstacles())
    if joints is None or (spread > 0.028 and around.clearances(joints[None])[0] < 0.02):
        return
    stage.arm.place(joints)
    if skill in _HOLDING:
        _, width, height = SIZES[world.truth.shapes[ITEM]]
        stage.arm.place(joints, width if target == ITEM else 0.028)
        if target == ITEM and skill != "lift":
            slack = hand.rotation[:, 0] * random.gauss(0, 0.004)
            stage.put(ITEM, hand.moved(slack).raised(height / 2 - f.GRASP_HEIGHT).position.tolist(), yaw)
        stage.arm.close()
    elif random.random() < 0.15 and skill.startswith("approach"):  # as after a grasp that missed
        stage.arm.place(joints, 0.0)
        stage.arm.close()


class _Fumbling:
    """The expert, now and then with its aim off, so that the hand stops beside things and the drawer short."""

    def __init__(self, world: KitchenWorld, random: Random) -> None:
        self._world, self.body, self.workspace, self.done = world, world.body, world.workspace, world.done
        spread = random.choice((0.008, 0.02, 0.035)) if random.random() < _FUMBLES else 0.002
        self._miss = np.array([random.gauss(0, spread), random.gauss(0, spread), abs(random.gauss(0, spread / 2))])

    def layout(self, observation: Observation) -> Layout:
        true = self._world.truth.layout
        return replace(true, goals={goal: pose.moved(self._miss) for goal, pose in true.goals.items()})
