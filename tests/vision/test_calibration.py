"""The table's height and the camera's error, told apart; and scenes that cannot be worked."""

import re
from contextlib import closing
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bt_exec import Executor, load_task
from bt_exec.domains import blocks, kitchen
from bt_exec.domains.blocks.perception import perceive
from bt_exec.robot.looks import looks
from bt_exec.robot.observation import Camera
from bt_exec.sims import Setup, open_world
from bt_exec.sims.raster import Shape, render
from bt_exec.sims.stage import Part, arm_shapes
from bt_exec.vision.calibration import Calibration


def world_at(folder, height, seed=0, noise="none", arm=None, scene=""):
    text = (
        f"domain: blocks\nobjects: {{block: [a, b, c]}}\ngoal: [on(a, b)]\nscene: {{table_height: {height}, {scene}}}"
    )
    (folder / "task.yaml").write_text(text)
    return closing(open_world(load_task(folder / "task.yaml"), seed, Setup("oracle", "expert", noise, arm=arm)))


def error(camera, true, table):
    return np.linalg.norm((camera.pose @ np.linalg.inv(true.pose) - np.eye(4)) @ (0.5, 0, table + 0.05, 1))


def calibrated(body, frames):
    calibration = Calibration(body)
    return calibration, [calibration.correct(frame) for frame in frames][-1].camera


def redrawn(world, shapes, camera=None, table=-5.0):
    """The world's frame, with other things in it. By default the table is not among them."""
    camera = camera or world.sensor.camera
    image = render(shapes, camera, 320, 240, table)
    return replace(world.observe(), depth=image.depth, masks=image.masks, camera=camera)


def tilted(world, degrees):
    turn, pivot = np.eye(4), np.array([0.5, 0.0, world.stage.table])
    turn[:3, :3] = Rotation.from_euler("x", degrees, degrees=True).as_matrix()
    turn[:3, 3] = pivot - turn[:3, :3] @ pivot
    slab = Shape(Part((0.3, 0.4, 0.01), (1, 1, 1), (0.5, 0, pivot[2] - 0.01)).triangles, np.eye(4), (1, 1, 1))
    props = [shape for shape in world.stage.prop_shapes(world.now, world.ids) if shape.id]
    return redrawn(world, [*arm_shapes(world.now), *(replace(s, pose=turn @ s.pose) for s in (slab, *props))])


def run_on(frame, task, domain=blocks):
    """A run in which every frame is the same, and the arm, which records its orders."""
    arm, times = Mock(), iter(np.arange(0, 600, 0.2))
    now = [0.0]

    def observe():
        now[0] = next(times)
        return replace(frame, time=now[0])

    return Executor(task, observe=observe, clock=lambda: now[0], **domain.bindings(arm)).run(), arm


@pytest.mark.parametrize(
    ("seed", "height", "arm"), [(0, 0, None), (1, -0.02, None), (2, -0.25, None), (3, 0.2, "xarm6")]
)
def test_the_tables_height_is_told_apart_from_the_cameras_error(seed, height, arm, tmp_path):
    with world_at(tmp_path, height, seed, "harsh", arm) as world:
        calibration, camera = calibrated(world.body, (world.observe() for _ in range(3)))
    true = world.sensor.camera
    assert error(camera, true, height) < 0.005 < 0.008 < error(world.sensor.reported, true, height)
    assert calibration.table == pytest.approx(height, abs=0.003)


def test_a_camera_that_is_said_to_be_too_low_is_not_taken_for_a_low_table(tmp_path):
    with world_at(tmp_path, 0.0) as world:
        frame = world.observe()
    pose = frame.camera.pose.copy()
    pose[2, 3] -= 0.02
    calibration, _ = calibrated(world.body, [replace(frame, camera=replace(frame.camera, pose=pose))] * 3)
    assert (calibration.table, calibration.correction[2, 3]) == pytest.approx((0, 0.02), abs=0.002)


def test_an_arm_that_looks_like_its_visual_meshes_misleads_no_calibration(tmp_path):
    with world_at(tmp_path, -0.1) as world:
        poses, props = world.body.frames(world.now.joints, 0.08), world.stage.prop_shapes(world.now, world.ids)
        arm = [Shape(triangles, poses[frame], colour) for frame, triangles, colour in looks(world.body)]
        frame = redrawn(world, [*arm, *props], table=-0.1)
    calibration, camera = calibrated(world.body, [frame] * 3)
    assert error(camera, frame.camera, -0.1) < 0.001 and calibration.table == pytest.approx(-0.1, abs=0.001)


