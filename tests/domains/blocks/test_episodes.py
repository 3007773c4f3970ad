"""Whole episodes in the blocks world. Success rates are in benchmarks/; these check that each path works."""

import json
import re
from contextlib import closing

import pytest

from bt_exec import Executor, load_task
from bt_exec.domains.blocks import bindings
from bt_exec.experiments.episode import Settings, run_chain, run_episode
from bt_exec.robot import load_body
from bt_exec.robot.kinematics import Pose
from bt_exec.sims import Setup, open_world
from tests.robot import arms

SEED = 300_000


def task_with(folder, text, blocks="red, green, blue", goal="on(green, red), on(blue, green)"):
    (folder / "task.yaml").write_text(f"domain: blocks\nobjects: {{block: [{blocks}]}}\ngoal: [{goal}]\n{text}\n")
    return load_task(folder / "task.yaml")


def skills(episode):
    return [step.partition("(")[0] for step in episode.steps]


def test_run_stack_builds_the_tower(cli):
    run = cli("run", "stack", "--seed", SEED, "--json")
    episode = json.loads(run.stdout)
    heights = [episode["final_positions"][name][2] for name in ("red", "green", "blue", "yellow")]
    assert (run.returncode, episode["success"], len(episode["steps"])) == (0, True, 6)
    assert heights == pytest.approx([0.025, 0.075, 0.125, 0.175], abs=0.002)


@pytest.mark.parametrize(
    ("arm", "height"), [("panda", -0.3), ("fr3", 0.2), ("xarm6", -0.11), ("offset_wrist", 0.1), ("endless", -0.02)]
)
def test_any_arm_stacks_on_any_table_with_the_shipped_weights(arm, height, cli, tmp_path):
    arm = getattr(arms, arm)(tmp_path) if hasattr(arms, arm) else arm
    task_with(tmp_path, f"scene: {{table_height: {height}}}", "red, green", "on(green, red)")
    run = cli("run", tmp_path / "task.yaml", "--arm", arm, "--seed", SEED, "--json")
    episode = json.loads(run.stdout)
    top, hand = episode["final_positions"]["green"], Pose.of(episode["final_joints"], load_body(arm))
    assert (run.returncode, episode["believed"], episode["retries"]) == (0, True, 0)
    assert top[2] == pytest.approx(height + 0.075, abs=0.002) and hand.position[2] > top[2] + 0.03


def test_one_seed_gives_one_result_under_noise_and_disturbance():
    settings = Settings(setup=Setup(noise="harsh", disturb=True))
    first, second = (run_episode(load_task("stack"), SEED, settings) for _ in range(2))
    assert first == second
    assert first.success and len(first.disturbances) == 2 and first.camera_error_mm > 0


def test_reorder_carries_on_to_a_new_order():
    first, second = run_chain(load_task("reorder"), [SEED, SEED + 1], Settings("backtrack"))
    assert first.success and second.success and first.goal != second.goal
    assert {len(first.steps), len(second.steps)} <= {8, 10, 12}


def test_recover_pulls_and_singulates():
    episode = run_episode(load_task("recover"), SEED)
    assert episode.success and {"pull", "singulate"} <= set(skills(episode))


@pytest.mark.parametrize(
    "disturbance",
    [
        "{at: 0.8, move: green, to: [0.45, 0.3]}",
        "{when: in_hand(green), delay: 0.5, drop: green}",
        "{when: on(green, red), topple: green}",
    ],
)
def test_each_written_disturbance_fires_once_and_is_overcome(disturbance, tmp_path):
    episode = run_episode(task_with(tmp_path, f"disturbances: [{disturbance}]"), SEED)
    assert episode.success and len(episode.disturbances) == 1


def test_without_recovery_a_toppled_tower_is_a_failure_that_the_tree_knows_of(tmp_path):
    task = task_with(tmp_path, "disturbances: [{when: on(blue, green), topple: green}]")
    episode = run_episode(task, SEED, Settings(max_retries=0, max_replans=0))
    assert not episode.success and not episode.believed


def test_a_block_hidden_from_the_start_is_found(tmp_path):
    scene = "scene: {towers: [[a, b, c]], place: {a: [0.58, 0], d: [0.44, 0]}, camera: {eye: [1.3, 0, 0.4]}}"
    task = task_with(tmp_path, scene, "a, b, c, d", "on(d, b)")
    with closing(open_world(task, SEED, Setup())) as world:
        assert not (world.observe().masks == world.ids["d"]).any()
    assert run_episode(task, SEED).success


def test_a_block_beyond_the_arms_reach_is_left_alone(tmp_path):
    episode = run_episode(task_with(tmp_path, "scene: {place: {green: [0.84, 0]}}"), SEED, Settings(max_replans=0))
    assert not episode.success
    assert re.search(r"green is out of reach: 0.84 m .* = -?0.00 m, panda works from 0.30 to 0.78 m", episode.reason)
    assert episode.final_positions["green"][:2] == pytest.approx([0.84, 0], abs=0.001)


@pytest.mark.parametrize("truthful", [{"skills": "expert"}, {"predicates": "oracle"}])
def test_shuffled_weights_fail(truthful, shuffled):
    settings = Settings(max_retries=1, max_replans=1, setup=Setup(weights=shuffled("blocks"), **truthful))
    assert not run_episode(load_task("stack"), SEED, settings).success


def test_the_learned_bindings_need_only_observations_and_an_arm(tmp_path):
    task = task_with(tmp_path, "")
    with closing(open_world(task, SEED, Setup("oracle", "expert"))) as world:
        calls = {name: staticmethod(getattr(world.stage.arm, name)) for name in ("follow", "open", "close", "halt")}
        assert (
            Executor(task, observe=world.observe, clock=world.time, **bindings(type("Arm", (), calls)())).run().success
        )
        assert world.judge()


def test_gui_explains_that_there_is_no_display(cli, monkeypatch):
    monkeypatch.setattr("sys.platform", "linux")
    monkeypatch.delenv("DISPLAY", raising=False)
    run = cli("run", "stack", "--gui")
    assert run.returncode == 2 and "needs a display" in run.stderr
