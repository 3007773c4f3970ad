"""The robot's whole tick, from a bare 640x480 frame to the arm's order, on one thread: `python -m benchmarks.reaction`.

Physics and rendering are the world's work, and are left out. Each row runs one more episode first, which compiles.
"""

from __future__ import annotations

import argparse
import itertools
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import yaml

from benchmarks.results import DOCS, SEED, Table, publish
from bt_exec import Executor, load_task
from bt_exec.planning import Task, builtin_tasks
from bt_exec.robot.observation import Observation
from bt_exec.sims import Setup, open_world
from bt_exec.sims.sensor import Sensor, sensor_random
from bt_exec.threads import one_thread


def ticks(
    task: Task, seed: int, rate: int, most: int | None = None, clock: Callable[[], float] = time.process_time
) -> list[float]:
    """Milliseconds of each tick of an episode, or of the first so many."""
    world: Any = open_world(task, seed, Setup(masks="found"))
    world.sensor, world.tick = Sensor(world.sensor.camera, world.sensor.noise, sensor_random(seed), zoom=2), 1 / rate
    segment, world.find, spent, began = world.find, None, list[float](), [0.0]

    def observe() -> Observation:
        frame = world.observe()
        began[0] = clock()
        return segment(frame)

    with closing(world):
        executor = Executor(world.task, **{**world.bindings(), "observe": observe})
        while len(spent) != most:
            executor.tick()
            spent.append(1000 * (clock() - began[0]))
            if executor.result is not None:
                break
    return spent


def row(name: str, rate: int, episodes: int) -> list[str]:
    """The first three ticks find the table and the camera, and plan. They count in all but the longest."""
    task = load_task(name)
    ticks(task, SEED - 1, 5)
    runs = [ticks(task, seed, rate) for seed in range(SEED, SEED + episodes)]
    every = np.concatenate(runs)
    figures = *np.percentile(every, (50, 99)), max(max(run[3:]) for run in runs), np.median([run[0] for run in runs])
    return [f"`{name}` at {rate} Hz", f"{len(every):,}", *(f"{each:.0f} ms" for each in figures)]


def crowding(episodes: int) -> Table:
    """The first 15 s of `clear-table`, by turns with five items and ten."""
    text, spent = yaml.safe_load(builtin_tasks()["clear-table"].read_text(encoding="utf-8")), dict[int, list[float]]()
    with TemporaryDirectory() as folder:
        for seed, count in itertools.product(range(SEED, SEED + episodes), (5, 10)):
            items = [f"item{index}" for index in range(count)]
            text |= {"objects": {"item": items, "place": ["crate"]}, "goal": [f"in({x}, crate)" for x in items]}
            (file := Path(folder, "task.yaml")).write_text(yaml.safe_dump(text))
            spent.setdefault(count, []).extend(ticks(load_task(file), seed, 5, most=75)[3:])
    five, ten = (np.append(np.percentile(each, (50, 99)), np.mean(each)) for each in spent.values())
    return [
        ["Tick", "Median", "99th percentile", "Mean"],
        ["Five items", *(f"{each:.0f} ms" for each in five)],
        ["Ten", *(f"{each:.0f} ms: **{each / few:.1f} times**" for each, few in zip(ten, five, strict=True))],
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--episodes", type=int, default=3)
    count, page = parser.parse_args().episodes, DOCS / "speed.md"
    with one_thread():
        rows = [row(name, rate, count) for name in ("stack", "clear-table") for rate in (30, 5)]
        publish("reaction", [["Task", "Ticks", "Median", "99th percentile", "Longest later one", "First"], *rows], page)
        publish("crowding", crowding(count), page)


if __name__ == "__main__":
    main()
