"""`bt-exec run stack --cell` through the Franka driver, in franky-sim, judged by where MuJoCo has the cubes.

.venv-franka/bin/python -m tests.drivers.isolated -m benchmarks.franka
"""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from bt_exec import load_task
from bt_exec.cell.pose_file import read_pose, write_pose
from bt_exec.sims.blocks.scene import draw_scene
from tests.drivers.franka.camera import write_cell
from tests.drivers.franka.simulator import COLOURS, Simulator
from tests.drivers.isolated import why_not


def episode(seed: int, folder: Path, noise: str, calibrate: bool) -> bool:
    """With `calibrate`, the camera's pose is the one that `doctor --move` finds."""
    true, file = draw_scene(load_task("stack"), seed, "fr3").viewpoint.camera().pose, folder / "camera-pose.json"
    bt_exec, notes = [sys.executable, "-m", "bt_exec"], []
    with Simulator(folder, seed) as simulator:
        cell = str(write_cell(folder, noise=noise, seed=seed, zoom=2 if noise == "none" else 1))
        if not calibrate:
            write_pose(file, true, 0.0, 0)
        elif (doctor := subprocess.run([*bt_exec, "doctor", cell, "--move", "--yes"], capture_output=True)).returncode:
            print(f"{seed}: the doctor found a fault\n{doctor.stdout.decode()}{doctor.stderr.decode()}", flush=True)
            return False
        else:
            error = read_pose(file) @ np.linalg.inv(true) - np.eye(4)
            notes.append(f"calibrated to {1000 * np.linalg.norm(error @ (0.5, 0, 0, 1)):.1f} mm")
        command = [*bt_exec, "run", "stack", "--cell", cell, "--json", "--report", str(folder / "run.html")]
        run = json.loads(subprocess.run(command, stdout=subprocess.PIPE).stdout or "{}")
        simulator.wait(1.0)
        success = simulator.has_tower(*COLOURS)
    notes += [f"{key} {run.get(key)}" for key in ("believed", "retries", "replans", "sim_seconds", "reason")]
    print(f"{seed}: {'tower' if success else 'NO TOWER'}, {', '.join(notes)}", flush=True)
    return success


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=4_700_000)
    parser.add_argument("--count", type=int, default=10)
    parser.add_argument("--noise", choices=("none", "harsh"), default="none", help="at 640x480, or at 320x240")
    parser.add_argument("--calibrate", action="store_true", help="begin each episode with doctor --move")
    parser.add_argument("--keep", type=Path, help="a folder for each episode's files")
    arguments = parser.parse_args()
    if why := why_not():
        sys.exit(why)
    with tempfile.TemporaryDirectory() as scratch:
        towers = 0
        for seed in range(arguments.seed, arguments.seed + arguments.count):
            (folder := (arguments.keep or Path(scratch)).resolve() / str(seed)).mkdir(parents=True)
            towers += episode(seed, folder, arguments.noise, arguments.calibrate)
    print(f"{towers} of {arguments.count}")


if __name__ == "__main__":
    main()