def test_the_table_is_the_surface_that_the_objects_are_on_even_if_they_are_masked_late(tmp_path):
    with world_at(tmp_path, 0.0) as world:
        stool = Shape(Part((0.22, 0.3, 0.01), (1, 1, 1), (0.5, 0, -0.01)).triangles, np.eye(4), (1, 1, 1))
        things = [stool, *arm_shapes(world.now), *world.stage.prop_shapes(world.now, world.ids)]
        frame = redrawn(world, things, table=-0.2)
    calibration, _ = calibrated(world.body, [replace(frame, masks=frame.masks * 0)])
    assert calibration.table == pytest.approx(-0.2, abs=0.002)
    calibration.correct(frame)
    assert calibration.table == pytest.approx(0.0, abs=0.002)


def test_a_single_frame_is_understood_on_any_table(tmp_path):
    with world_at(tmp_path, -0.28, scene="towers: [[b, a]]") as world:
        true = {str(atom) for atom, probability in perceive(world.observe()).items() if probability >= 0.5}
    assert true == {"on(a, b)", "on_top(a)", "on_top(c)"}


@pytest.mark.parametrize("degrees", [3, -6, 20])
def test_a_tilted_table_ends_the_run_with_its_angle_and_moves_nothing(degrees, tmp_path):
    with world_at(tmp_path, -0.1) as world:
        result, arm = run_on(tilted(world, degrees), world.task)
    assert result.ending == "cannot go on" and not arm.follow.called
    assert float(re.search(r"tilted by (\S+) degrees", result.reason)[1]) == pytest.approx(abs(degrees), abs=0.4)


def test_a_camera_that_leans_is_not_taken_for_a_tilted_table(tmp_path):
    with world_at(tmp_path, -0.1) as world:
        frame = world.observe()
    pose = frame.camera.pose.copy()
    pose[:3, :3] = Rotation.from_euler("x", 3, degrees=True).as_matrix() @ pose[:3, :3]
    calibration, _ = calibrated(world.body, [replace(frame, camera=replace(frame.camera, pose=pose))] * 3)
    assert calibration.table == pytest.approx(-0.1, abs=0.003)


def test_with_no_table_in_view_the_run_ends_with_what_was_measured(tmp_path):
    with world_at(tmp_path, 0.0) as world:
        frame, things = world.observe(), [*arm_shapes(world.now), *world.stage.prop_shapes(world.now, world.ids)]
        above = Camera.looking(np.array([0.7, 0.1, 0.9]), np.array([0.5, 0.0, 0.0]))
        scenes = {
            "0% of the pixels have a depth": replace(frame, depth=np.zeros_like(frame.depth)),
            "typically 9\\d\\d m": replace(frame, depth=np.full_like(frame.depth, 950)),
            r"z = -0.75 m is 0.7\d m below the objects": redrawn(world, things, above, table=-0.75),
            r"0.75 m below the arm's base, where panda has no room": redrawn(world, [], above, table=-0.75),
        }
    for words, scene in scenes.items():
        result, arm = run_on(scene, world.task)
        assert result.ending == "cannot go on" and re.search(words, result.reason) and not arm.follow.called


def test_the_kitchen_says_so_too():
    with closing(open_world(task := load_task("put-away"), 0, Setup("oracle", "expert"))) as world:
        frame = world.observe()
    result, arm = run_on(replace(frame, depth=np.full_like(frame.depth, np.nan)), task, kitchen)
    assert result.reason.startswith("no table is in view") and not arm.follow.called


def test_a_camera_may_take_a_second_to_warm_up(tmp_path):
    with world_at(tmp_path, -0.1) as world:

        def observe():
            frame = world.observe()
            return frame if frame.time > 1 else replace(frame, depth=np.zeros_like(frame.depth))

        assert Executor(world.task, observe=observe, clock=world.time, **blocks.bindings(world.stage.arm)).run()
        assert world.judge()


def test_the_arm_is_found_still_again_after_time_steps_back(tmp_path):
    with world_at(tmp_path, 0.0) as world:
        frame, calibration = world.observe(), Calibration(world.body)
    calibration.correct(replace(frame, joints=frame.joints + 0.01, time=900.0))
    still = []
    for time in (900.2, 0.0, 0.2):
        calibration.correct(replace(frame, time=time))
        still.append(calibration.still)
    assert still == [False, False, True]
