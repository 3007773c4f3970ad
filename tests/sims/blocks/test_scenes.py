"""The `scene:`, `noise:` and `disturbances:` keys."""

import itertools
import math
from random import Random

import pytest

from bt_exec import TaskError, load_task
from bt_exec.planning import find_plan
from bt_exec.robot.workspace import Workspace
from bt_exec.sims import start_state
from bt_exec.sims.blocks.scene import draw_scene
from bt_exec.sims.blocks.spots import random_spot
from bt_exec.sims.noise import LEVELS, read_noise


def task_with(folder, text):
    (folder / "task.yaml").write_text(
        f"domain: blocks\nobjects: {{block: [red, green]}}\ngoal: [on(green, red)]\n{text}"
    )
    return load_task(folder / "task.yaml")


def test_blocks_are_scattered_as_the_benchmark_says():
    for seed in range(100):
        spots = [tower.spot for tower in draw_scene(load_task("stack"), seed).towers]
        assert all(0.35 <= x <= 0.65 and abs(y) <= 0.22 for x, y in spots)
        assert min(itertools.starmap(math.dist, itertools.combinations(spots, 2))) >= 0.12


@pytest.mark.parametrize(("arm", "height"), [("panda", -0.3), ("xarm6", 0), ("xarm6", 0.2)])
def test_the_scatter_follows_the_arm_and_the_table(arm, height, tmp_path):
    task = task_with(tmp_path, f"scene: {{table_height: {height}, outside: [red]}}")
    for scene in (draw_scene(task, seed, arm) for seed in range(50)):
        red, green = (math.hypot(*tower.spot) for tower in scene.towers)
        assert scene.space.nearest < green < scene.space.farthest < red < scene.space.reach < 0.7


@pytest.mark.parametrize("space", [Workspace(0, 0.35, 1.13, 1.26, 0.6), Workspace(0.2, 0.16, 0.33, 0.4, 0.16)])
def test_a_very_long_or_short_arm_gets_its_blocks_on_the_table_and_near_the_cameras_aim(space):
    for x, y in (random_spot(space, Random(seed)) for seed in range(200)):
        assert space.nearest < math.hypot(x, y) < space.farthest and 0.25 <= x <= 0.7


def test_the_tallest_tower_follows_them_too(tmp_path):
    text = "domain: blocks\nobjects: {block: [a, b, c, d, e, f]}\ngoal: [on(a, b)]\n"
    (tmp_path / "task.yaml").write_text(text + "scene: {table_height: 0.2, towers: [[a, b, c, d, e, f]]}")
    assert len(draw_scene(load_task(tmp_path / "task.yaml"), 0).towers) == 1
    with pytest.raises(TaskError, match=r"0.3 m tall; the most is 0.28"):
        draw_scene(load_task(tmp_path / "task.yaml"), 0, "xarm6")


def test_reorder_takes_8_10_or_12_steps():
    task = load_task("reorder")
    assert {len(find_plan(task, start_state(task, seed))) for seed in range(40)} == {8, 10, 12}


def test_a_bottom_block_brings_its_tower(tmp_path):
    task = task_with(tmp_path, "scene: {towers: [[green, red]], place: {green: [0.76, 0]}}")
    assert [step.skill for step in find_plan(task, start_state(task, 0))][:2] == ["pull_down", "pull"]


def test_init_may_give_the_towers_but_not_contradict_the_scene(tmp_path):
    assert draw_scene(task_with(tmp_path, "init: [on(red, green)]"), 0).towers[0].blocks == ["green", "red"]
    with pytest.raises(TaskError, match=r"'init' says in_hand\(red\)"):
        draw_scene(task_with(tmp_path, "init: [in_hand(red)]"), 0)


def test_a_task_file_overrides_single_numbers_of_the_noise(tmp_path):
    noise = read_noise(task_with(tmp_path, "noise: {depth_mm: 1e1}"), "harsh")
    assert (noise.depth_mm, noise.latency) == (10, LEVELS["harsh"].latency)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("scene: {block_size: 0.09}", "too wide for the gripper"),
        ("scene: {tower: []}", "did you mean 'towers'"),
        ("scene: {towers: [[red, gren]]}", "did you mean 'green'"),
        ("scene: {towers: [[red], [red]]}", "twice"),
        ("scene: {towers: [[red, green]], place: {green: [0.5, 0]}}", "its bottom block, red"),
        ("scene: {place: {red: [0.5, 0], green: [0.51, 0]}}", "inside red"),
        ("scene: {place: {red: [50, 0]}}", "off the table"),
        ("scene: {camera: {eye: [0.5, 0, 0.1]}}", "looks nowhere"),
        ("scene: {table_height: -11}", "from -0.3 to 0.2"),
        ("scene: {table_height: 0.1, place: {red: [0.1, 0.4]}}", "off the table, which spans x 0.25"),
        ("scene: {table_height: 0.2, camera: {eye: [1, 0, 0.2]}}", "must be above the table"),
        ("simulator: gazebo", "unknown simulator 'gazebo'"),
        ("noise: {depth: 3}", "did you mean 'depth_mm'"),
        ("disturbances: [{move: red}]", "either 'at'"),
        ("disturbances: [{at: 1, drop: red, to: [0.5, 0]}]", "only with 'move'"),
        ("disturbances: [{when: in_hnd(red), drop: red}]", "did you mean 'in_hand'"),
    ],
)
def test_mistakes_get_file_line_and_cause(text, cause, tmp_path):
    with pytest.raises(TaskError, match=f"task.yaml:4: .*{cause}"):
        start_state(task_with(tmp_path, text), 0)
