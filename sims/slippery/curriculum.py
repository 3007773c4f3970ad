"""The grasp curriculum again, with a tenth of the friction. There, a round thing taken off centre shoots out."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from random import Random

from bt_exec.domains.tidy.grasps import LearnedGrasps
from bt_exec.domains.tidy.heads import SLIPPERY_MODEL
from bt_exec.models.questions import Example
from bt_exec.sims.grasp import curriculum as usual
from bt_exec.sims.tidy.bench import Bench, Thing, random_turn
from bt_exec.sims.tidy.heaps import MIDDLE, lone_target
from bt_exec.sims.tidy.shapes import between, random_solid

_CROWDED = 0.15  # of the scenes
_FRICTIONS = (0.045, 0.1)
_LOADS = (0.9, 2.3)  # kilograms for each unit of friction: the most that a good grasp bears is a little more


def trial(seed: int, weights: Path | None) -> list[Example]:
    """The examples of one seed. Most grasps are the favourites of `weights`, or else of the shipped grasp network."""
    chooser = LearnedGrasps(weights, SLIPPERY_MODEL) if weights else LearnedGrasps(None)
    return usual.examples(Random(f"slippery grasps {seed}"), chooser, _target)


def _target(bench: Bench, random: Random) -> int:
    """Mostly alone, and never bulky: the network starts from one that knows those."""
    if random.random() < _CROWDED:
        item = lone_target(bench, random)
    else:
        item = bench.add(Thing.drawn(random_solid(random), random), MIDDLE, random_turn(random, upright=0.3))
        bench.settle(1.5)
    thing, friction = bench.things[item], between(random, *_FRICTIONS)
    mass = friction * between(random, *_LOADS)
    bench.things[item] = replace(thing, mass=mass, friction=friction)
    bench.sim.changeDynamics(item, -1, mass=mass, lateralFriction=friction)
    return item


CURRICULUM = replace(usual.CURRICULUM, name=SLIPPERY_MODEL, trial=trial)
