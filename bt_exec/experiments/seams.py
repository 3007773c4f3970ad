"""Train the segmenter's network: python -m bt_exec.experiments.seams FOLDER

It writes FOLDER/seams.safetensors. The frames are kept there too, so a run that was killed carries on.
"""

from __future__ import annotations

import argparse
import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import torch
from torch import nn

from bt_exec.experiments.pool import map_jobs
from bt_exec.files import write_atomic
from bt_exec.models.storage import write_tensors
from bt_exec.models.training import descend, make_optimisers
from bt_exec.robot.observation import Array, Observation
from bt_exec.sims import clutter
from bt_exec.vision.segmentation import merging
from bt_exec.vision.segmentation.cues import CUES
from bt_exec.vision.segmentation.ground import find_ground
from bt_exec.vision.segmentation.patches import Patches
from bt_exec.vision.segmentation.picture import Darkroom
from bt_exec.vision.segmentation.seams import Seams
from bt_exec.vision.table import Plane

VERSION = 1  # of a shard
_SHARD, _VIEWS = 40, 6  # scenes, and the views of each
_ROUNDS = 3  # the truth joins the patches in the first, and the last round's network in each later one
_BATCH = 1024
_IDS = 16  # more than a scene has things; the last stands for its furniture

Weights = dict[str, Array]


@dataclass(frozen=True, eq=False)
class Lesson:
    """One frame."""

    seams: Seams
    pixels: Array  # (P, _IDS): how many of each patch's show each thing


def lesson_of(frame: Observation) -> Lesson | None:
    """Of a frame with true masks, whose table is at z = 0."""
    picture, pose = Darkroom().develop(frame), frame.camera.pose
    if (ground := find_ground(picture, Plane(pose[2, :3], -pose[:3, 3] @ pose[:3, :3]), armed=False)) is None:
        return None
    patches = Patches.of(picture, ground, ground.standing())
    pixels, inside = np.zeros((len(patches.sizes), _IDS)), patches.labels >= 0
    np.add.at(
        pixels, (patches.labels[inside], frame.masks[:: picture.step, :: picture.step][inside].clip(0, _IDS - 1)), 1
    )
    return Lesson(Seams.of(patches, np.ones(len(pixels), bool)), pixels)


def examples_of(lesson: Lesson, weights: Weights | None, random: np.random.Generator) -> Array:
    """(N, CUES + 2): the cues of some of the seams that a merge meets, whether each is in one thing, and its weight."""
    network, rows = weights and merging.network(weights), [np.empty((0, CUES + 2))]

    def judge(cues: Array, ends: Array, regions: Array) -> Array:
        pixels = np.zeros_like(lesson.pixels)
        np.add.at(pixels, regions, lesson.pixels)
        things, least = pixels.argmax(axis=1)[ends], pixels.sum(axis=1)[ends].min(axis=1)
        same, worth = things[:, 0] == things[:, 1], np.minimum(least, 1500) ** 0.6 / 10
        if network:
            odds = network(cues, ends, regions)
        else:
            odds = 4.0 * same - 1.5 + random.normal(0, 1, len(same)) * (1 + same)
        chance = np.minimum(worth * np.where(same & (odds > 3), 0.12, 0.4), 1.0)
        chosen = (random.random(len(same)) < chance) & ~(same & np.isin(things[:, 0], (0, _IDS - 1)))
        rows.append(np.column_stack([cues[chosen], same[chosen], (worth / chance)[chosen]]))
        return np.asarray(odds if network else np.where(same, odds, -1.0))

    merging.merge(lesson.seams, judge)
    return np.vstack(rows).astype(np.float16)


def fit(examples: Array, steps: int) -> Weights:
    """A new network. The cues are standardised for it, and that is then folded into its first layer."""
    torch.manual_seed(0)
    first, table = nn.Linear(CUES, 128), torch.tensor(examples)
    network = nn.Sequential(first, nn.ReLU(), nn.Linear(128, 64), nn.ReLU(), nn.Linear(64, 1))
    some, optimisers = table[:: len(table) // 100_000 + 1, :CUES].float(), make_optimisers(network)
    mean, spread = some.mean(dim=0), some.std(dim=0) + 1e-3
    for step in range(steps):
        batch = table[torch.randint(len(table), (_BATCH,))].float()
        odds = network((batch[:, :CUES] - mean) / spread + 0.05 * torch.randn(_BATCH, CUES))[:, 0]
        loss = nn.functional.binary_cross_entropy_with_logits(odds, batch[:, CUES], batch[:, CUES + 1])
        descend(network, optimisers, loss, step, step / steps)
    with torch.no_grad():
        first.bias.sub_(first.weight.div_(spread) @ mean)
    return {name: tensor.numpy() for name, tensor in network.state_dict().items()}


def train(folder: Path, scenes: int, steps: int, jobs: int | None = None) -> Path:
    """Make whichever shards are missing, train, and write the weights."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"frames-{number:04}.npz" for number in range(-(-scenes // _SHARD))]
    for number, shard in map_jobs(_shard, [n for n, path in enumerate(paths) if not path.exists()], workers=jobs):
        write_atomic(paths[number], shard)
    weights, examples = None, list[Array]()
    for round_ in range(_ROUNDS):
        work = partial(_examples, paths, round_, weights)
        examples += [rows for _, rows in sorted(map_jobs(work, range(0, len(paths), 1 if round_ else 3), workers=jobs))]
        weights = fit(np.vstack(examples), steps if round_ == _ROUNDS - 1 else steps // 4)
        print(f"round {round_}: {sum(map(len, examples))} seams", flush=True)
    assert weights is not None
    write_tensors(
        path := folder / merging.WEIGHTS.name, {name: torch.tensor(each) for name, each in weights.items()}, {}
    )
    return path


def _shard(number: int) -> bytes:
    frames = (frame for seed in range(number * _SHARD, (number + 1) * _SHARD) for frame in clutter.frames(seed, _VIEWS))
    arrays, buffer = {"version": np.array(VERSION)}, io.BytesIO()
    for index, lesson in enumerate(filter(None, map(lesson_of, frames))):
        arrays |= {f"{index}/{name}": each for name, each in (vars(lesson.seams) | {"pixels": lesson.pixels}).items()}
    np.savez(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()


def _lessons(path: Path) -> Iterator[Lesson]:
    with np.load(path, allow_pickle=False) as file:
        if file["version"] != VERSION:
            raise SystemExit(f"{path}: the frames have format {file['version']}; delete them, and they are made again")
        for index in range(len(file.files) // 5):
            *parts, pixels = (file[f"{index}/{name}"] for name in ("regions", "ends", "sums", "view", "pixels"))
            yield Lesson(Seams(*parts), pixels)


def _examples(paths: Sequence[Path], round_: int, weights: Weights | None, number: int) -> Array:
    random = np.random.default_rng([round_, number])
    return np.vstack([examples_of(lesson, weights, random) for lesson in _lessons(paths[number])])


if __name__ == "__main__":
    from bt_exec.experiments import seams  # so that workers can import what they are given

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--scenes", type=int, default=3200)
    parser.add_argument("--steps", type=int, default=32_000)
    parser.add_argument("--jobs", type=int)
    print(f"Wrote {seams.train(**vars(parser.parse_args()))}")
