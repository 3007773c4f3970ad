"""Arm files and URDFs: the forms that people have, and what is said of their mistakes."""

import codecs
import shutil

import numpy as np
import pytest
import trimesh
import yaml

from bt_exec import TaskError, load_task
from bt_exec.experiments.episode import Settings, run_episode
from bt_exec.robot import load_body
from bt_exec.robot.kinematics import Pose
from bt_exec.sims import Setup
from tests.robot import arms


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_an_arm_file_of_version_1_still_opens(pytestconfig):
    body = load_body(pytestconfig.rootpath / "tests/samples/arm-v1/arm.yaml")
    assert body.joint_names == ("pan", "lift", "elbow", "pitch", "roll", "spin")
    assert (body.width, body.gripper.patience) == (0.09, 5)
    assert Pose.of(body.home, body).position == pytest.approx([0.473, 0.109, 0.393], abs=0.001)
    assert body.velocity.tolist() == [2.5] * 5 + [1.0] and body.acceleration.tolist() == [5, 5, 5, 8, 8, 8]


def test_swinging_fingers_are_placed_by_their_width_and_not_by_their_angle(tmp_path):
    gripper = load_body(arms.endless(tmp_path)).gripper
    assert gripper.values_at(0.045)[0] == pytest.approx(np.arcsin(0.045 / 2 / 0.07), abs=0.002)
    pads = [gripper.poses_at(0.045)[gripper.links.index(name)] for name in ("left_pad", "right_pad")]
    assert pads[0][1, 3] - pads[1][1, 3] == pytest.approx(0.045 + 0.024, abs=0.0005)
    assert pads[0][:3, :3] == pytest.approx(np.eye(3), abs=0.001)


def test_meshes_of_every_kind_are_scaled_and_placed(tmp_path):
    body = load_body(arms.endless(tmp_path))
    lengths = [np.ptp(body.urdf.shapes[f"l{index}"][0].corners, axis=0)[2] for index in range(8)]
    assert lengths == pytest.approx([0.156, 0.128, 0.21, 0.21, 0.208, 0.106, 0.106, 0.062], abs=1e-5)


def test_a_collada_file_is_read_in_its_own_unit(tmp_path):
    file = arms.endless(tmp_path)
    mesh = tmp_path / "src/endless_description/meshes/3.dae"
    edit(mesh, "<up_axis>", '<unit name="millimetre" meter="0.001"/><up_axis>')
    edit(tmp_path / "src/endless_description/urdf/arm.urdf", '3.dae" scale="0.001 0.001 0.001"', '3.dae"')
    assert np.ptp(load_body(file).urdf.shapes["l3"][0].corners, axis=0) == pytest.approx([0.09, 0.09, 0.21], abs=1e-4)


