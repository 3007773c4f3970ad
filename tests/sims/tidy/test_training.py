"""The labels that physics gives, and the commands that learn from them."""

from contextlib import closing
from random import Random

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bt_exec.experiments.curricula import find_curriculum
from bt_exec.models.batch import Batch
from bt_exec.models.network import Network
from bt_exec.models.storage import SHIPPED, load_model
from bt_exec.models.training import held_out_errors
from bt_exec.sims.tidy.bench import Bench, Thing
from bt_exec.sims.tidy.hand import FloatingHand
from bt_exec.sims.tidy.solids import Solid, box, cylinder


@pytest.mark.parametrize(
    ("grasp", "holds"),
    [
        ((0.5, 0, 0.02, 0, 0, 0.07), True),
        ((0.5, 0, 0.02, 0, 0.6, 0.07), True),
        ((0.5, 0, 0.02, np.pi / 2, 0, 0.08), False),  # along its length
        ((0.5, 0, 0.07, 0, 0, 0.07), False),  # above it
        ((0.59, 0, 0.02, 0, 0, 0.07), False),  # by its very end, about which it swings
    ],
)
def test_physics_labels_a_grasp_of_a_heavy_bar(grasp, holds):
    with closing(Bench()) as bench:
        bar = bench.add(Thing(Solid.of([box((0.2, 0.04, 0.04))]), 0.5), (0.5, 0), Rotation.identity())
        bench.settle()
        assert FloatingHand(bench).holds(bar, np.array(grasp), Random(0)) == holds


@pytest.mark.parametrize(("model", "head"), [("tidy", "on"), ("grasp", "holds")])
def test_the_shipped_networks_answer_fresh_trials(model, head):
    curriculum = find_curriculum(model)
    examples = [example for seed in range(300_000, 300_003) for example in curriculum.trial(seed, SHIPPED)]
    network = load_model(curriculum.network or Network, None, curriculum.name, curriculum.heads)
    errors = held_out_errors(network, [Batch.of(examples, curriculum.heads)])[head]
    assert errors["questions"] > 30 and errors["wrong"] < 0.25


@pytest.mark.parametrize("yaw", [0, 0.8])
def test_a_rod_stops_rolling_whichever_way_it_lies(yaw):
    with closing(Bench()) as bench:
        rod = bench.add(
            Thing(Solid.of([cylinder(0.0075, 0.06)]), 0.07), (0, 0), Rotation.from_euler("xz", [np.pi / 2, yaw])
        )
        way = 0.2 * np.array([np.cos(yaw), np.sin(yaw), 0])
        bench.sim.resetBaseVelocity(rod, way, np.cross((0, 0, 1), way) / 0.0075)
        assert bench.settle(4.0) and np.linalg.norm(bench.pose(rod)[:2, 3]) < 0.5
