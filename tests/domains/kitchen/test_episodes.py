"""Whole episodes in the kitchen. Success rates are in benchmarks/; these check that each path works."""

from contextlib import closing
from pathlib import Path

import pytest

from bt_exec import Executor, load_task
from bt_exec.domains.kitchen import bindings
from bt_exec.experiments.episode import Settings, run_episode
from bt_exec.sims import Setup, open_world

SEED = 200_000
FIGURE_6 = Path(__file__).parents[3] / "benchmarks" / "kitchen.yaml"


def task_with(folder, text, goal, items="can"):
    (folder / "task.yaml").write_text(f"domain: kitchen\nobjects: {{item: [{items}]}}\ngoal: [{goal}]\n{text}\n")
    return load_task(folder / "task.yaml")


def test_both_are_put_away_despite_noise_a_moved_item_and_a_shut_drawer():
    episode = run_episode(load_task(FIGURE_6), SEED, Settings(setup=Setup(noise="harsh")))
    assert episode.success and episode.believed and len(episode.disturbances) == 2
    assert episode.steps.count("grasp(sugar)") == 2 and "pull" in episode.steps
    assert sorted(episode.unconfirmed) == ["in_drawer(can)", "in_drawer(sugar)"]


def test_an_item_believed_to_be_in_the_shut_drawer_is_taken_out(tmp_path):
    task = task_with(tmp_path, "init: [in_drawer(can), drawer_shut]", "on_counter(can)")
    episode = run_episode(task, SEED, Settings("backtrack"))
    assert episode.success and not episode.unconfirmed
    assert episode.final_positions["can"][2] == pytest.approx(0.041, abs=0.002)


def test_another_arm_puts_an_item_away_on_a_lower_counter(tmp_path):
    task = task_with(tmp_path, "scene: {table_height: -0.1, opening: open}", "in_drawer(can), drawer_shut")
    episode = run_episode(task, SEED, Settings(setup=Setup(arm="xarm6")))
    assert episode.success and episode.final_positions["can"][2] == pytest.approx(-0.1 + 0.063, abs=0.003)


def test_an_item_that_is_taken_out_of_sight_is_not_believed_in_the_open_drawer(tmp_path):
    text = "init: [in_drawer(can), drawer_open]\ndisturbances: [{at: 0.5, move: can, to: [1.05, 0.75]}]"
    episode = run_episode(task_with(tmp_path, text, "in_drawer(can), drawer_shut"), SEED, Settings(max_replans=0))
    assert episode.disturbances and not episode.believed


def test_the_learned_bindings_need_only_observations_and_an_arm():
    task = load_task("open-drawer")
    with closing(open_world(task, SEED, Setup("oracle", "expert"))) as world:
        calls = {name: staticmethod(getattr(world.stage.arm, name)) for name in ("follow", "open", "close", "halt")}
        arm = type("Arm", (), calls)()
        assert Executor(task, observe=world.observe, clock=world.time, **bindings(arm)).run().success
        assert world.judge()


@pytest.mark.parametrize("truthful", [{"skills": "expert"}, {"predicates": "oracle"}])
def test_shuffled_weights_fail(truthful, shuffled):
    settings = Settings(max_retries=0, max_replans=0, setup=Setup(weights=shuffled("kitchen"), **truthful))
    assert not run_episode(load_task("open-drawer"), SEED, settings).success
