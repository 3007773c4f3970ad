"""The `arm:` and `camera:` of a cell file, and whole programs."""

import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from bt_exec import TaskError
from bt_exec.drivers import ros
from bt_exec.planning.yaml.parser import parse_yaml
from tests.drivers.ros.pictures import RGB, Source
from tests.drivers.ros.waiting import until

ARM = "trajectory: /arm\ngripper_action: /grip\n"
MOVER = """
import sys, time
from bt_exec.drivers import ros
from bt_exec.planning.yaml.parser import parse_yaml
from bt_exec.robot import load_body

with ros.arm(parse_yaml(sys.argv[1], "cell.yaml"), load_body("panda"))() as arm:
    arm.follow([arm.joints + [2.5, 0, 0, 0, 0, 0, 0]])
    while arm.joints is not None:
        time.sleep(0.02)
"""


def as_yaml(topics):
    return "\n".join(f"{key}: {topic}" for key, topic in topics.items())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("gripper_action: /grip", "cell.yaml:1.*'trajectory' is missing"),
        ("trajectory: /arm", "one of the keys 'gripper_trajectory' and 'gripper_action'"),
        (ARM + "speed: 0", "cell.yaml:3.*above 0 and at most 1"),
        (ARM + "states: [/a, b c]", "cell.yaml:3.*'states' must be a ROS name"),
        (ARM + "states: []", "cell.yaml:3"),
        (ARM + "sped: 1", "cell.yaml:3.*speed"),
        ("trajectory: /arm\ngripper_trajectory: /grip\neffort: 5", "cell.yaml:3.*only for a 'gripper_action'"),
    ],
)
def test_a_wrong_key_is_named_with_its_line(panda, text, words):
    with pytest.raises(TaskError, match=words):
        ros.arm(parse_yaml(text, "cell.yaml"), panda)


def test_an_arm_and_a_camera_connect_together_and_leave_no_thread(far, build, space, panda):
    source, robot, threads = Source(far, space), build(), threading.active_count()
    source.timer.reset()
    camera = ros.camera(parse_yaml(as_yaml(source.topics) + "\nsame_clock: false\npatience: 20", "cell.yaml"))
    with ros.arm(parse_yaml(as_yaml(robot.topics), "cell.yaml"), panda)() as arm, camera() as eye:
        assert arm.joints == pytest.approx(panda.home)
        assert (eye.newest().colour == RGB).all()
    source.timer.cancel()
    assert threading.active_count() <= threads
    assert robot.arm.messages == robot.fingers.messages == []


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_the_arm_stops_when_its_program_is_ended(build, how):
    robot = build()
    mover = subprocess.Popen([sys.executable, "-c", MOVER, as_yaml(robot.topics)], stderr=subprocess.PIPE, text=True)
    try:
        until(lambda: robot.arm.state()[0][0] > 0.1, seconds=60)
        mover.send_signal(how)
        errors = mover.communicate(timeout=30)[1]
    finally:
        mover.kill()
    until(lambda: not robot.arm.moving)
    assert robot.arm.state()[0][0] < 1.5 and robot.arm.refused == []
    if how == signal.SIGINT:
        assert errors.strip().endswith("KeyboardInterrupt")
        speeds = [point.velocities[0] for point in robot.arm.messages[-1].points]
        assert speeds == sorted(set(speeds), reverse=True), "the last trajectory only brakes"


def test_the_keys_are_checked_with_no_ros_and_connecting_says_what_is_missing():
    program = """
import sys
sys.modules.update(rclpy=None, torch=None, numba=None)
from bt_exec.drivers.ros import camera
from bt_exec.planning.yaml.parser import parse_yaml
connect = camera(parse_yaml("{depth: /d, info: /i}", "cell.yaml"))
print("checked")
connect().__enter__()
"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=60)
    assert run.stdout == "checked\n" and "TaskError: this needs ROS 2's rclpy" in run.stderr


def test_the_example_retries_an_aborted_goal():
    example = Path(__file__).parents[3] / "examples" / "07_ros_action.py"
    run = subprocess.run([sys.executable, example], capture_output=True, text=True, timeout=120, check=True)
    assert run.stdout.startswith("drive(base, ridge)\ndrive(base, ridge)\ndrive(ridge, crater)\ndrive(crater, base)\n")
    assert "the goal holds" in run.stdout
