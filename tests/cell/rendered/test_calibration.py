"""One tour is driven and recorded, and then judged as it was and with things wrong."""

import itertools
import sys
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.calibration import blind, errors, open_cell
from bt_exec.cell.calibration import PoorFit, calibrate, procedure, require, swept
from bt_exec.cell.calibration.approach import way_in
from bt_exec.cell.calibration.skin import outline
from bt_exec.cell.calibration.tour import FLOOR, legs, permitted, tour_of
from bt_exec.cell.calibration.verdict import judge
from bt_exec.cell.calibration.views import View
from bt_exec.drivers.devices import DeviceError
from bt_exec.planning import TaskError
from bt_exec.robot import load_body
from bt_exec.robot.kinematics import Pose, solve
from bt_exec.robot.observation import Camera, Observation
from bt_exec.vision.lens import resized
from tests.robot.arms import offset_wrist

CAMERA = Camera(52.0, 52.0, 39.5, 29.5, np.eye(4))


@pytest.fixture(scope="module")
def toured():
    world, lines = open_cell(200_000, "panda"), []
    world.stage.put_hand(Pose(np.array([0.5, 0.1, 0.25])))
    before = (world.stage.arm.joints, world.stage.arm.gripper)
    views = procedure.record(world.stage.arm, lambda: blind(world.observe()), tour_of(world.body), lines.append)
    after = (world.stage.arm.joints, world.stage.arm.gripper)
    world.close()
    return world, views, lines, before, after


def test_the_camera_is_found_from_no_guess(toured):
    world, views, lines, *_ = toured
    fit = judge(tour_of(world.body), views)
    millimetres, degrees = errors(fit.pose, world.sensor.camera.pose)
    assert millimetres < 2 and degrees < 0.2
    assert fit.residual < 0.003 and fit.poses == len(lines) == 7 and fit.scale == pytest.approx(1, abs=0.005)


def test_the_arm_ends_where_it_began_with_its_fingers_as_they_were(toured):
    *_, before, after = toured
    assert after[0] == pytest.approx(before[0], abs=0.005) and after[1] == pytest.approx(before[1], abs=0.001)


def test_a_wrong_depth_scale_is_refused_and_measured(toured):
    world, views, *_ = toured
    with pytest.raises(PoorFit, match=r"scale seems to be wrong, by a factor of about 1\.03"):
        judge(tour_of(world.body), [replace(view, depth=view.depth * 1.03) for view in views[:5]])


def test_a_frozen_camera_is_told_from_one_that_misses_the_arm(toured):
    world, views, *_ = toured
    with pytest.raises(PoorFit, match=r"^the camera seems frozen"):
        judge(tour_of(world.body), [replace(view, depth=views[0].depth) for view in views])
    with pytest.raises(PoorFit, match=r"^the arm is not in view"):
        judge(
            tour_of(world.body), [replace(view, depth=views[0].depth * (1 + i / 1e4)) for i, view in enumerate(views)]
        )


def test_a_larger_image_gives_the_same_view(toured):
    view = toured[1][0]
    large = replace(view.under(np.eye(4)), depth=view.depth.repeat(2, 0).repeat(2, 1), camera=resized(view.camera, 2))
    assert np.allclose(View.of([large]).points, view.points, atol=1e-6)


@pytest.mark.parametrize(("arm", "floor"), [("panda", FLOOR), ("panda", 0.15), ("xarm6", FLOOR), ("own", FLOOR)])
def test_a_low_arm_rises_and_then_keeps_to_the_space_that_the_user_is_told_of(arm, floor, tmp_path):
    body = load_body(offset_wrist(tmp_path) if arm == "own" else arm)
    start, tour = solve(body, Pose(np.array([0.4, -0.3, 0.0]), body.posture.yaw)), tour_of(body, floor)
    lift, swing = way_in(tour, start, body.width)
    hands = body.chain.frames_along(lift)[:, -1, :3, 3]
    assert np.ptp(hands[hands[:, 2] < floor, :2], axis=0).max() < 0.005 and hands[-1, 2] > floor
    path = np.vstack(legs(tour, swing[-1]))
    x, y, z = np.vstack([outline(body, joints, body.width) for joints in path[::4]]).T
    assert z[np.hypot(x, y) > tour.bay].min() >= floor and z.max() < tour.top
    assert -tour.behind < x.min() and x.max() < tour.radius and np.abs(y).max() < tour.aside
    assert f"{tour.radius:.2f} m ahead" in swept(body, floor)
    assert permitted(body, np.vstack([lift, swing, path]), body.width) and np.ptp(path, axis=0).min() > 0.2


class Stuck:
    """An arm that takes orders, and then only drifts."""

    def __init__(self, joints, drift=0.0, unit=1.0, tick=0.1):
        self.orders, self._ticks = [], itertools.count()
        self._joints, self._drift, self._unit, self._tick = np.array(joints), drift, unit, tick

    def follow(self, path):
        self.orders.append("follow")

    def halt(self):
        self.orders.append("halt")

    def observe(self):
        self._joints = self._joints + self._drift * len(self.orders) * (np.arange(len(self._joints)) == 4)
        depth, time = np.full((60, 80), self._unit), next(self._ticks) * self._tick
        return Observation(depth, np.zeros((60, 80), int), {}, CAMERA, self._joints, time=time)


HOME = [0, -0.75, 0, -2.3, 0, 1.55, 0.785]


@pytest.mark.parametrize(
    ("settings", "error", "words", "orders"),
    [
        ({}, DeviceError, "has stalled", ["follow", "halt"]),
        ({"drift": 0.02}, DeviceError, "left its path: panda_joint5", ["follow", "halt"]),
        ({"tick": 0.0}, DeviceError, "not seen at rest", ["halt"]),
        ({"unit": 1000.0}, PoorFit, "in millimetres", ["halt"]),
        ({"joints": HOME[:6]}, PoorFit, "gives 6 joints", ["halt"]),
        ({"joints": np.degrees(HOME)}, PoorFit, "in radians", ["halt"]),
    ],
)
def test_what_goes_wrong_halts_the_arm_and_says_why(settings, error, words, orders):
    arm = Stuck(**{"joints": HOME} | settings)
    with pytest.raises(error, match=words):
        calibrate(arm, arm.observe, load_body("panda"))
    assert arm.orders == orders


def test_a_missing_open3d_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "open3d", None)
    with pytest.raises(TaskError, match=r"pip install .*open3d"):
        require()
