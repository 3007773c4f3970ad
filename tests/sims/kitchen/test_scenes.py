"""The kitchen's `scene:` and `disturbances:` keys, and the plans that its domain gives."""

import math

import pytest

from bt_exec import TaskError, load_task
from bt_exec.planning import find_plan
from bt_exec.sims import start_state
from bt_exec.sims.kitchen.scene import draw_scene

OPENING = ["approach_handle", "cage", "grasp", "pull", "release_handle", "back_off"]
STOWING = ["approach", "cage", "grasp", "lift", "move_over", "lower", "release", "back_off"]
SHUTTING = ["approach_handle", "cage", "grasp", "push", "release_handle", "back_off"]


def task_with(folder, text):
    (folder / "task.yaml").write_text(f"domain: kitchen\nobjects: {{item: [sugar, can]}}\ngoal: [drawer_open]\n{text}")
    return load_task(folder / "task.yaml")


@pytest.mark.parametrize(
    ("name", "skills"),
    [
        ("open-drawer", OPENING),
        ("put-away", OPENING + STOWING + SHUTTING),
        ("put-away-both", OPENING + STOWING * 2 + SHUTTING),
    ],
)
def test_plans_use_the_papers_operators(name, skills):
    task = load_task(name)
    assert [step.skill for step in find_plan(task, start_state(task, 0))] == skills


def test_the_seed_draws_everything_that_is_left_open(tmp_path):
    task = task_with(tmp_path, "")
    scenes = [draw_scene(task, seed) for seed in range(50)]
    for drawn in zip(*((s.cabinet, s.opening, s.hand, *s.items.values()) for s in scenes), strict=True):
        assert len(set(drawn)) == len(scenes)
    for scene in scenes:
        sugar, can = scene.items["sugar"], scene.items["can"]
        assert (sugar.shape, can.shape) == ("sugar", "can") and math.dist(sugar.spot, can.spot) >= 0.18
        assert scene.cabinet.leaves_room(sugar.spot) and scene.cabinet.leaves_room(can.spot)


def test_put_away_draws_both_shapes():
    task = load_task("put-away")
    assert {draw_scene(task, seed).items["grocery"].shape for seed in range(10)} == {"sugar", "can"}


def test_a_random_cabinet_makes_room_for_the_places_that_are_given(tmp_path):
    task = task_with(tmp_path, "scene: {place: {can: [0.5, 0.12]}}")
    assert all(draw_scene(task, seed).cabinet.leaves_room((0.5, 0.12), margin=0.09) for seed in range(30))


def test_init_may_describe_the_scene(tmp_path):
    scene = draw_scene(task_with(tmp_path, "init: [in_drawer(can), on_counter(sugar), drawer_open]"), 0)
    assert scene.items["can"].stowed and not scene.items["sugar"].stowed and scene.opening > 0.22


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("scene: {towers: []}", "unknown key 'towers'"),
        ("scene: {opening: ajar}", "unknown opening 'ajar'"),
        ("scene: {opening: 0.5}", "from 0 to 0.27"),
        ("scene: {in_drawer: [suger]}", "did you mean 'sugar'"),
        ("scene: {in_drawer: [can], place: {can: [0.5, 0.3]}}", "can is in the drawer"),
        ("scene: {place: {can: [0.5, -0.2]}}", "in the way of the cabinet"),
        ("scene: {place: {can: [0.5, 0.3], sugar: [0.5, 0.25]}}", "too near can"),
        ("scene: {cabinet: {degrees: 90}}", "'at' is missing"),
        ("scene: {cabinet: {at: [0.3, 0], degrees: 180}}", "meet the robot's base"),
        ("scene: {cabinet: {at: [0.9, -0.3]}}", "the arm works from"),
        ("scene: {camera: {eye: [0.5, -1, 0.7]}}", "behind the cabinet"),
        ("scene: {opening: shut}\ninit: [drawer_open]", "'init' says drawer_open"),
        ("disturbances: [{at: 1, topple: can}]", "unknown key 'topple'"),
        ("disturbances: [{at: 1, shut: can}]", "unknown object 'can'"),
        ("disturbances: [{at: 1, move: can, to: [0.5, -0.4]}]", "in the way of the cabinet"),
    ],
)
def test_mistakes_get_file_line_and_cause(text, cause, tmp_path):
    with pytest.raises(TaskError, match=f"task.yaml:4: .*{cause}"):
        start_state(task_with(tmp_path, text), 0)
