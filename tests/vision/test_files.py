import random
import re
import sys

import numpy as np
import pytest
from scipy import ndimage

from bt_exec.planning import TaskError
from bt_exec.vision.files.frames import read_frame, read_recording, unproject
from tests.vision.scenes import BOXES, FLOOR, SMALL_TABLE, TABLE, TOPS, WALL, render, write_cloud, write_folder

CLOUDS = [
    ("a.pcd", "ascii"),
    ("a.pcd", "binary"),
    ("a.pcd", "binary_compressed"),
    ("a.ply", "ascii"),
    ("a.ply", "binary_little_endian"),
    ("a.ply", "binary_big_endian"),
]


@pytest.fixture(scope="module")
def scene():
    return render()


def assert_stands_on_the_table(observation):
    heights = unproject(observation.depth, observation.camera)[..., 2]
    seen = observation.depth > 0
    assert list(observation.ids) == list(TOPS)
    assert np.median(heights[seen & (observation.masks == 1)]) == pytest.approx(0, abs=0.002)
    for name, top in TOPS.items():
        assert np.percentile(heights[seen & (observation.masks == int(name))], 95) == pytest.approx(top, abs=0.006)


@pytest.mark.parametrize("settings", [{}, {"depth_scale": 0.001}, {"depth_scale": 1000}, {"serial": "A1"}])
def test_a_folder_is_read_without_open3d(tmp_path, scene, settings, monkeypatch):
    monkeypatch.setitem(sys.modules, "open3d", None)
    observation = read_frame(write_folder(tmp_path / "frame", *scene, **settings))
    assert_stands_on_the_table(observation)
    assert observation.camera.pose[2, 3] == pytest.approx(0.55, abs=0.002)
    assert np.array_equal(observation.camera.pose, read_frame(tmp_path / "frame").camera.pose)


def test_a_given_pose_is_kept_and_depth_may_be_metres_with_nans(tmp_path, scene):
    folder = write_folder(tmp_path / "frame", *scene, pose=scene[2].pose.tolist())
    (folder / "depth.png").unlink()
    np.save(folder / "depth.npy", scene[0][..., 2])
    observation = read_frame(folder)
    assert np.array_equal(observation.camera.pose, scene[2].pose)
    assert_stands_on_the_table(observation)


@pytest.mark.parametrize(
    ("surroundings", "view"),
    [
        pytest.param((SMALL_TABLE, FLOOR), {}, id="a larger floor"),
        pytest.param((SMALL_TABLE, FLOOR, WALL), {"eye": (-0.2, 0.1, 0.3)}, id="a wall that the boxes touch"),
        pytest.param((TABLE, WALL), {"eye": (0.1, 0.0, 0.8)}, id="a wall from above"),
        pytest.param((TABLE,), {"eye": (0.24, 0.12, 0.28)}, id="boxes that fill the view"),
        pytest.param((TABLE, FLOOR), {"eye": (0.5, 0.0, 0.8)}, id="straight down"),
        pytest.param((TABLE, FLOOR), {"roll": np.pi}, id="upside down"),
        pytest.param((TABLE, FLOOR), {"roll": np.pi / 2, "noise": 0.004}, id="on its side, and noisy"),
    ],
)
def test_the_table_is_found_with_leaking_masks(tmp_path, surroundings, view):
    points, labels, camera = render((*surroundings, *BOXES), **view)
    leaking = np.where(labels > 1, labels, ndimage.grey_dilation(labels, 5) * (ndimage.grey_dilation(labels, 5) > 1))
    found = read_frame(write_folder(tmp_path / "frame", points, leaking, camera)).camera.pose
    assert found[2] == pytest.approx(camera.pose[2], abs=0.008)
    assert np.linalg.det(found) == pytest.approx(1)


def test_background_ids_are_no_objects(tmp_path, scene):
    folder = write_folder(tmp_path / "frame", *scene)
    assert read_frame(folder, [0, 1, 40]).ids == {"20": 20, "30": 30}
    with_table = read_frame(folder, [0])
    assert "1" in with_table.ids
    assert with_table.camera.pose[2, 3] == pytest.approx(0.55, abs=0.003)


