"""`bt-exec doctor`, on a rendered cell under harsh noise."""

import io
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from bt_exec.sims.viewpoint import Viewpoint
from tests.cell.rig import MISTAKES, moved, rendered
from tests.robot.arms import offset_wrist


@pytest.fixture(scope="module")
def good():
    return rendered(200_000)


@pytest.fixture
def examine(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("bt_exec.cell.doctor.stream._WATCH", 0.9)

    def run(rig, *flags, answer=""):
        monkeypatch.setattr("sys.stdin", io.StringIO(answer))
        rig = replace(rig, orders=[])
        result = cli("doctor", rig.write(tmp_path), "--json", *flags)
        report = json.loads(result.stdout)
        assert result.returncode == (not report["ok"])
        return report, [line["words"] for line in report["checks"] if line["status"] == "fail"], rig.orders

    return run


def test_a_good_cell_passes_though_its_pose_is_a_little_out(examine, good):
    rough = replace(good.camera, pose=moved(good.camera.pose, (0.008, -0.006, 0.005), 0.5))
    report, _, orders = examine(replace(good, camera=rough))
    assert ({line["status"] for line in report["checks"]}, len(report["checks"]), orders) == ({"ok"}, 13, [])
    assert Image.open(report["picture"]).size > (1000, 500)


@pytest.mark.parametrize("name", MISTAKES)
def test_each_mistake_is_named_and_nothing_moves(examine, good, name):
    spoil, words = MISTAKES[name]
    _, faults, orders = examine(spoil(good))
    assert re.search(words, faults[-1]), faults
    assert len(faults) == 1 or name in ("swapped joints", "red and blue swapped")
    assert not orders


def test_a_pose_that_cannot_be_checked_is_not_vouched_for(cli, tmp_path):
    rig = rendered(200_000, viewpoint=Viewpoint((0.55, 0.5, 0.45), (0.62, 0.0, 0.0)))
    rig.joints = rig.joints + np.eye(7)[0] * 2.5
    result = cli("doctor", rig.write(tmp_path))
    assert "the pose is not checked" in result.stdout
    assert "in reach" not in result.stdout and "is ready" not in result.stdout


def test_another_arm_with_as_many_joints_and_an_object_out_of_reach(examine, tmp_path):
    _, (fault,), _ = examine(replace(rendered(200_000, offset_wrist(tmp_path)), body="xarm6"))
    assert "another arm" in fault
    _, (fault,), _ = examine(rendered(200_000, red=(0.8, 0.12)))
    assert "red is out of reach" in fault


@pytest.mark.parametrize(
    ("name", "flags", "answer", "words"),
    [
        ("no pose", [], "", "answer yes"),
        ("no pose", [], "yesterday\n", "answer yes"),
        ("depth in millimetres", ["--yes"], "", "mended first"),
        ("swapped joints", ["--yes"], "", "mended first"),
    ],
)
def test_move_moves_nothing_unasked_or_in_a_faulty_cell(examine, good, name, flags, answer, words):
    report, _, orders = examine(MISTAKES[name][0](good), "--move", *flags, answer=answer)
    assert words in report["calibration"]["refused"]
    assert not orders


def test_a_calibration_that_fails_leaves_the_old_pose(examine, good, tmp_path, monkeypatch):
    monkeypatch.setattr(type(good), "time", property(lambda rig: 0.5 * rig.shown), raising=False)
    report, _, orders = examine(good, "--move", answer="Yes\n")
    assert ("stalled" in report["calibration"]["refused"], orders) == (True, ["follow"])
    assert json.loads((tmp_path / "camera-pose.json").read_text()) == {"pose": good.camera.pose.tolist()}


def test_depth_in_a_unit_that_could_be_metres_is_doubted_and_the_pose_proves_it_wrong(examine, good):
    _, (fault,), _ = examine(replace(good, images=[(depth / 4, colour) for depth, colour in good.images]))
    assert "multiply it by 4" in fault
