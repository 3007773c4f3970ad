"""A camera's file as other tools save it, and the unit of its depth."""

import json
import re

import numpy as np
import pytest
import yaml

from bt_exec.planning import TaskError
from bt_exec.vision.files.frames import read_recording
from tests.vision.scenes import render, write_cloud, write_folder

POINTS, LABELS, CAMERA = render()
FX, FY, CX, CY = LENS = (161.0, 160.5, 99.0, 75.0)
K = [FX, 0.0, CX, 0.0, FY, CY, 0.0, 0.0, 1.0]
SIZE = {"width": 200, "height": 150}
OURS = {"fx": FX, "fy": FY, "cx": CX, "cy": CY}
OPEN3D = SIZE | {"intrinsic_matrix": [FX, 0, 0, 0, FY, 0, CX, CY, 1]}
TO_CAMERA = np.linalg.inv(CAMERA.pose)
BOP = {"cam_K": K, "cam_R_w2c": TO_CAMERA[:3, :3].ravel().tolist(), "cam_t_w2c": (TO_CAMERA[:3, 3] * 1000).tolist()}
ROS1 = f"""\
header:
  seq: 7
  frame_id: "camera_depth_optical_frame"
height: 150
width: 200
distortion_model: "plumb_bob"
D: [0.0, 0.0, 1e-05, 0.0, 0.0]
K: {K}
P: [{FX}, 0.0, {CX}, 0.0, 0.0, {FY}, {CY}, 0.0, 0.0, 0.0, 1.0, 0.0]
binning_x: 0
binning_y: 0
roi: {{x_offset: 0, y_offset: 0, height: 0, width: 0, do_rectify: False}}
---
"""
BINNED = {"width": 500, "height": 400, "k": [2 * FX, 0, 2 * CX + 50.5, 0, 2 * FY, 2 * CY + 20.5, 0, 0, 1]}
BINNED |= {"binning_x": 2, "binning_y": 2, "roi": {"x_offset": 50, "y_offset": 20, "width": 400, "height": 300}}
CALIBRATED = f"image_width: 200\nimage_height: 150\ncamera_matrix:\n  rows: 3\n  cols: 3\n  data: {K}\n"


def read(tmp_path, content, name="camera.json", per_metre=1000):
    folder = write_folder(tmp_path / str(len(list(tmp_path.iterdir()))), POINTS * per_metre / 1000, LABELS, CAMERA)
    (folder / "camera.json").unlink()
    (folder / name).write_text(content if isinstance(content, str) else json.dumps(content, indent=1))
    return read_recording(folder)


def assert_right(recording):
    camera, depth = recording.observation.camera, recording.observation.depth
    assert (camera.fx, camera.fy, camera.cx, camera.cy) == pytest.approx(LENS)
    assert np.abs(depth - np.nan_to_num(POINTS[..., 2])).max() < 0.001
    assert recording.warnings == []