@pytest.mark.parametrize(("name", "storage"), CLOUDS)
@pytest.mark.parametrize("unit", [1, 1000])
def test_every_kind_of_cloud_gives_back_the_frame(tmp_path, scene, name, storage, unit):
    points, labels, camera = scene
    observation = read_frame(write_cloud(tmp_path / name, points * unit, labels, storage))
    assert_stands_on_the_table(observation)
    assert observation.camera.fx == pytest.approx(camera.fx, rel=0.001)
    assert (observation.masks == 30).sum() == (labels == 30).sum()


@pytest.mark.parametrize("origin", [(0, 0, 0), (0.5, 0, 0.7), (2.0, 0, -0.5)], ids=["base", "floor", "behind"])
def test_a_thinned_cloud_in_another_frame_is_seen_from_a_virtual_camera(tmp_path, scene, origin):
    points, labels, camera = scene
    chosen = np.random.default_rng(0).permutation(np.flatnonzero(np.isfinite(points[..., 2])))[::2]
    moved = points.reshape(-1, 3)[chosen] @ camera.pose[:3, :3].T + camera.pose[:3, 3]
    moved += np.multiply(origin, (-1, 1, 1))
    observation = read_frame(write_cloud(tmp_path / "a.ply", moved, labels.ravel()[chosen], "binary_little_endian"))
    assert_stands_on_the_table(observation)


@pytest.mark.parametrize(("name", "storage"), CLOUDS)
@pytest.mark.parametrize("kept", [0, 30, 1000, -10])
def test_an_empty_or_truncated_cloud_is_named(tmp_path, scene, name, storage, kept):
    path = write_cloud(tmp_path / name, scene[0][70:90], scene[1][70:90], storage)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(TaskError, match=rf"{re.escape(str(path))}.*(empty|truncated|expected 4 numbers)"):
        read_frame(path)


@pytest.mark.parametrize("name", ["depth.png", "mask.png", "camera.json"])
@pytest.mark.parametrize("kept", [None, 0, 20, -14])
def test_a_missing_empty_or_truncated_part_of_a_folder_is_named(tmp_path, scene, name, kept):
    path = write_folder(tmp_path / "frame", *scene) / name
    path.unlink() if kept is None else path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(TaskError, match=rf"{re.escape(str(path))}.*(no such file|empty|truncated)"):
        read_recording(path.parent, masks="true")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fx": 0}, "fx must be a positive number"),
        ({"fy": None}, "fy is missing"),
        ({"cx": float("nan")}, "cx must be a number"),
        ({"depth_scale": 1}, "m away"),
        ({"depthscale": 0.001}, "did you mean 'depth_scale'"),
        ({"pose": np.diag([2, 1, 1, 1]).tolist()}, "rigid"),
        ({"width": 640}, "200x150"),
        ({"version": 2}, "version 2"),
    ],
)
def test_mistakes_in_the_camera_are_explained(tmp_path, scene, settings, message):
    with pytest.raises(TaskError, match=rf"camera\.json: .*{message}"):
        read_frame(write_folder(tmp_path / "frame", *scene, **settings))


def test_boxes_with_no_table_are_refused(tmp_path):
    with pytest.raises(TaskError, match="no table"):
        read_frame(write_folder(tmp_path / "frame", *render(BOXES)))


def test_a_compressed_cloud_says_how_to_get_open3d(tmp_path, scene, monkeypatch):
    monkeypatch.setitem(sys.modules, "open3d", None)
    with pytest.raises(TaskError, match=r"pip install .*open3d"):
        read_frame(write_cloud(tmp_path / "a.pcd", *scene[:2], "binary_compressed"))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(("name", "storage"), CLOUDS)
def test_a_damaged_cloud_is_read_or_refused_but_never_crashes(tmp_path, scene, name, storage):
    path = write_cloud(tmp_path / name, scene[0][::8, ::8], scene[1][::8, ::8], storage)
    whole, draw, refused = path.read_bytes(), random.Random(0), 0
    for _ in range(25):
        data = bytearray(whole)
        for _ in range(2):
            data[draw.randrange(draw.choice([160, len(data)]))] = draw.choice(b"09-e \n\x00\x7f\xff")
        path.write_bytes(data)
        try:
            read_frame(path)
        except TaskError as error:
            assert str(path) in str(error)
            refused += 1
    assert refused
