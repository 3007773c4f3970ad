"""robosuite's tasks, mostly where robosuite is not installed. Whole episodes are in the folder beside this."""

import importlib.util
import sys
from contextlib import closing

import numpy as np
import pytest

from bt_exec.planning import builtin_tasks, find_plan, load_task
from bt_exec.sims import Setup, open_world, start_state
from bt_exec.sims.robosuite.making import make, step
from bt_exec.sims.robosuite.scene import read_scene

COUNTS = {"lift": 1, "bread": 1, "can": 1, "milk": 1, "cereal": 1, "can-bread": 2, "cereal-milk": 2, "groceries": 4}
installed = pytest.mark.skipif(importlib.util.find_spec("robosuite") is None, reason="needs robosuite's environment")


def test_it_plans_without_the_extra_and_says_how_to_get_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "robosuite", None)
    assert "(stack cubea cubeb)" in cli("plan", "robosuite-stack").stdout.lower()
    run = cli("run", "robosuite-stack")
    assert run.returncode == 2 and "make demo-robosuite" in run.stderr and "Traceback" not in run.stderr


@pytest.mark.parametrize("flags", [["--arm", "xarm6"], ["--disturb"], ["--skills", "expert"]])
def test_flags_that_would_change_robosuite_are_refused(flags, cli):
    run = cli("run", "robosuite-stack", *flags)
    assert run.returncode == 2 and flags[0] in run.stderr


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("agentview ", "front ", "did you mean 'frontview'"), ("on(cubeA, cubeB)", "on(cubeB, cubeA)", "its own test")],
)
def test_a_task_that_robosuite_would_not_judge_is_refused(old, new, cause, cli, tmp_path):
    (tmp_path / "task.yaml").write_text(builtin_tasks()["robosuite-stack"].read_text().replace(old, new))
    run = cli("check", tmp_path / "task.yaml")
    assert run.returncode == 2 and cause in run.stderr


@pytest.mark.parametrize(("name", "count"), COUNTS.items())
def test_each_object_gets_two_steps_of_the_plan_and_a_thousand_of_control(name, count):
    task = load_task(f"robosuite-{name}")
    assert len(find_plan(task, start_state(task, 0))) == 2 * count
    assert read_scene(task, None)[0].steps == 1000 * count


def test_the_goals_may_be_in_any_order_but_each_grocery_has_its_own_bin(cli, tmp_path):
    start = builtin_tasks()["robosuite-can-bread"].read_text().partition("goal:")[0]
    (tmp_path / "task.yaml").write_text(start + "goal:\n- in(bread, bread_bin)\n- in(can, can_bin)")
    assert cli("check", tmp_path / "task.yaml").returncode == 0
    (tmp_path / "task.yaml").write_text(start + "goal:\n- in(bread, can_bin)\n- in(can, bread_bin)")
    assert "in(can, can_bin) and in(bread, bread_bin)" in cli("check", tmp_path / "task.yaml").stderr


@installed
def test_our_step_is_robosuites_to_the_last_bit():
    with closing(make("PickPlace", 1, False)) as ours, closing(make("PickPlace", 1, False)) as theirs:
        action, random = np.append(ours.sim.data.qpos[:7], 0), np.random.default_rng(0)
        for _ in range(40):  # down into the bin, and hard enough for the motors' limits
            action = np.append(action[:7] + random.normal((0, 0.03, 0, 0, 0, 0, 0), 0.1), random.integers(-1, 2))
            step(ours, action)
            theirs.step(action)
            assert np.array_equal(ours.sim.data.qpos, theirs.sim.data.qpos)


@installed
@pytest.mark.parametrize("name", ["can", "cereal-milk"])
def test_an_item_counts_just_where_its_region_is_and_nothing_haunts_the_bins(name):
    with closing(open_world(load_task(f"robosuite-{name}"), 300_000, Setup())) as world:
        seen, sim = world.observe(), world.environment.sim
        assert set(np.unique(seen.masks)) == {0, *seen.ids.values()}
        assert np.ptp(seen.depth[120, 180:205]) < 0.002  # the floor of a compartment
        for item, position in world.positions().items():
            assert not world.judge()
            joint, (low, high) = f"{item.title()}_joint0", np.array(world.regions()[f"{item}_bin"])
            origin = sim.data.get_joint_qpos(joint)[:3] - position
            spots = [(low - 0.001, False), (low + 0.001, True), (high + 0.001, False), (high - 0.001, True)]
            for spot, counts in (*spots, ((low + high) / 2, True)):
                sim.data.set_joint_qpos(joint, [*(origin + np.append(spot[:2], low[2] + 0.076)), 1, 0, 0, 0])
                sim.forward()
                assert world.holds("in", item, f"{item}_bin") is counts
        assert world.judge() and world.holds("clear", item) is None
