"""What the tidy network learns: what rests on what, and what a hand holds. Every label is from physics."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator
from pathlib import Path
from random import Random

import numpy as np

from bt_exec.domains.tidy.heads import HEADS, MODEL, item_crop, pair_crop
from bt_exec.models.questions import Curriculum, Example, Question
from bt_exec.robot.kinematics import Pose
from bt_exec.sims.tidy.bench import BEARING, Bench, borne
from bt_exec.sims.tidy.hand import FloatingHand
from bt_exec.sims.tidy.handling import handling
from bt_exec.sims.tidy.heaps import heap, stacks
from bt_exec.sims.tidy.views import remembered, sensor_on

_VIEWS = 4  # of each still life
_DOUBTFUL = (BEARING / 3, BEARING * 1.5)  # shares of a weight: it only leans, and neither answer is taught


def trial(seed: int, weights: Path | None) -> list[Example]:
    """The examples of one seed. Nothing drives, so `weights` change nothing."""
    random, examples = Random(f"tidy {seed}"), list[Example]()
    with contextlib.closing(Bench()) as bench:
        for arrange in (heap, stacks, stacks):
            arrange(bench, random.randint(2, 6), random)
            examples += _still_life(bench, random)
            bench.clear()
        hand = FloatingHand(bench)
        for _ in range(2):
            examples += handling(bench, hand, random)
            hand.withdraw()
            bench.clear()
    return examples


def _still_life(bench: Bench, random: Random) -> Iterator[Example]:
    ids, shapes = bench.ids(), bench.shapes()
    pairs = itertools.permutations(ids, 2)
    shares = {(x, y): borne(bench.sim, ids[x], ids[y], bench.things[ids[x]].mass) for x, y in pairs}
    for _ in range(_VIEWS if ids else 0):
        target = np.mean([bench.pose(body)[:3, 3] for body in ids.values()], axis=0)
        relief = remembered(sensor := sensor_on(target, random, nearest=0.45), shapes, ids, random)
        answers: list[tuple[Question, bool | Pose]] = []
        for x, y in itertools.permutations(relief.objects, 2):
            plain = relief.objects[x][:, 2].mean() < relief.objects[y][:, 2].mean() and not shares[x, y]
            if _is_sure(shares[x, y]) and random.random() > 0.7 * plain and (crop := pair_crop(relief, x, y)):
                answers.append((Question("on", [crop]), shares[x, y] > BEARING))
        for y in relief.objects:
            load = max((shares[x, y] for x in ids if x != y), default=0.0)
            if _is_sure(load) and random.random() < 0.4:
                answers.append((Question("clear", [item_crop(relief, y)]), load < BEARING))
        yield Example(sensor.camera.heading, answers)


def _is_sure(share: float) -> bool:
    return not _DOUBTFUL[0] < share < _DOUBTFUL[1]


CURRICULUM = Curriculum(MODEL, HEADS, trial, trials=1400, steps=5000, batch=192)
