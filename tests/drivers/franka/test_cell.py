"""From a bare cell to a tower, by the commands alone, on an arm and in a renderer that are not ours."""

import json
import signal
import subprocess
import sys

import numpy as np

from bt_exec import load_task
from bt_exec.cell.pose_file import read_pose, write_pose
from bt_exec.sims.blocks.scene import draw_scene
from tests.drivers.franka.camera import write_cell
from tests.drivers.franka.test_motion import is_at_rest

TRUE = draw_scene(load_task("stack"), 200_000, "fr3").viewpoint.camera().pose


def bt_exec(*arguments, answer=""):
    command = [sys.executable, "-m", "bt_exec", *map(str, arguments)]
    return subprocess.run(command, input=answer, capture_output=True, text=True, timeout=900)


def test_the_doctor_calibrates_only_when_told_yes_and_then_a_tower_is_built(simulator, tmp_path):
    cell, pose = write_cell(tmp_path, speed=0.4), tmp_path / "camera-pose.json"
    declined = bt_exec("doctor", cell, "--move", answer="\n")
    assert (declined.returncode, pose.exists(), simulator.counts["start_motion"]) == (1, False, 0), declined.stdout
    assert "no pose yet" in declined.stdout
    assert "Move the arm?" in declined.stdout

    agreed = bt_exec("doctor", cell, "--move", answer="y\n")
    assert agreed.returncode == 0, agreed.stdout + agreed.stderr
    error = read_pose(pose) @ np.linalg.inv(TRUE) - np.eye(4)
    assert np.linalg.norm(error @ (0.5, 0, 0, 1)) < 0.005
    assert np.abs(error[:3, :3]).max() < np.radians(0.5)

    (task := tmp_path / "two.yaml").write_text(
        "domain: blocks\nobjects: {block: [red, green]}\ngoal:\n- on(green, red)"
    )
    run = bt_exec("run", task, "--cell", cell, "--json")
    assert json.loads(run.stdout)["success"], run.stdout + run.stderr
    assert simulator.has_tower("red", "green")


def test_ctrl_c_halts_the_arm(simulator, tmp_path):
    write_pose(tmp_path / "camera-pose.json", TRUE, 0.0, 0)
    command = [sys.executable, "-m", "bt_exec", "run", "stack", "--cell", write_cell(tmp_path)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as run:
        first = simulator.joints
        while np.abs(simulator.joints - first).max() < 0.15:
            assert run.poll() is None, run.stderr.read()
            simulator.wait(0.02)
        run.send_signal(signal.SIGINT)
        interrupted = simulator.joints
        assert (run.communicate(timeout=60)[1].strip().splitlines()[-1], run.returncode) == (
            "bt-exec: interrupted",
            130,
        )
    assert is_at_rest(simulator)
    assert np.abs(simulator.joints - interrupted).max() < 0.35
