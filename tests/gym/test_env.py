"""SkillEnv, as Gymnasium and an agent meet it."""

from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from bt_exec import TaskError, load_task
from bt_exec.gym import SkillEnv
from bt_exec.planning import find_plan
from bt_exec.sims import Setup, start_state

ROOT = Path(__file__).parents[2]
LAB, TOWER = ROOT / "examples" / "lab" / "task.yaml", ROOT / "benchmarks" / "tower.yaml"


def action(env, *steps, offset=(0, 0, 0)):
    """The first step scores best."""
    scores = np.full(len(env.steps), -1.0)
    for rank, step in enumerate(steps):
        scores[env.steps.index(env.task.step(step))] = 1 - rank / 10
    return np.array([*scores, *offset], np.float32)


def believed(env, observation):
    return {str(atom) for atom, value in zip(env.atoms, observation, strict=True) if value}


def rollout(env, seed, count=40):
    env.action_space.seed(0)
    seen = [env.reset(seed=seed)[0].tolist()]
    for _ in range(count):
        observation, *rest = env.step(env.action_space.sample())
        seen.append([observation.tolist(), *rest, env.reset()[1] if rest[1] or rest[2] else None])
    return seen


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("task", [LAB, "reorder", "put-away-both", "clear-table"])
def test_gymnasium_accepts_it(task):
    setup = Setup(fail_rate=0.3, noise="harsh", disturb=True)
    check_env(gymnasium.make("bt_exec/Skill-v0", task=task, setup=setup, symbolic=True).unwrapped)


def test_the_best_scored_step_that_can_start_runs_and_only_the_goal_pays():
    env = SkillEnv(LAB)
    assert believed(env, env.reset(seed=0)[0]) == {"at(blood, tray)", "at(saline, tray)"}
    observation, *rest = env.step(action(env, "put(blood, rack)", "grasp(saline, tray)", "grasp(blood, tray)"))
    assert believed(env, observation) == {"at(blood, tray)", "holding(saline)"}
    assert rest == [
        0,
        False,
        False,
        {"step": "grasp(saline, tray)", "outcome": "done", "detail": "", "is_success": False},
    ]
    plan = find_plan(env.task, believed(env, observation))
    ends = [env.step(action(env, step, offset=(1, -1, 9)))[1:4] for step in plan]
    assert ends == [(0, False, False)] * 4 + [(1, True, False)]


def test_a_failed_attempt_costs_a_step_until_the_episode_is_truncated():
    env = SkillEnv(LAB, Setup(fail_rate=1), max_steps=3)
    start, _ = env.reset(seed=0)
    for last in (False, False, True):
        observation, reward, terminated, truncated, info = env.step(action(env, "grasp(blood, tray)"))
        assert (observation == start).all() and (reward, terminated, truncated) == (0, False, last)
        assert (info["outcome"], info["detail"]) == ("failed", "a simulated fault")


def test_a_goal_that_already_holds_pays_with_nothing_moved():
    env = SkillEnv(load_task(LAB).with_goal(["at(blood, tray)"]), None, True)
    start, _ = env.reset(seed=0)
    observation, *rest, info = env.step(action(env, "grasp(blood, tray)"))
    assert (observation == start).all() and rest == [1, True, False] and info["step"] == ""


def test_a_dead_end_truncates(task):
    task.with_name("domain.yaml").write_text(task.with_name("domain.yaml").read_text().split("  place:")[0])
    env = SkillEnv(task)
    env.reset(seed=0)
    assert env.step(env.action_space.sample())[1:4] == (0, False, True)


def test_belief_alone_earns_nothing(monkeypatch):
    env = SkillEnv(LAB)
    env.reset(seed=0)
    monkeypatch.setattr(env.world, "judge", lambda: False)
    *_, (observation, reward, terminated, _, _) = (env.step(action(env, step)) for step in find_plan(env.task))
    assert {"at(blood, rack)", "at(saline, rack)"} <= believed(env, observation) and (reward, terminated) == (0, False)


def test_a_seed_decides_everything_after_it():
    env = SkillEnv("reorder", Setup(fail_rate=0.3, noise="harsh", disturb=True), symbolic=True, max_steps=9)
    assert rollout(env, 3) == rollout(env, 3) != rollout(env, 4)
    for seed in range(3):
        assert believed(env, SkillEnv("reorder", symbolic=True).reset(seed=seed)[0]) == set(
            map(str, start_state(env.task, seed))
        )


def test_disturbances_fire():
    env = SkillEnv(LAB, Setup(disturb=True))
    env.reset(seed=0)
    for step in find_plan(env.task):
        env.step(action(env, step))
    assert env.world.disturbances


def test_vector_environments_agree():
    def run(mode, **keywords):
        settings = {"task": str(TOWER), "symbolic": True, "max_steps": 4, "setup": Setup(fail_rate=0.3)}
        envs = gymnasium.make_vec("bt_exec/Skill-v0", 2, mode, keywords, **settings)
        envs.action_space.seed(0)
        seen = [envs.reset(seed=5)[0], *(envs.step(envs.action_space.sample())[0] for _ in range(12))]
        envs.close()
        return np.array(seen)

    together = run("sync")
    assert (together == run("async", context="spawn")).all() and (together[:, 0] != together[:, 1]).any()


def test_mistakes_are_named():
    env = SkillEnv(LAB)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(env.action_space.sample())
    env.reset()
    for bad, cause in ((np.zeros(2), "10 scores and an offset of 3"), (np.full(13, np.nan), "NaN")):
        with pytest.raises(ValueError, match=cause):
            env.step(bad)
    for keywords in ({"setup": Setup(fail_rate=0.1)}, {"setup": {}}, {"max_steps": 0}, {"render_mode": "human"}):
        with pytest.raises(TaskError, match=r"fail_rate|Setup|max_steps|render_mode"):
            SkillEnv("stack", **keywords)


def test_an_interrupt_stops_the_skill(monkeypatch):
    env, stops = SkillEnv(LAB), []
    env.reset(seed=0)

    def interrupt(step):
        raise KeyboardInterrupt

    monkeypatch.setattr(env.world, "perform", interrupt)
    monkeypatch.setattr("bt_exec.sims.symbolic._Skill.stop", lambda skill: stops.append(skill))
    with pytest.raises(KeyboardInterrupt):
        env.step(env.action_space.sample())
    assert len(stops) == 1


def test_pybullet_has_the_same_spaces_and_an_offset_moves_the_block():
    with SkillEnv(TOWER, render_mode="rgb_array") as env:
        twin = SkillEnv(TOWER, symbolic=True)
        assert (env.atoms, env.steps, env.action_space) == (twin.atoms, twin.steps, twin.action_space)
        assert (env.reset(seed=1)[0] == twin.reset(seed=1)[0]).all()
        offsets = {"stack(green, red)": (5, -1, 0)}
        plan = find_plan(env.task, start_state(env.task, 1))
        assert [env.step(action(env, step, offset=offsets.get(str(step), (0, 0, 0))))[1] for step in plan] == [
            0,
            0,
            0,
            1,
        ]
        red, green, blue = (np.array(env.world.positions()[x][:2]) for x in ("red", "green", "blue"))
        assert green - red == pytest.approx([0.01, -0.01], abs=0.004)
        assert blue - green == pytest.approx([0, 0], abs=0.004)
        assert env.render().shape == (480, 640, 3)


def test_stable_baselines_accepts_it():
    from stable_baselines3.common.env_checker import check_env

    env = SkillEnv(TOWER, symbolic=True)
    check_env(env)
    assert env.action_space.shape == (len(env.steps) + 3,)
