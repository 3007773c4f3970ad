"""Perception and episodes against their baselines, on one thread: `python -m benchmarks.speed`."""

from __future__ import annotations

import argparse
import contextlib
import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import torch

from benchmarks.results import SEED
from benchmarks.scenes import NAMES
from bt_exec import load_task
from bt_exec.domains.blocks.heads import HEADS, MODEL
from bt_exec.domains.blocks.perception import Perception, frame_atoms
from bt_exec.experiments.episode import run_episode
from bt_exec.models.baseline import SceneNetwork, scene_points
from bt_exec.models.storage import load_network
from bt_exec.robot.observation import Observation
from bt_exec.sims import Setup, open_world
from bt_exec.threads import WORKER, one_thread
from bt_exec.vision.clouds import Cloud


def frame(count: int) -> Observation:
    """Scattered blocks, all in view."""
    with TemporaryDirectory() as folder:
        file = Path(folder, "task.yaml")
        file.write_text(f"domain: blocks\nobjects: {{block: [{', '.join(NAMES[:count])}]}}\ngoal: [on(green, red)]\n")
        with contextlib.closing(open_world(load_task(file), SEED, Setup("oracle", "expert"))) as world:
            observation = world.bindings()["observe"]()
    if len(Cloud.of(observation).crops()) != count:
        raise RuntimeError("a block is hidden, which would flatter the time")
    return observation


def timed(works: Mapping[str, Callable[[], object]], repeats: int) -> dict[str, float]:
    """Print and return median milliseconds. The works take turns, so that all meet the same machine."""
    times: dict[str, list[float]] = {name: [] for name in works}
    for _ in range(repeats // 10):
        for name, work in works.items():
            work()
            for _ in range(10):
                began = time.process_time()
                work()
                times[name].append((time.process_time() - began) * 1000)
    for name, each in times.items():
        print("{}: {:.2f} ms at the median, {:.2f} at the 99th percentile".format(name, *np.percentile(each, (50, 99))))
    return {name: float(np.median(each)) for name, each in times.items()}


def perception(repeats: int) -> None:
    network, paper, random = load_network(None, MODEL, HEADS), SceneNetwork(), np.random.default_rng(0)
    four, eight, follower = frame(4), frame(8), Perception()
    atoms = [[four.ids[name] - 1 for name in atom.args] for atom in frame_atoms(network, four)]

    def one_pass_each() -> None:
        cloud, joints = Cloud.of(four), torch.tensor(four.joints, dtype=torch.float32)[None]
        with torch.inference_mode():
            for arguments in atoms:
                paper(torch.from_numpy(scene_points(cloud, arguments, random))[None], joints)

    works = {
        f"The paper's model, {len(atoms)} atoms": one_pass_each,
        "Four blocks": lambda: frame_atoms(network, four),
        "Eight blocks": lambda: frame_atoms(network, eight),
        "Four blocks, with poses, tracking and smoothing": lambda: follower.layout(replace(four)),
    }
    theirs, ours, more, _ = timed(works, repeats).values()
    print(f"{theirs / ours:.1f} times faster than the paper's model; eight blocks cost {more / ours:.2f} times four")


def episodes(count: int) -> None:
    task, ratios = load_task("stack"), []
    run_episode(task, SEED - 1)
    for seed in range(SEED, SEED + count):
        began = time.process_time()
        ratios.append(run_episode(task, seed).sim_seconds / (time.process_time() - began))
    print(f"A learned stack episode, set-up included: {np.median(ratios):.1f} times faster than simulated time")


def first_run(repeats: int = 3) -> None:
    """The whole command on the wall clock: with an empty cache of compiled code, and then again."""
    seconds = []
    for _ in range(repeats):
        with TemporaryDirectory() as cache:
            for _ in range(2):
                began, environment = time.monotonic(), os.environ | WORKER | {"NUMBA_CACHE_DIR": cache}
                subprocess.run(
                    [sys.executable, "-m", "bt_exec", "run", "stack"], env=environment, capture_output=True, check=True
                )
                seconds.append(time.monotonic() - began)
    first, later = np.median(np.reshape(seconds, (-1, 2)), axis=0)
    print(f"The first `run stack` takes {first:.1f} s, and a later one {later:.1f} s: {first / later:.2f} times")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=200)
    parser.add_argument("--episodes", type=int, default=20)
    options = parser.parse_args()
    with one_thread():
        perception(options.repeats)
        if options.episodes:
            episodes(options.episodes)
            first_run()


if __name__ == "__main__":
    main()
