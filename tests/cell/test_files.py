"""Cell files and pose files."""

import json
import re
import shutil
import sys

import numpy as np
import pytest

from bt_exec import TaskError, load_task
from bt_exec.cell.cell_file import read_cell
from bt_exec.cell.pose_file import read_pose, write_pose
from bt_exec.drivers.franka import Franka
from bt_exec.experiments.episode import Settings
from bt_exec.experiments.evaluate import evaluate

ARM, CAMERA = "arm: {driver: franka, address: franka.invalid, body: fr3}\n", "camera: {driver: realsense}\n"


@pytest.fixture
def sample(pytestconfig):
    return pytestconfig.rootpath / "tests/samples/cell-v1"


def test_the_released_samples_open_whole(sample):
    cell = read_cell(sample / "cell.yaml")
    assert (cell.body.name, cell.rate, cell.connect_arm.args[:3]) == ("fr3", 15, ("franka.invalid", 0.1, False))
    assert cell.objects == {"red": "red", "tin": (412, 230), "box": (0.5, -0.1, 0.02)}
    assert cell.regions == {"crate": ((0.3, 0.2, 0.0), (0.6, 0.4, 0.16))}
    assert read_pose(cell.pose_file)[:, 3].tolist() == [1.1, 0.45, 0.6, 1]


def test_an_arm_moves_at_a_fifth_of_full_speed_unless_told_otherwise(tmp_path):
    (path := tmp_path / "cell.yaml").write_text(ARM.replace(", body: fr3", "") + CAMERA)
    cell = read_cell(path)
    assert cell.body.name == "fr3"
    assert (cell.connect_arm.args[1:3], cell.pose_file) == ((0.2, True), tmp_path / "camera-pose.json")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", ".* empty"),
        (ARM, ":1: the key 'camera' is missing"),
        ("version: 2\nlasers: 3\n", ":1: a cell file of version 2 needs a newer bt-exec"),
        (CAMERA + "arm: {driver: franka, body: fr3}", ":2: the key 'address' is missing"),
        (CAMERA + "arm: {driver: ros}", ":2: the key 'body' is missing"),
        (CAMERA + ARM.replace("franka,", "frank,"), ":2: unknown arm driver 'frank'.*franka"),
        (CAMERA + ARM.replace("franka,", "realsense,"), ":2: unknown arm driver 'realsense'"),
        (CAMERA + ARM.replace("fr3", "fr4"), ":2: unknown body 'fr4'"),
        (CAMERA + ARM.replace("fr3", "my/arm.yaml"), ":2: no such arm file"),
        (CAMERA + ARM.replace("fr3", "xarm6"), ":2: a Franka has 7 joints"),
        (CAMERA + ARM.replace("}", ", speed: 20}"), ":2: expected a number from 0.01 to 1"),
        (CAMERA + ARM.replace("}", ", sped: 0.1}"), ":2: unknown key 'sped'.*speed"),
        (ARM + "camera: {driver: 'mine.py:open'}", ":2: no such file: mine.py"),
        (ARM + CAMERA + "objects:\n  red: [1]", ":4: red must be described by"),
        (ARM + CAMERA + "regions:\n  bin: [[1, 1, 1], [0, 0, 0]]", ":4: .*must be the lesser"),
    ],
)
def test_a_bad_cell_file_is_named_with_its_line(tmp_path, text, words):
    (path := tmp_path / "cell.yaml").write_text(text)
    with pytest.raises(TaskError, match=re.escape(str(path)) + words):
        read_cell(path)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"version": 2}', "needs a newer bt-exec"),
        ('{"matrix": []}', "'pose' is missing"),
        ('{\n"version": 1,\n"pose": [[1, 0, 0]]}', ":3: .*4 rows of 4"),
        ('{"pose": [[1, 0', "truncated"),
        ("[1, 2]", "an object with 'pose'"),
    ],
)
def test_a_bad_pose_file(tmp_path, text, words):
    (path := tmp_path / "pose.json").write_text(text)
    with pytest.raises(TaskError, match=words):
        read_pose(path)


def test_no_earlier_pose_is_lost(tmp_path):
    path = tmp_path / "pose.json"
    kept = [write_pose(path, np.eye(4) * number, 0.0015, 6) for number in (1, 2, 3)]
    assert [read_pose(each)[0, 0] for each in (*kept[1:], path)] == [1, 2, 3]
    assert (kept[0], json.loads(path.read_text())["residual_mm"]) == (None, 1.5)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["stack"], "camera-pose.json: the camera has no pose yet; measure it with: bt-exec doctor .* --move"),
        (["pick"], r"cell.yaml:5: the task has an object \w+; say what it looks like"),
        (["stack", "--noise", "harsh", "--arm", "fr3"], "--arm and --noise cannot be used with --cell"),
        (["stack", "--skills", "expert"], "--skills expert cannot be used with --cell"),
        (["TASK"], "the domain workshop has none; bind your own with --robot"),
    ],
)
def test_run_refuses_before_it_connects(cli, task, sample, tmp_path, arguments, words):
    cell = shutil.copy(sample / "cell.yaml", tmp_path)
    result = cli("run", *[task if each == "TASK" else each for each in arguments], "--cell", cell)
    assert result.returncode == 2
    assert re.search(words, result.stderr)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("",), "needs its address"),
        (("franka.invalid", 2), "share of full speed"),
        (("franka.invalid",), r"\[franka\]"),
    ],
)
def test_a_franka_that_cannot_be_tried(monkeypatch, arguments, words):
    monkeypatch.setitem(sys.modules, "franky", None)
    with pytest.raises(TaskError, match=words):
        Franka(*arguments)


def test_a_cell_is_not_given_to_workers(sample):
    with pytest.raises(TaskError, match="cannot be evaluated"):
        evaluate(load_task("stack"), Settings(cell=sample / "cell.yaml"), episodes=2)
