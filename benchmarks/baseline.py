"""Train the paper's model and ours on the same frames for the same time: `python -m benchmarks.baseline`."""

from __future__ import annotations

import argparse
import itertools
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from random import Random

import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits

from benchmarks.results import DOCS, SEED, publish
from bt_exec.models import baseline
from bt_exec.models.batch import Batch
from bt_exec.models.losses import score
from bt_exec.models.network import Network
from bt_exec.models.questions import Example, Head, Question
from bt_exec.models.training import descend, make_optimisers, quickest_type
from bt_exec.robot.kinematics import Pose, nearest_turn, solve
from bt_exec.robot.observation import Array
from bt_exec.sims.blocks.trials import skill_trial
from bt_exec.sims.randomised import as_seen
from bt_exec.vision.clouds import Cloud

HEADS = (Head("grasp", symmetry=4), Head("on_top"))
TYPE = quickest_type(torch.device("cpu"))


@dataclass(frozen=True)
class Sample:
    """One block in one frame, as each model reads it."""

    example: Example
    scene: Array
    joints: Array
    expert: Array  # joint angles at the grasp
    grasp: Pose
    on_top: bool


def samples(seeds: range) -> Iterator[Sample]:
    for seed in seeds:
        random, points = Random(f"trial {seed}"), np.random.default_rng(seed)
        for moment in skill_trial(random, None):
            observation, cloud = moment.observation, Cloud.of(moment.observation)
            crops = cloud.crops()
            for x in random.sample(list(crops), min(2, len(crops))):
                grasp, on_top = (
                    as_seen(moment.shown.grasp(x), moment.camera, observation.camera),
                    moment.shown.on_top(x),
                )
                bearing = float(np.arctan2(grasp.position[1], grasp.position[0]))
                expert = solve(
                    moment.now.snapshot.body, replace(grasp, yaw=nearest_turn(grasp.yaw, bearing, symmetry=4))
                )
                if expert is not None and moment.now.snapshot.held is None:
                    answers = [(Question("grasp", [crops[x]]), grasp), (Question("on_top", [crops[x]]), on_top)]
                    scene = baseline.scene_points(cloud, [list(observation.ids).index(x)], points)
                    example = Example(observation.camera.heading, answers)
                    yield Sample(example, scene, moment.now.snapshot.joints, expert, grasp, on_top)


def train(network: torch.nn.Module, loss: Callable[[], torch.Tensor], seconds: float) -> int:
    """Returns the steps taken in so much processor time."""
    optimisers, began = make_optimisers(network), time.process_time()
    for step in itertools.count():
        if (spent := (time.process_time() - began) / seconds) >= 1:
            break
        descend(network, optimisers, loss(), step, spent)
    return step


def theirs(training: list[Sample], held_out: list[Sample], seconds: float) -> list[str]:
    network, random, size = baseline.SceneNetwork(), Random(0), 32
    usual = torch.tensor(np.mean([sample.expert for sample in training], axis=0), dtype=torch.float32)

    def column(batch: list[Sample], name: str) -> torch.Tensor:
        return torch.from_numpy(np.array([getattr(sample, name) for sample in batch], np.float32))

    def loss() -> torch.Tensor:
        batch = random.sample(training, size)
        output = network(column(batch, "scene"), column(batch, "joints"), TYPE)
        truth = binary_cross_entropy_with_logits(output[:, 7], column(batch, "on_top"))
        return 30 * baseline.skill_loss(usual + output[:, :7], column(batch, "expert")) + truth

    seen = train(network, loss, seconds) * size
    with torch.no_grad():
        output = torch.cat([network(column([each], "scene"), column([each], "joints")) for each in held_out])
    positions = baseline.hand_poses(usual + output[:, :7])[:, :3, 3].numpy()
    return _row("The paper's: 2,000 scene points to joints", network, seen, positions, output[:, 7] > 0, held_out)


def ours(training: list[Sample], held_out: list[Sample], seconds: float) -> list[str]:
    network, random, size = Network(HEADS), Random(0), 128

    def loss() -> torch.Tensor:
        batch = Batch.of([sample.example for sample in random.sample(training, size)], HEADS)
        return sum(score(network.heads[name], out, batch).loss for name, out in network(batch, TYPE).items()) / size

    seen = train(network, loss, seconds) * size
    answers = [network.ask(each.example.heading, [asked for asked, _ in each.example.answers]) for each in held_out]
    positions = [estimate.pose.position for each in answers for estimate in each.poses.values()]
    on_top = [probability > 0.5 for each in answers for probability in each.truths.values()]
    return _row("Ours: 192 points about the block to a pose", network, seen, positions, on_top, held_out)


def _row(
    name: str, network: torch.nn.Module, seen: int, positions: object, on_top: object, held_out: list[Sample]
) -> list[str]:
    errors = np.linalg.norm(np.array(positions) - [sample.grasp.position for sample in held_out], axis=1) * 1000
    right = np.mean(np.asarray(on_top) == [sample.on_top for sample in held_out])
    size = sum(weight.numel() for weight in network.parameters())
    return [
        name,
        f"{size / 1000:.0f}k",
        f"{seen:,}",
        "{:.1f} / {:.1f} mm".format(*np.percentile(errors, (50, 95))),
        f"{right:.1%}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=600)
    parser.add_argument("--seconds", type=float, default=150, help="of training for each model, on one thread")
    options = parser.parse_args()
    torch.set_num_threads(1)
    torch.manual_seed(0)
    training, held_out = (
        list(samples(range(options.trials))),
        list(samples(range(SEED, SEED + options.trials // 6))),
    )
    print(f"{len(training)} samples, and {len(held_out)} held out")
    header = ["Model", "Parameters", "Samples seen", "Grasp error, median / 95th percentile", "`on_top` right"]
    rows = [model(training, held_out, options.seconds) for model in (theirs, ours)]
    publish("baseline", [header, *rows], DOCS / "results.md")


if __name__ == "__main__":
    main()
