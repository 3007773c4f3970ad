"""Blocks tasks unlike the built-in ones, one for each seed. `python -m benchmarks.scenes SEED` prints one."""

from __future__ import annotations

import itertools
import math
import sys
from random import Random

import yaml

NAMES = ("red", "green", "blue", "yellow", "orange", "purple", "cyan", "pink")


def varied_task(seed: int) -> str:
    """2 to 8 cubes of 4 to 6 cm, several towers to start from and to build, and a camera in front or to a side.

    In a quarter of those with five blocks or more, one tall tower stands between the others and is no part of the goal.
    """
    random = Random(f"varied {seed}")
    names, side = list(NAMES[: random.randint(2, 8)]), round(random.uniform(0.04, 0.06), 3)
    tallest, bearing = int(0.36 / side), random.uniform(-math.pi / 2, math.pi / 2)
    away, height = random.uniform(0.65, 0.9), random.uniform(0.45, 0.8)
    eye = [round(value, 2) for value in (0.5 + away * math.cos(bearing), away * math.sin(bearing), height)]
    scene: dict[str, object] = {"block_size": side, "camera": {"eye": eye, "target": [0.5, 0.0, 0.1]}}
    moving, obstacle = list(names), []
    if len(names) >= 5 and random.random() < 0.25:
        moving, obstacle = names[:2], [names[2 : 2 + tallest]]
        scene["place"] = {names[0]: [0.5, -0.2], names[1]: [0.5, 0.2], names[2]: [0.5, 0.0]}
    scene["towers"] = obstacle or _piles(moving, (1, 1, 1, 2, 3, 4), random)
    towers = _piles(moving, range(2, tallest + 1), random)
    goal = [f"on({above}, {below})" for tower in towers for below, above in itertools.pairwise(tower)]
    return yaml.safe_dump({"domain": "blocks", "objects": {"block": names}, "scene": scene, "goal": goal})


def _piles(names: list[str], heights: range | tuple[int, ...], random: Random) -> list[list[str]]:
    left, piles = random.sample(names, len(names)), []
    while left:
        height = random.choice(heights)
        piles.append(left[:height])
        left = left[height:]
    return piles


if __name__ == "__main__":
    print(varied_task(int(sys.argv[1])), end="")
