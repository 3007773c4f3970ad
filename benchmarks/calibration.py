"""Calibration from no guess, under harsh noise, against the camera's true pose. It carries on after a kill.

python -m benchmarks.calibration
python -m benchmarks.calibration --arm xarm6 --count 20
python -m benchmarks.calibration --faults --count 3    # wrong set-ups, which must all be refused
"""

from __future__ import annotations

import argparse
import hashlib
import json
import math
import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from random import Random
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from bt_exec import load_task
from bt_exec.cell import calibration
from bt_exec.drivers.devices import DeviceError
from bt_exec.files import write_atomic
from bt_exec.robot.observation import Array, Observation
from bt_exec.sims import Setup
from bt_exec.sims.blocks.scene import draw_scene
from bt_exec.sims.blocks.world import BlocksWorld
from bt_exec.sims.noise import LEVELS
from bt_exec.sims.sensor import Sensor, sensor_random
from bt_exec.sims.viewpoint import random_viewpoint

SEED = 4_700_000
MIDDLE = np.array([0.5, 0.0, 0.0])  # of the table's working part, where the cameras look
ROLL = 15  # degrees, either way
MILLIMETRES, DEGREES = 5.0, 0.5


def lens(seen: Observation, zoom: float = 1.0, shift: float = 0.0) -> Observation:
    camera = seen.camera
    return replace(seen, camera=replace(camera, fx=camera.fx * zoom, fy=camera.fy * zoom, cx=camera.cx + shift))


def swapped(joints: Array) -> Array:
    """The third and the fifth, which on a Franka are both near 0, so that the arm does not notice."""
    return joints[..., [0, 1, 4, 3, 2, *range(5, joints.shape[-1])]]


# From the true observation and the first one, to what the calibration is shown.
FAULTS: dict[str, Callable[[Observation, Observation], Observation]] = {
    "millimetres": lambda seen, _: replace(seen, depth=seen.depth * 1000),
    "depth 3% long": lambda seen, _: replace(seen, depth=seen.depth * 1.03),
    "depth 20% short": lambda seen, _: replace(seen, depth=seen.depth * 0.8),
    "focal length 5% long": lambda seen, _: lens(seen, zoom=1.05),
    "centre 15 pixels off": lambda seen, _: lens(seen, shift=15),
    "joints swapped": lambda seen, _: replace(seen, joints=swapped(seen.joints)),
    "frozen": lambda seen, first: replace(seen, depth=first.depth),
    "looking away": lambda seen, _: seen,
}


def open_cell(seed: int, arm: str, away: bool = False) -> BlocksWorld:
    """The blocks of `stack`, and a camera that is somewhere else for each seed."""
    task, random, roll = load_task("stack"), Random(f"calibration {seed}"), np.eye(4)
    viewpoint = random_viewpoint(random)
    camera = (replace(viewpoint, eye=(0.9, 0.0, 0.6), target=(1.4, 0.0, 0.0)) if away else viewpoint).camera()
    roll[:3, :3] = Rotation.from_euler("z", random.uniform(-ROLL, ROLL), degrees=True).as_matrix()
    sensor = Sensor(replace(camera, pose=camera.pose @ roll), LEVELS["harsh"], sensor_random(seed))
    return BlocksWorld(task, draw_scene(task, seed, arm), sensor, Setup("oracle", "expert", "harsh", arm=arm))


def blind(seen: Observation) -> Observation:
    """With no masks, and no hint of where the camera is."""
    return replace(seen, masks=np.zeros_like(seen.masks), ids={}, camera=replace(seen.camera, pose=np.eye(4)))


def errors(pose: Array, truth: Array) -> tuple[float, float]:
    """Millimetres at the table's middle, and degrees."""
    error = pose @ np.linalg.inv(truth)
    shift = np.linalg.norm(error[:3, :3] @ MIDDLE + error[:3, 3] - MIDDLE)
    return 1000 * float(shift), math.degrees(Rotation.from_matrix(error[:3, :3]).magnitude())


def trial(arm: str, seed: int, fault: str) -> dict[str, Any]:
    world = open_cell(seed, arm, away=fault == "looking away")
    driven, first, spoil = world.stage.arm, blind(world.observe()), FAULTS.get(fault, lambda seen, _: seen)
    if fault == "joints swapped":
        follow = driven.follow
        driven.follow = lambda path: follow(swapped(path))
    try:
        fit = calibration.calibrate(driven, lambda: spoil(blind(world.observe()), first), world.body, lambda _: None)
    except (calibration.PoorFit, DeviceError) as refusal:
        return {"refused": str(refusal)}
    finally:
        world.close()
    millimetres, degrees = errors(fit.pose, world.sensor.camera.pose)
    return {"mm": millimetres, "degrees": degrees, "residual mm": fit.residual * 1000, "expected mm": fit.error * 1000}


def kept(folder: Path, arm: str, case: tuple[int, str]) -> dict[str, Any]:
    path = folder / f"{Path(arm).stem} {case[0]} {case[1] or 'sound'}.json"
    if not path.exists():
        write_atomic(path, json.dumps(trial(arm, *case)))
    return json.loads(path.read_text())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seed", type=int, default=SEED, help="the first one; tune from 200000")
    parser.add_argument("--count", type=int, default=50)
    parser.add_argument("--arm", default="panda")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--faults", action="store_true")
    parser.add_argument("--runs", type=Path, default=Path("runs/results/calibration"), help="where results are kept")
    options = parser.parse_args()
    sources = [Path(__file__), *sorted(Path(calibration.__file__).parent.glob("*.py"))]
    folder = options.runs / hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
    folder.mkdir(parents=True, exist_ok=True)
    seeds = range(options.seed, options.seed + options.count)
    cases, fits = [(seed, fault) for fault in (FAULTS if options.faults else [""]) for seed in seeds], []
    with ProcessPoolExecutor(options.jobs, multiprocessing.get_context("spawn")) as pool:
        for case, result in zip(cases, pool.map(partial(kept, folder, options.arm), cases), strict=True):
            words = result.get("refused") or ", ".join(f"{value:.2f} {key}" for key, value in result.items())
            print(*filter(None, case), "refused:" if "refused" in result else "accepted:", words, flush=True)
            fits += [] if "refused" in result else [result]
    good = sum(fit["mm"] <= MILLIMETRES and fit["degrees"] <= DEGREES for fit in fits)
    print(f"\n{options.arm}: {good} of {len(cases)} within {MILLIMETRES:g} mm and {DEGREES:g} degrees, ", end="")
    print(f"{len(cases) - len(fits)} refused, {len(fits) - good} accepted that miss")
    for key in fits[0] if fits else ():
        values = [fit[key] for fit in fits]
        print(f"{key}: median {np.median(values):.2f}, worst {max(values):.2f}")


if __name__ == "__main__":
    main()
