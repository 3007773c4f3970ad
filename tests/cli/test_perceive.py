import json
import shutil

import numpy as np
import pytest
from PIL import Image

from bt_exec.models.storage import SHIPPED
from bt_exec.viewer.frame_picture import TABLE
from tests.vision import scenes
from tests.vision.scenes import render, write_folder


@pytest.fixture
def frame(tmp_path):
    return write_folder(tmp_path / "frame", *render())


def test_the_shipped_networks_read_a_stack_of_boxes(cli, frame, tmp_path):
    done = cli("perceive", frame, "--json", "--picture", tmp_path / "seen.png")
    atoms = json.loads(done.stdout)["atoms"]
    true = {atom for atom, p in atoms.items() if atom.startswith(("on(", "on_top(")) and p >= 0.5}
    assert true == {"on(30, 20)", "on_top(30)", "on_top(40)"}
    table = np.abs(np.asarray(Image.open(tmp_path / "seen.png"), int) - TABLE).max(axis=-1) < 15
    assert table.mean() > 0.1


def test_an_object_with_no_depth_cannot_be_seen(cli, tmp_path):
    points, labels, camera = render()
    points[labels == 40] = np.nan
    frame = write_folder(tmp_path / "frame", points, labels, camera)
    assert json.loads(cli("perceive", frame, "--json").stdout)["atoms"]["on_top(40)"] is None
    assert "cannot see" in cli("perceive", frame).stdout


def test_the_depths_unit_is_said(cli, tmp_path):
    points, labels, camera = render()
    frame = write_folder(tmp_path / "frame", points * 10, labels, camera, depth_units=0.0001)
    result = json.loads(cli("perceive", frame, "--json").stdout)
    assert (result["depth_scale"], result["warnings"]) == (0.0001, []) and result["atoms"]["on(30, 20)"] > 0.5
    assert cli("perceive", frame).stderr == f"note: depth is read in {result['depth_unit']}\n"
    assert result["depth_unit"].startswith("tenths of a millimetre")


def test_a_doubt_about_the_camera_is_a_warning(cli, tmp_path):
    done = cli("perceive", write_folder(tmp_path / "frame", *render(), cx=20), "--json")
    (warning,) = json.loads(done.stdout)["warnings"]
    assert (done.returncode, done.stderr) == (0, f"warning: {warning}\n") and "far from the middle" in warning


def test_an_empty_table_has_no_atoms(cli, frame):
    done = cli("perceive", frame, "--background", "0,1,20,30,40", "--json")
    assert (done.returncode, json.loads(done.stdout)) == (0, {"atoms": {}})
    assert "no objects" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("FRAME --background table", "mask ids"),
        ("FRAME --picture FRAME/depth.png", "would overwrite"),
        ("FRAME --picture a.txt", ".png"),
        ("FRAME --weights FRAME", "safetensors"),
        ("FRAME/missing.pcd", "missing.pcd"),
        ("FRAME/depth.png", "another kind"),
    ],
)
def test_bad_input_gives_status_2_and_a_reason(cli, frame, arguments, message):
    done = cli("perceive", *(word.replace("FRAME", str(frame)) for word in arguments.split()))
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr


def test_a_bridge_and_two_on_one_are_reported_unless_only_blocks_weights_are_given(cli, tmp_path):
    piers = [(20, (0.44, -0.16, 0), (0.52, -0.08, 0.07)), (30, (0.44, 0.0, 0), (0.52, 0.08, 0.07))]
    plank = (40, (0.45, -0.15, 0.07), (0.51, 0.07, 0.1))
    riders = [(50, (0.46, -0.13, 0.1), (0.5, -0.08, 0.15)), (60, (0.46, 0.0, 0.1), (0.5, 0.05, 0.15))]
    frame = write_folder(tmp_path / "frame", *render((scenes.TABLE, *piers, plank, *riders)))

    def supports(*flags):
        atoms = json.loads(cli("perceive", frame, "--json", *flags).stdout)["atoms"]
        return {atom for atom, p in atoms.items() if atom.startswith("on(") and p >= 0.5}

    assert supports() == {"on(40, 20)", "on(40, 30)", "on(50, 40)", "on(60, 40)"}
    shutil.copy(SHIPPED / "blocks.safetensors", tmp_path)
    assert supports("--weights", tmp_path) < supports()