def test_a_package_is_found_on_the_ros_path(tmp_path, monkeypatch):
    file = arms.endless(tmp_path / "arm")
    shutil.move(tmp_path / "arm/src/endless_description/meshes", tmp_path / "ros/share/endless_description/meshes")
    with pytest.raises(TaskError, match=r"arm\.urdf:4: the mesh 'package://\S+0.stl' is missing; put the package"):
        load_body(file)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path / "ros"))
    assert len(load_body(file).joint_names) == 7


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_urdf_from_windows_with_missing_visuals_is_the_same_arm(encoding, tmp_path):
    before, urdf = load_body(arms.offset_wrist(tmp_path)), tmp_path / "arm.urdf"
    edit(urdf, '"hand">', '"hand"><visual><geometry><mesh filename="package://gone/hand.dae"/></geometry></visual>')
    urdf.write_bytes(codecs.encode("\r\n" + urdf.read_text().replace("\n", "\r\n"), encoding))
    after = load_body(tmp_path / "arm.yaml")
    assert after is not before and np.array_equal(after.frames(after.home, 0.03), before.frames(before.home, 0.03))


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("yaml", "link: hand", "link: hnad", r"yaml:4: unknown link 'hnad'; did you mean 'hand'"),
        ("yaml", "link: hand", "link: left", r"yaml:4: .* name the link that the fingers hang from"),
        ("yaml", "link: hand", "link: fore", r"yaml:4: an arm has six or seven turning joints.*pan, lift, elbow;"),
        ("yaml", "left_finger: 0.045", "lft_finger: 0.045", r"yaml:15: .*did you mean 'left_finger'"),
        ("yaml", "left_finger: 0.045", "left_finger: 45", r"yaml:15: 'left_finger' moves from 0 to 0.045"),
        ("yaml", "    right_finger: 0\n", "", r"only one names 'right_finger'"),
        ("yaml", "width: 0.09", "width: 90", r"yaml:20: expected a number from 0.01 to 0.3"),
        ("yaml", "width: 0.09", "width: 0.06", r"fingers part by 0.090 m, but 'width' is 0.06"),
        ("yaml", "- 1.5707963267948966", "- 0", r"z out of the hand and y along their travel"),
        ("yaml", "- 0.12", "- 0.2", r"yaml:4: the fingertips end 0.070 m short of the tool"),
        ("yaml", "- 0.12", "- 0.07", r"yaml:4: the fingertips end 0.060 m beyond the tool"),
        ("yaml", "- 1.5707963267948966", "- 90", r"yaml:4: .*y along their travel"),
        ("yaml", "home:", "limits: {upper: [-7, 1, 2, 1, 1, 1]}\nhome:", r"yaml:21: this leaves 'pan' no room"),
        ("yaml", "home:", "limits: {velocity: [180, 1, 1, 1, 1, 1]}\nhome:", r"yaml:21: expected a number from"),
        ("urdf", 'lower="-3.14" upper="3.14"', 'lower="0" upper="0"', r"'elbow' turns only from 0 to 0; write"),
        ("urdf", '"0 -0.12 0.425"', '"0 -120 425"', r"give the origin of 'elbow' in metres"),
        ("urdf", '0.089" rpy="0 0 0"', '0.089" rpy="0 0.3 0"', r"'pan' leans 17 degrees"),
        ("yaml", "- -1.6\n", "", r"expected 6 numbers, for pan, lift, elbow, pitch, roll, spin, not 5"),
        ("yaml", "- 1.4\n", "- 80\n", r"home puts 'elbow' at 80, but it turns from -3.14 to 3.14 radians"),
        ("yaml", "version: 1", "version: 2\nwheels: 4", r"yaml:1: .* needs a newer bt-exec"),
        ("yaml", "urdf: arm.urdf", "urdf: gone.urdf", r"yaml:2: the URDF 'gone.urdf' is missing"),
        ("yaml", "tool:", "tol:", r"did you mean 'tool'"),
        (
            "urdf",
            '<link name="world">',
            '<xacro:include filename="a"/><link name="world">',
            r"urdf:3: .*`xacro arm.urdf",
        ),
        ("urdf", 'radius="0.075"', 'radius="${r}"', r"urdf:6: this is a xacro file"),
        (
            "urdf",
            '<sphere radius="0.035"/>',
            '<mesh filename="meshes/w.stl"/>',
            r"urdf:24: the mesh 'meshes/w.stl' is mi",
        ),
        (
            "urdf",
            '<sphere radius="0.035"/>',
            '<mesh filename="huge.stl"/>',
            r"urdf:24: .*70 m across; if it is in milli",
        ),
        ("urdf", '<sphere radius="0.035"/>', '<mesh filename="pointer.stl"/>', r"urdf:24: the mesh \S+pointer.stl"),
        ("urdf", '<child link="fore"/>', '<child link="for"/>', r"urdf:\d+: unknown link 'for'; did you mean 'fore'"),
        ("urdf", '<child link="fore"/>', '<child link="upper"/>', r"'upper' already hangs from 'lift'"),
        ("urdf", '<parent link="base"/>', '<parent link="fore"/>', r"closes a loop"),
        ("urdf", 'xyz="0 0 0.089"', 'xyz="0, 0, 0.089"', r"<origin> needs xyz to be 3 numbers"),
        ("urdf", '"pan" type="revolute"', '"pan" type="prismatic"', r"'pan' must turn by itself"),
        ("urdf", 'xyz="0 0 0.21"', 'xyz="0 0 1e300"', r"urdf:\d+: this shape is far from its link"),
        ("urdf", "</robot>", "", r"urdf:\d+: this is not valid XML"),
        ("urdf", "<robot ", '<!DOCTYPE r [<!ENTITY a "b">]><robot ', r"no XML entities"),
    ],
)
def test_mistakes_get_file_line_and_cause(file, old, new, cause, tmp_path):
    arms.offset_wrist(tmp_path)
    trimesh.creation.box((70, 70, 70)).export(tmp_path / "huge.stl")
    (tmp_path / "pointer.stl").write_text("version https://git-lfs.github.com/spec/v1\n")
    edit(tmp_path / f"arm.{file}", old, new)
    with pytest.raises(TaskError, match=cause):
        load_body(tmp_path / "arm.yaml")


