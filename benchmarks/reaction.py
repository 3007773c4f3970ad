"""The robot's whole tick, from a bare 640x480 frame to the arm's order, on one thread: `python -m benchmarks.reaction`.

Physics and rendering are the world's work, and are left out. Each row runs one more episode first, which compiles.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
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
