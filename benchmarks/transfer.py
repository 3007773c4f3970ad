"""Other tables, arms, fingers and simulators, for docs/results.md: `python -m benchmarks.transfer`.

Add --robosuite, in the environment that has it, for its table. Like benchmarks.results, it carries on after a kill.
"""

from __future__ import annotations

import argparse
import re
import statistics
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from random import Random
from typing import Any

import numpy as np
import yaml

from benchmarks.results import DOCS, SEED, Table, drawn, publish, rate
from bt_exec import Executor, load_task
from bt_exec.experiments.episode import Settings
from bt_exec.experiments.pool import map_jobs
from bt_exec.planning import builtin_tasks
from bt_exec.robot.kinematics import Pose
from bt_exec.sims import Setup, open_world
from bt_exec.sims.arm import STEP

WINDOW = 6  # steps of physics over which speeds are taken: 50 ms
UNSEEN_ARM = Path(__file__).parents[1] / "tests/samples/arm-v1/arm.yaml"


@dataclass(frozen=True)
class Row:
    """A built-in task, with some of its scene changed."""

    label: str
    task: str
    episodes: int
    setup: Setup = field(default_factory=Setup)
    scene: Callable[[Random], dict[str, object]] = lambda random: {}
    latency: float = 0.0  # of the fingers

    def text(self, seed: int) -> str:
        task = yaml.safe_load(builtin_tasks()[self.task].read_text(encoding="utf-8"))
        task["scene"] = task.get("scene", {}) | self.scene(Random(f"transfer {seed}"))
        return yaml.safe_dump(task | {"noise": {"gripper_latency": self.latency}})

    def file(self, folder: Path) -> Path:
        return folder / f"{re.sub(r'[^a-z0-9]+', '-', self.label.lower()).strip('-')}.json"


def any_table(random: Random) -> dict[str, object]:
    return {"table_height": round(random.uniform(-0.3, 0.2), 3)}


LATE = [Row(f"`{task}`, fingers a second late", task, 25, latency=1.0) for task in ("stack", "put-away")]
OURS = [
    Row("`stack`, table from -0.3 to 0.2 m", "stack", 100, scene=any_table),
    Row("`stack --arm fr3`", "stack", 50, Setup(arm="fr3")),
    Row("`stack --arm xarm6`", "stack", 50, Setup(arm="xarm6")),
    Row("`stack --arm xarm6 --noise harsh --disturb`", "stack", 50, Setup(noise="harsh", disturb=True, arm="xarm6")),
    Row("`stack`, an arm like a UR5, any table", "stack", 25, Setup(arm=UNSEEN_ARM), any_table),
    *LATE,
]
ROBOSUITE = [
    Row("`robosuite-stack`", "robosuite-stack", 100),
    Row("The same from `frontview`", "robosuite-stack", 25, scene=lambda _: {"camera": "frontview"}),
    Row("The same from `sideview`", "robosuite-stack", 25, scene=lambda _: {"camera": "sideview"}),
]


def table(rows: list[Row], folder: Path, jobs: int) -> Table:
    lines = [["Task", "Episodes", "Success", "With no retry or replan", "False successes", "Median time"]]
    for row in rows:
        results = drawn(row.text, Settings(setup=row.setup), row.episodes, row.file(folder), jobs)
        unaided = sum(run.success and not run.retries + run.replans for run in results.runs) / results.episodes
        seconds = statistics.median(run.sim_seconds for run in results.runs)
        cells = [row.episodes, rate(results), f"{unaided:.0%}", results.false_successes, f"{seconds:.0f} s"]
        lines.append([row.label, *map(str, cells)])
    return lines


def actuators(job: tuple[Path, str | None]) -> tuple[float, float]:
    """One episode's greatest acceleration, as a share of the limit, and how far the hand rose while still gripping."""
    (file, arm), joints, rises = job, [], [0.0]
    world: Any = open_world(load_task(file), int(file.stem), Setup(arm=arm))

    def watch() -> Iterator[None]:
        gripped_at = 0.0
        while True:
            joints.append(world.stage.arm.joints)
            height = Pose.of(joints[-1], world.body).position[2]
            if world.stage.arm.closing:
                gripped_at = height
            elif world.stage.arm.squeezing:
                rises.append(height - gripped_at)
            yield

    with closing(world):
        world.stage.efforts.append(watch())
        Executor(world.task, **world.bindings()).run()
    accelerations = np.diff(joints[::WINDOW], 2, axis=0) / (WINDOW * STEP) ** 2
    return float((np.abs(accelerations) / world.body.acceleration).max()), max(rises)


def actuator_table(folder: Path, jobs: int) -> Table:
    """The same episodes again, watched at every step of physics."""
    lines = [["Task", "Episodes", "Greatest acceleration, of the limit", "Most lifted before letting go"]]
    for row, count in [*((row, row.episodes) for row in LATE), (OURS[1], 5), (OURS[2], 5)]:
        files = [row.file(folder).with_suffix("") / f"{seed}.yaml" for seed in range(SEED, SEED + count)]
        found = [each for _, each in map_jobs(actuators, [(file, row.setup.arm) for file in files], workers=jobs)]
        strain, rise = np.max(found, axis=0)
        lines.append([row.label, str(count), f"{strain:.0%}", f"{rise * 1000:.1f} mm" if row.latency else ""])
    return lines


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=Path, default=Path("runs/results"), help="where episodes are kept")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--robosuite", action="store_true")
    options, page = parser.parse_args(), DOCS / "results.md"
    if options.robosuite:
        publish("robosuite", table(ROBOSUITE, options.runs, options.jobs), page)
    else:
        publish("transfer", table(OURS, options.runs, options.jobs), page)
        publish("actuators", actuator_table(options.runs, options.jobs), page)


if __name__ == "__main__":
    main()
