"""A camera's intrinsics and pose against what its frame shows, in a file and in a run."""

import re
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bt_exec import RunFailed
from bt_exec.planning import TaskError
from bt_exec.skills.learned import LearnedPredicate
from bt_exec.skills.scene import Scene
from bt_exec.vision import camera_check
from bt_exec.vision.camera_check import CameraWarning, check_live
from bt_exec.vision.files.frames import read_frame
from bt_exec.vision.lens import resized
from tests.vision.scenes import BOXES, FLOOR, SMALL_TABLE, WALL, render, write_folder
from tests.vision.test_calibration import run_on, world_at

pytestmark = pytest.mark.filterwarnings("error::bt_exec.vision.camera_check.CameraWarning")

OPENGL = np.diag([1, -1, -1, 1])
CAMERA_LINK = np.array([[0, -1, 0, 0], [0, 0, -1, 0], [1, 0, 0, 0], [0, 0, 0, 1]])
QUARTER_TURN = np.array([[0, -1, 0, 0], [1, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
POSES = {
    "invert it": np.linalg.inv,
    "OpenGL": lambda pose: pose @ OPENGL,
    "camera_link": lambda pose: pose @ CAMERA_LINK,
    "invert it; and it has OpenGL": lambda pose: np.linalg.inv(pose @ OPENGL),
    "transpose it; and it leads from the base": lambda pose: np.linalg.inv(pose).T,
    "millimetres": lambda pose: np.vstack([pose[:3] * (1, 1, 1, 1000), pose[3]]),
    "mirrors": lambda pose: pose * (1, -1, 1, 1),
}


@pytest.fixture(scope="module")
def view():
    return render()


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    with world_at(tmp_path_factory.mktemp("cell"), 0.1, noise="harsh") as world:
        return world.observe(), world.task, world.body


def moved(pose, shift):
    return pose + np.outer((*shift, 0), (0, 0, 0, 1))


def with_camera(frame, **changes):
    return replace(frame, camera=replace(frame.camera, **changes))


@pytest.mark.parametrize("words", POSES)
def test_a_files_pose_in_another_convention_is_named(tmp_path, view, words):
    with pytest.raises(TaskError, match=words):
        read_frame(write_folder(tmp_path / "frame", *view, pose=POSES[words](view[2].pose).tolist()))


def test_a_pose_that_no_convention_explains_is_refused_or_doubted_by_its_tilt(tmp_path, view):
    with pytest.raises(TaskError, match=r"tilted by \d+ degrees; check the pose"):
        read_frame(write_folder(tmp_path / "identity", *view, pose=np.eye(4).tolist()))
    leaning = view[2].pose.copy()
    leaning[:3] = Rotation.from_euler("x", 8, degrees=True).as_matrix() @ leaning[:3]
    with pytest.warns(CameraWarning, match="tilted by 8 degrees"):
        read_frame(write_folder(tmp_path / "leaning", *view, pose=leaning.tolist()))
    with pytest.warns(CameraWarning, match="this one was missed"):
        read_frame(write_folder(tmp_path / "far", *view, pose=moved(view[2].pose, (3, 0, 0.7)).tolist()))


@pytest.mark.parametrize("height", [-0.3, 0.2, 0.75])
@pytest.mark.parametrize("options", [{"eye": (0.5, 0.0, 0.8)}, {"eye": (-0.2, 0.1, 0.3), "roll": np.pi}])
def test_a_right_pose_is_kept_at_any_height_and_before_a_wall(tmp_path, height, options):
    points, labels, camera = render((SMALL_TABLE, FLOOR, WALL, *BOXES), noise=0.003, **options)
    pose = moved(camera.pose, (0, 0, height)).round(2)
    assert np.array_equal(
        read_frame(write_folder(tmp_path / "a", points, labels, camera, pose=pose.tolist())).camera.pose, pose
    )


@pytest.mark.parametrize(
    "spoil",
    [
        lambda camera: replace(camera, fx=camera.fx / 200, fy=camera.fy / 150, cx=0.5, cy=0.5),
        lambda camera: resized(camera, 4),
        lambda camera: resized(camera, 0.5),
        lambda camera: replace(camera, cx=camera.cy, cy=camera.cx),
        lambda camera: replace(camera, fy=camera.cx, cx=camera.fy),
    ],
)
@pytest.mark.parametrize("posed", [False, True])
def test_wrong_intrinsics_draw_the_right_ones(tmp_path, view, spoil, posed):
    points, labels, camera = view
    with pytest.raises((TaskError, CameraWarning), match="write fx") as caught:
        read_frame(
            write_folder(tmp_path / "a", points, labels, spoil(camera), pose=camera.pose.tolist() if posed else None)
        )
    offered = re.search(r"write fx (\S+), fy (\S+), cx (\S+), cy (\S+)", str(caught.value)).groups()
    assert [float(number) for number in offered] == pytest.approx(
        [camera.fx, camera.fy, camera.cx, camera.cy], abs=0.01
    )


def test_a_crop_is_read_as_given_and_a_pose_vouches_for_it(tmp_path, view):
    crop = view[0][:, 60:], view[1][:, 60:], replace(view[2], cx=view[2].cx - 60)
    with pytest.warns(CameraWarning, match="unless it was cropped"):
        assert read_frame(write_folder(tmp_path / "bare", *crop)).camera.cx == 39.5
    assert read_frame(write_folder(tmp_path / "posed", *crop, pose=view[2].pose.tolist())).camera.cx == 39.5


@pytest.mark.parametrize("words", POSES)
def test_a_live_pose_in_another_convention_is_named(cell, words):
    frame, _, body = cell
    finding = check_live(with_camera(frame, pose=POSES[words](frame.camera.pose)), body)
    assert finding.certain and words in finding.words


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (
            lambda frame: replace(frame, depth=(frame.depth * 1000).astype(np.uint16)),
            "in millimetres: multiply it by 0.001",
        ),
        (lambda frame: replace(frame, depth=frame.depth * 4), "multiply it by 0.25"),
        (lambda frame: replace(frame, camera=resized(frame.camera, 2)), "for a 640x480 image"),
        (lambda frame: with_camera(frame, fx=1.93, fy=1.93), "focal lengths are in pixels"),
        (lambda frame: with_camera(frame, pose=moved(frame.camera.pose, (0, 0.3, 0))), "not where its joints say"),
        (lambda frame: with_camera(frame, pose=QUARTER_TURN @ frame.camera.pose), "turn it by about -90 degrees"),
    ],
)
def test_a_wrong_camera_ends_the_run_before_the_arm_moves(cell, spoil, words):
    result, arm = run_on(spoil(cell[0]), cell[1])
    assert result.ending == "cannot go on" and words in result.reason and not arm.follow.called


def test_the_arm_gives_away_an_inverted_pose_under_which_the_table_is_level(tmp_path):
    with world_at(tmp_path, 0.0, scene="camera: {eye: [0.45, 0, 1.3], target: [0.445, 0, 0]}") as world:
        frame = world.observe()
    assert check_live(frame, world.body) is None
    assert "invert it" in check_live(with_camera(frame, pose=np.linalg.inv(frame.camera.pose)), world.body).words
    underneath = np.diag([1, -1, -1, 1]) @ moved(frame.camera.pose, (3, 0, 0))
    assert "upside down" in check_live(with_camera(frame, pose=underneath), world.body).words


def test_a_rough_calibration_from_overhead_is_no_other_convention(tmp_path):
    with world_at(tmp_path, 0.0, scene="camera: {eye: [0.45, 0, 1.0], target: [0.445, 0, 0]}") as world:
        frame = world.observe()
    for turn in np.vstack([np.eye(3), -np.eye(3)]) * 3:
        pose = moved(frame.camera.pose, turn / 150)
        pose[:3, :3] = Rotation.from_rotvec(turn, degrees=True).as_matrix() @ pose[:3, :3]
        assert check_live(with_camera(frame, pose=pose), world.body) is None


def test_a_right_camera_is_checked_once_after_it_has_warmed_up(cell, monkeypatch):
    frame, _, body = cell
    monkeypatch.setattr(camera_check, "check_live", spy := Mock(wraps=check_live))
    seen = Scene(body, lambda _: "grasp", 4, 2)
    for each in (replace(frame, depth=frame.depth * 0), frame, frame, frame):
        seen.see(each)
    assert spy.call_count == 2 and seen.space.table == pytest.approx(0.1, abs=0.005)


def test_a_predicate_of_the_users_own_checks_its_camera_too(cell, pytestconfig):
    frame, weights = cell[0], pytestconfig.rootpath / "tests/samples/v1"
    pair = list(frame.ids)[:2]
    assert 0 <= LearnedPredicate(weights, "left_of")(frame, *pair) <= 1
    with pytest.raises(RunFailed, match="OpenGL"):
        LearnedPredicate(weights, "left_of")(with_camera(frame, pose=frame.camera.pose @ OPENGL), *pair)
