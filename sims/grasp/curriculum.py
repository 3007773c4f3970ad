"""What the grasp network learns: whether each of many grasps held a procedural shape, from several views of it."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from random import Random

import numpy as np

from bt_exec.domains.tidy.candidates import any_tilts, propose, vary
from bt_exec.domains.tidy.grasps import LearnedGrasps
from bt_exec.domains.tidy.heads import GRASP_MODEL, grasp_crop
from bt_exec.models.grasping import HOLDS, GraspNetwork, grasp_question
from bt_exec.models.questions import Curriculum, Example
from bt_exec.robot.observation import Array
from bt_exec.sims.tidy.bench import Bench, Thing, random_turn
from bt_exec.sims.tidy.hand import FloatingHand
from bt_exec.sims.tidy.heaps import MIDDLE, lone_target
from bt_exec.sims.tidy.shapes import random_bulk
from bt_exec.sims.tidy.views import remembered, sensor_on
from bt_exec.vision.relief import Relief

_SCENES = 4  # for each trial
_VIEWS = 3  # of each scene; every one is asked about the grasps of all
_GRASPS = 6  # from each view
_BULKY = 0.3  # of the scenes
_TREMBLE = np.array([0.0012, 0.0012, 0.0008, 0.015, 0.0, 0.0])  # of the hand, so that a grasp with room to spare wins


def trial(seed: int, weights: Path | None) -> list[Example]:
    """The examples of one seed. With `weights`, most grasps are those that the network thinks best."""
    return examples(Random(f"grasps {seed}"), LearnedGrasps(weights) if weights else None, _target)


def examples(random: Random, chooser: LearnedGrasps | None, target: Callable[[Bench, Random], int]) -> list[Example]:
    """Those of a few scenes. `target` sets one, and gives the item that is to be grasped."""
    with contextlib.closing(Bench()) as bench:
        hand = FloatingHand(bench)
        return [each for _ in range(_SCENES) for each in _scene(bench, hand, target(bench, random), chooser, random)]


def _scene(
    bench: Bench, hand: FloatingHand, item: int, chooser: LearnedGrasps | None, random: Random
) -> Iterator[Example]:
    draws = np.random.default_rng(random.getrandbits(63))
    shapes, target, x = bench.shapes(), bench.pose(item)[:3, 3], str(item)
    views = [remembered(sensor_on(target, random), shapes, bench.ids(), random) for _ in range(_VIEWS)]
    views = [view for view in views if x in view.objects]
    grasps = [grasp for view in views for grasp in _grasps(view, x, chooser, draws)]
    tried = [(grasp, hand.holds(item, grasp + draws.normal(0, 1, 6) * _TREMBLE, random)) for grasp in grasps]
    for view in views if grasps else ():
        crop = grasp_crop(view, x)
        yield Example(0.0, [(grasp_question(crop, grasp, view.eye), held) for grasp, held in tried])
    bench.clear()


def _target(bench: Bench, random: Random) -> int:
    if random.random() >= _BULKY:
        return lone_target(bench, random)
    item = bench.add(Thing.drawn(random_bulk(random), random), MIDDLE, random_turn(random, upright=0.3))
    bench.settle(1.5)
    return item


def _grasps(view: Relief, x: str, chooser: LearnedGrasps | None, random: np.random.Generator) -> Array:
    tilts = any_tilts(3 * _GRASPS, random)
    drawn = propose(view.objects[x], view.table, tilts, random)[:_GRASPS]
    drawn[::2] = vary(drawn[::2], view.table, random)
    if chooser is None:
        return drawn
    best = chooser.weigh(view, x, any_tilts(60, random, upright=random.choice((0.0, 0.6, 1.0))), random, rounds=1)[0]
    return np.vstack([drawn[:1], best[:2], best[3:15:4]])


CURRICULUM = Curriculum(GRASP_MODEL, (HOLDS,), trial, trials=2400, steps=6000, network=GraspNetwork, batch=24)
