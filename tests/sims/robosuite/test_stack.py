"""Real episodes of robosuite's Stack. `make test-robosuite` runs these, in an environment that has it."""

import json
from contextlib import closing

import numpy as np
import pytest
from PIL import Image

from bt_exec import Executor, load_task
from bt_exec.domains.blocks import bindings
from bt_exec.experiments.episode import Settings, run_episode
from bt_exec.sims import Setup, open_world
from bt_exec.trees.trace import read_trace
from bt_exec.vision.clouds import Cloud
from tests.sims.robosuite.plain_adapter import PlainAdapter

SEED = 300_000


def test_run_stacks_the_cubes_and_records_it_and_eval_agrees(command, tmp_path):
    files = {"--report": tmp_path / "run.html", "--video": tmp_path / "run.gif", "--trace": tmp_path / "run.jsonl"}
    run = command(
        "run", "robosuite-stack", "--seed", SEED, "--json", *(word for pair in files.items() for word in pair)
    )
    assert run.returncode == 0 and "Traceback" not in run.stderr, run.stderr
    episode = json.loads(run.stdout)
    top, base = (episode["final_positions"][name] for name in ("cubeA", "cubeB"))
    assert episode["success"] and episode["believed"] and len(episode["final_joints"]) == 7
    assert (top[2], base[2]) == pytest.approx((-0.112 + 0.07, -0.112 + 0.025), abs=0.002)
    assert top[:2] == pytest.approx(base[:2], abs=0.01)
    assert "cubeA" in files["--report"].read_text() and Image.open(files["--video"]).n_frames > 10
    truths = {atom for record in read_trace(files["--trace"]) for atom in record.get("truth", ())}
    assert truths == {"on(cubeA, cubeB)"}

    results = json.loads(command("eval", "robosuite-stack", "--seed", SEED, "--episodes", 2, "--json").stdout)
    assert results["runs"][0]["final_positions"] == episode["final_positions"] != results["runs"][1]["final_positions"]


def test_the_frames_put_the_table_and_the_cubes_where_robosuite_has_them():
    with closing(open_world(load_task("robosuite-stack"), SEED, Setup())) as world:
        cloud, positions = Cloud.of(world.observe()), world.positions()
        assert not world.judge()
    for points, name, side in zip(cloud.objects(), positions, (0.04, 0.05), strict=True):
        assert points[:, 2].max() == pytest.approx(-0.112 + side, abs=0.002)
        assert np.linalg.norm(points - positions[name], axis=1).max() < side * 0.87


@pytest.mark.parametrize("task", ["robosuite-stack", "robosuite-lift"])
def test_the_cubes_are_found_in_robosuites_own_colour(task):
    episode = run_episode(load_task(task), SEED, Settings(setup=Setup(masks="found")))
    assert episode.success and episode.believed


def test_shuffled_weights_fail(shuffled):
    settings = Settings(max_retries=0, max_replans=0, setup=Setup(weights=shuffled("blocks")))
    assert not run_episode(load_task("robosuite-stack"), SEED, settings).success


def test_the_bindings_work_through_a_plainer_adapter():
    robot = PlainAdapter(SEED)
    with closing(robot.environment):
        assert Executor(load_task("robosuite-stack"), observe=robot.observe, clock=robot.time, **bindings(robot)).run()
        robot.advance(20)
        assert robot.environment._check_success()
