"""Stock Stable-Baselines3 learns a tower from the sparse reward, for docs/results.md: `python -m benchmarks.trial`.

It trains in the symbolic world, and is then run in pybullet. A model that is already in --runs is not trained again.
"""

from __future__ import annotations

import argparse
import json
import time
from functools import partial
from pathlib import Path
from statistics import fmean

from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

from benchmarks.results import DOCS, Table, publish, share
from bt_exec.experiments.pool import map_jobs
from bt_exec.files import write_atomic
from bt_exec.gym import SkillEnv
from bt_exec.threads import one_thread

TASK = Path(__file__).with_name("tower.yaml")
MAX_STEPS = 12  # three times the shortest plan
TRAINING_STEPS, TRAINING_SEEDS = 100_000, (0, 1, 2)
SEED, EPISODES = 4_600_000, 100


def train(runs: Path, seed: int) -> Path:
    """PPO as it comes, with no setting changed."""
    path = runs / f"ppo-{seed}.zip"
    if not path.with_suffix(".json").exists():
        runs.mkdir(parents=True, exist_ok=True)
        began = time.monotonic()
        with one_thread():
            env = make_vec_env(partial(SkillEnv, TASK, symbolic=True, max_steps=MAX_STEPS), seed=seed)
            PPO("MlpPolicy", env, seed=seed, device="cpu").learn(TRAINING_STEPS).save(path)
        write_atomic(path.with_suffix(".json"), json.dumps({"seconds": time.monotonic() - began}))
    return path


def episode(model: Path | None, symbolic: bool, seed: int) -> int | None:
    """The steps that it took to the goal, if it got there. With no model, actions are drawn at random."""
    agent = model and PPO.load(model, device="cpu")
    with SkillEnv(TASK, symbolic=symbolic, max_steps=MAX_STEPS) as env:
        env.action_space.seed(seed)
        observation, _ = env.reset(seed=seed)
        for steps in range(1, MAX_STEPS + 1):
            action = agent.predict(observation, deterministic=True)[0] if agent else env.action_space.sample()
            observation, reward, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                return steps if reward else None
    return None


def row(model: Path | None, seeds: range, jobs: int) -> list[str]:
    cells = []
    for symbolic in (True, False):
        found = dict(map_jobs(partial(episode, model, symbolic), seeds, workers=jobs))
        steps = [each for each in found.values() if each]
        cells.append(share(len(steps), len(seeds)))
        if model and (failed := sorted(seed for seed, each in found.items() if not each)):
            print(f"{model.name} failed on the seeds {failed}")
    seconds = f"{json.loads(model.with_suffix('.json').read_text())['seconds']:.0f} s" if model else ""
    return [seconds, *cells, f"{fmean(steps):.1f}" if steps else ""]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=Path, default=Path("runs/trial"), help="where the models are kept")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--seed", type=int, default=SEED, help="with another, nothing is published")
    parser.add_argument("--episodes", type=int, default=EPISODES)
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + options.episodes)
    models = dict(map_jobs(partial(train, options.runs), TRAINING_SEEDS, workers=options.jobs))
    table: Table = [["Agent", "Training, on one core", "Symbolic world", "pybullet", "Mean steps of a success there"]]
    table += [[f"PPO, seed {seed}", *row(models[seed], seeds, options.jobs)] for seed in TRAINING_SEEDS]
    table.append(["Random", *row(None, seeds, options.jobs)])
    publish("trial", table, DOCS / "results.md" if seeds == range(SEED, SEED + EPISODES) else None)


if __name__ == "__main__":
    main()