@pytest.mark.parametrize(
    ("name", "content", "per_metre"),
    [
        ("camera.json", OPEN3D, 1000),
        ("intrinsic.json", OPEN3D | {"depth_scale": 4000.0, "depth_format": "Z16", "stream_length_usec": 9}, 4000),
        ("camera.json", {"intrinsic": OPEN3D, "extrinsic": np.eye(4).ravel().tolist(), "version_major": 1}, 1000),
        ("camera.json", SIZE | {"fx": FX, "fy": FY, "ppx": CX, "ppy": CY, "coeffs": [-0.05, 0.06, 0, 0, -0.02]}, 1000),
        ("camera.json", OURS | SIZE | {"depth_scale": 1.0}, 1000),
        ("camera.json", OURS | SIZE | {"depth_scale": 0.1}, 10_000),
        ("camera.json", {"cam_K": K, "depth_scale": 0.25}, 4000),
        ("scene_camera.json", {str(image): {"cam_K": K, "depth_scale": 0.1} for image in (1, 2)}, 10_000),
        ("camera.json", OURS | {"depth_scale": 5000}, 5000),
        ("camera.json", OURS | {"depth_units": 0.0001}, 10_000),
        ("camera.json", OURS | {"depth_units": 250}, 4000),
        ("camera.json", OURS | {"depth_unit": "Millimeters"}, 1000),
        ("camera.json", OURS | {"sdk_version": "2.1", "rgb_width": 640, "pose_note": "none", "exposure": 8}, 1000),
        ("camera_info.yaml", ROS1, 1000),
        ("camera_info.yaml", ROS1 * 2 + "depth_scale: 0.0002\n", 5000),
        ("camera_info.yaml", "depth_scale: 0.0002\n" + ROS1 * 2, 5000),
        ("camera.yaml", yaml.safe_dump(SIZE | {"k": K, "d": []}) + "---\n", 1000),
        ("camera.yml", yaml.safe_dump(BINNED), 1000),
        ("ost.yaml", CALIBRATED, 1000),
        ("camera.yaml", "%YAML:1.0\n---\n" + CALIBRATED.replace("matrix:", "matrix: !!opencv-matrix"), 1000),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_file_is_read_as_its_tool_saves_it(tmp_path, name, content, per_metre):
    assert_right(read(tmp_path, content, name, per_metre))


@pytest.mark.parametrize("content", [{"intrinsic": OPEN3D, "extrinsic": TO_CAMERA.T.ravel().tolist()}, {"3": BOP}])
def test_another_tools_extrinsics_give_the_pose(tmp_path, content):
    assert_right(recording := read(tmp_path, content))
    assert recording.observation.camera.pose == pytest.approx(CAMERA.pose)


def test_extrinsics_to_a_world_whose_z_is_not_up_are_set_aside(tmp_path):
    recording = read(tmp_path, {"intrinsic": OPEN3D, "extrinsic": TO_CAMERA[:, [1, 2, 0, 3]].T.ravel().tolist()})
    assert "the table is found without them" in recording.warnings[0]
    assert recording.observation.camera.pose[2] == pytest.approx(CAMERA.pose[2], abs=0.005)


@pytest.mark.parametrize(
    ("settings", "per_metre"),
    [
        ({}, 10_000),
        ({}, 100),
        ({"depth_scale": 0.001}, 10_000),
        ({"depth_scale": 0.0001}, 1000),
        ({"depth_scale": 0.2}, 5000),
        ({"depth_scale": 1}, 1000),
        ({"pose": CAMERA.pose.tolist()}, 4000),
    ],
)
def test_a_wrong_unit_draws_advice_that_works(tmp_path, settings, per_metre):
    try:
        words = read(tmp_path, OURS | settings, per_metre=per_metre).warnings[0]
    except TaskError as error:
        words = str(error)
    offer = float(re.search(r"set depth_scale to (\S+)", words)[1])
    mended = read(tmp_path, OURS | settings | {"depth_scale": offer}, per_metre=per_metre)
    assert offer == 1 / per_metre and mended.unit.metres == offer and not mended.warnings


def test_a_cloud_in_centimetres_is_doubted(tmp_path):
    (warning,) = read_recording(write_cloud(tmp_path / "a.pcd", POINTS * 100, LABELS, "binary")).warnings
    assert "with positions in millimetres" in warning


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"depth_factor": 5000}, ":6: the key 'depth_factor' is ignored; did you mean 'depth_scale'"),
        ({"camera_pose": np.eye(4).tolist()}, "did you mean 'pose'"),
        ({"heigth": 300}, "did you mean 'height'"),
        ({"depth_units": "Z16"}, "depth_units is ignored"),
        ({"depth_scale": 0.001, "depth_units": 0.00025}, "depth_units is ignored"),
        ({"K": [2 * FX, *K[1:]]}, "k disagrees"),
        ({"coeffs": [-0.3, 0.1, 0, 0, 0]}, "distortion moves the image's edge by 18 pixels"),
        ({"distortion_model": "equidistant", "D": [0, 0, 0, 0]}, "distortion moves"),
    ],
)
def test_what_is_not_used_is_warned_of(tmp_path, settings, words):
    recording = read(tmp_path, OURS | settings)
    assert words in recording.warnings.pop()
    assert_right(recording)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (OURS | {"psoe": np.eye(4).tolist()}, "json:6: unknown key 'psoe'; did you mean 'pose'"),
        ({"fx": FX, "fy": FY, "c_x": CX, "cy": CY}, "json:4: cx is missing (is 'c_x' meant"),
        (ROS1.replace(str(K), str([0.0] * 9)), "json:8: k is all zeros"),
        ({"cam_K": K[:8]}, "cam_k must be the 9 numbers"),
        ({"1": {"cam_K": K}, "2": {"cam_K": [170, *K[1:]]}}, "2 images have different cameras"),
        (
            {"fx": 322, "fy": 321, "cx": 198.5, "cy": 150.5, "width": 400, "height": 300},
            "fx 161, fy 160.5, cx 99, cy 75",
        ),
        (OURS | {"width": 400, "height": 300}, "correct the width and height"),
    ],
    ids=lambda value: "",
)
def test_a_mistake_is_named_with_its_line(tmp_path, content, words):
    with pytest.raises(TaskError, match=re.escape(words)):
        read(tmp_path, content)