def test_fingers_that_are_swapped_or_half_named_are_told_of(tmp_path):
    file = arms.offset_wrist(tmp_path)
    keys = yaml.safe_load(file.read_text())
    wide, shut = keys["gripper"]["open"], keys["gripper"]["shut"]
    half = {"open": {"left_finger": 0.045}, "shut": {"left_finger": 0}}
    for ends, cause in (({"open": shut, "shut": wide}, "swap the two"), (half, "only one finger moves")):
        file.write_text(yaml.safe_dump(keys | {"gripper": {**ends, "width": 0.09}}))
        with pytest.raises(TaskError, match=cause):
            load_body(file)


def test_an_arm_in_a_urdf_of_its_whole_cell_is_taken_from_its_base(tmp_path):
    alone, urdf = load_body(file := arms.offset_wrist(tmp_path)), tmp_path / "arm.urdf"
    edit(urdf, '"base"/>\n    <origin xyz="0 0 0"', '"base"/>\n    <origin xyz="0.3 0.2 0.75"')
    edit(urdf, '"world">', '"world"><collision><geometry><box size="2 2 0.1"/></geometry></collision>')
    with pytest.raises(TaskError, match=r"'pan' is at \[0.3, 0.2, 0.84\] .* add `base: base` to the arm file"):
        load_body(file)
    edit(file, "tool:", "base: base\ntool:")
    assert load_body(file).frames(alone.home, 0.02) == pytest.approx(alone.frames(alone.home, 0.02))


def test_long_fingertips_and_placeholder_efforts_still_stack(tmp_path):
    edit(file := arms.offset_wrist(tmp_path), "- 0.12", "- 0.09")
    urdf = tmp_path / "arm.urdf"
    urdf.write_text(urdf.read_text().replace('effort="120"', 'effort="1"'))
    edit(file, "tool:", "base: base\ntool:")
    (tmp_path / "task.yaml").write_text("domain: blocks\nobjects: {block: [a, b]}\ngoal: [on(a, b)]")
    episode = run_episode(load_task(tmp_path / "task.yaml"), 200_000, Settings(setup=Setup(arm=file)))
    assert episode.success and not episode.retries


def test_a_bare_urdf_or_an_unknown_name_gets_advice(cli, tmp_path):
    arms.offset_wrist(tmp_path)
    run = cli("run", "stack", "--arm", tmp_path / "arm.urdf")
    assert run.returncode == 2 and "write an arm file that names it" in run.stderr
    assert "did you mean 'xarm6'" in cli("eval", "stack", "--arm", "xarm").stderr


def test_an_axis_of_any_length_is_a_direction(tmp_path):
    before = load_body(arms.offset_wrist(tmp_path))
    (urdf := tmp_path / "arm.urdf").write_text(urdf.read_text().replace('<axis xyz="0 0 1"', '<axis xyz="0 0 1e300"'))
    assert "1e300" in urdf.read_text()
    assert np.allclose(load_body(tmp_path / "arm.yaml").chain.origins, before.chain.origins)


def test_a_vertex_that_lacks_a_coordinate_is_refused(tmp_path):
    arms.offset_wrist(tmp_path)
    (tmp_path / "w.obj").write_text("v 0 0\nv 1 0\nv 0 1\nv 1 1\nf 1 2 3\nf 2 3 4\n")
    edit(tmp_path / "arm.urdf", '<sphere radius="0.035"/>', '<mesh filename="w.obj"/>')
    with pytest.raises(TaskError, match="lacks a coordinate"):
        load_body(tmp_path / "arm.yaml")
