"""Training's scenes: things heaped on a bench, or stacked as people stack them."""

from __future__ import annotations

import math
from random import Random

import numpy as np
from scipy.spatial.transform import Rotation

from bt_exec.sims.tidy.bench import Bench, Thing, random_turn
from bt_exec.sims.tidy.shapes import random_package, random_solid
from bt_exec.sims.tidy.solids import Solid, box

MIDDLE = np.array([0.5, 0.0])


def heap(bench: Bench, count: int, random: Random) -> None:
    """So many items, dropped on one spot, which may be on a block or by a wall."""
    if random.random() < 0.12:
        bench.add(Thing(random_package(random)), _about(MIDDLE, 0.03, random), random_turn(random, upright=1))
    if random.random() < 0.15:
        wall, turn = Solid.of([box((0.01, 0.4, random.uniform(0.05, 0.14)))]), random_turn(random, upright=1)
        bench.add(Thing(wall), MIDDLE + turn.apply((random.uniform(0.03, 0.1), 0, 0))[:2], turn)
    for _ in range(count):
        thing = Thing.drawn(random_solid(random), random)
        bench.add(thing, _about(MIDDLE, 0.035, random), random_turn(random, upright=0.3))
    bench.settle(1.5)


def lone_target(bench: Bench, random: Random) -> int:
    """A small heap, in which only the last item can move."""
    heap(bench, random.choice((1, 1, 1, 1, 2, 3, 4)), random)
    *others, item = bench.ids().values()
    for other in others:
        bench.freeze(other)
    return item


def stacks(bench: Bench, count: int, random: Random) -> None:
    """So many packages, each on a face: beside another, on one, or across two."""
    piling, yaw = random.choice((0.25, 0.5, 0.7)), random.uniform(0, math.tau)
    for _ in range(3 * count):
        solid = random_package(random) if random.random() < 0.9 else random_solid(random)
        yaw = random.choice((yaw + random.gauss(0, 0.1), yaw + math.pi / 2, random.uniform(0, math.tau)))
        turn = Rotation.from_euler("xyz", [*random.choice([(0, 0)] * 3 + [(math.pi / 2, 0), (0, math.pi / 2)]), yaw])
        spot, half = MIDDLE, np.ptp(turn.apply(solid.corners), axis=0) / 2
        if bench.things:
            one, other = (random.choice(list(bench.things)) for _ in range(2))
            spot, reach = bench.pose(one)[:2, 3], float(np.ptp(bench.things[one].solid.corners, axis=0).mean()) / 2
            if random.random() > piling:
                bearing, away = random.uniform(0, math.tau), (reach + half[:2].mean()) * random.uniform(0.8, 1.5)
                spot = spot + away * np.array([math.cos(bearing), math.sin(bearing)])
            else:
                spot = _about(
                    (spot + bench.pose(other)[:2, 3]) / 2 if random.random() < 0.3 else spot, reach / 3, random
                )
        before = {body: bench.pose(body) for body in bench.things}
        body = bench.add(Thing(solid, random.uniform(0.1, 0.4)), spot, turn)
        start = bench.pose(body)
        bench.settle(0.35)
        tipping = np.abs(bench.pose(body) - start)[:3, :3].max() > 0.1
        if start[2, 3] + half[2] > 0.45 or (tipping and random.random() < 0.8):
            bench.remove(body)
            for each, pose in before.items():
                bench.put(each, pose)
        if len(bench.things) == count:
            break
    bench.settle(1.0)


def _about(spot: np.ndarray, spread: float, random: Random) -> np.ndarray:
    return spot + np.array([random.gauss(0, spread), random.gauss(0, spread)])
