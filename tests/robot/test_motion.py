"""Kinematics agree with pybullet's, and transit goes round what is in the way."""

from contextlib import closing

import numpy as np
import pytest

from bt_exec.robot import kinematics
from bt_exec.robot.collision import Box, Surroundings
from bt_exec.robot.kinematics import HOME, Pose, line, solve
from bt_exec.robot.motion import transit
from bt_exec.sims.arm import STEP
from bt_exec.sims.stage import Part, Prop, Stage

LEFT, RIGHT = Pose(np.array([0.5, 0.25, 0.08])), Pose(np.array([0.5, -0.25, 0.08]), yaw=0.6)
WALL = Box(np.array([0.5, 0.0, 0.15]), np.array([0.03, 0.03, 0.15]))


@pytest.fixture
def stage():
    stage = Stage()
    with closing(stage.sim):
        yield stage


def test_forward_kinematics_match_the_simulators(stage):
    for joints in np.random.default_rng(0).uniform(kinematics.LOWER, kinematics.UPPER, (20, 7)):
        stage.arm.place(joints)
        between_fingertips = stage.sim.getLinkState(stage.arm.body, 11, computeForwardKinematics=True)[4]
        assert Pose.of(joints).position == pytest.approx(between_fingertips, abs=1e-5)


@pytest.mark.parametrize("distance", [0.3, 0.5, 0.78])
@pytest.mark.parametrize("yaw", [-1.5, 0.0, 2.0])
def test_inverse_kinematics_reach_the_whole_workspace_within_the_limits(distance, yaw):
    pose = Pose(np.array([distance * np.cos(0.3), distance * np.sin(0.3), 0.03]), yaw)
    joints = solve(pose)
    assert Pose.of(joints).distance(pose) < 0.001
    assert (joints > kinematics.LOWER).all() and (joints < kinematics.UPPER).all()


def test_a_pose_out_of_reach_has_no_solution():
    assert solve(Pose(np.array([1.0, 0.0, 0.03]))) is None
    assert transit(HOME, Pose(np.array([1.0, 0.0, 0.03])), Surroundings.of([])) is None


def test_transit_is_straight_when_that_is_free():
    assert np.array_equal(transit(solve(LEFT), RIGHT, Surroundings.of([])), line(solve(LEFT), RIGHT))


def test_the_arm_goes_round_a_tower_untouched_and_within_its_speeds(stage):
    around, parts = Surroundings.of([WALL]), [Part(tuple(WALL.half), (1, 1, 1))]
    assert around.clearances(line(solve(LEFT), RIGHT)).min() < 0
    stage.props["wall"] = Prop(stage.add_body(parts, WALL.centre), parts)
    stage.arm.place(solve(LEFT))
    stage.arm.follow(transit(solve(LEFT), RIGHT, around))
    joints, touched = [], []
    stage.advance(400, lambda: (joints.append(stage.arm.joints), touched.append(stage.near_arm("wall", 0.005))))
    assert not any(touched)
    assert Pose.of(joints[-1]).distance(RIGHT) < 0.002
    assert np.linalg.norm(np.diff([Pose.of(each).position for each in joints], axis=0), axis=1).max() / STEP < 0.5
    assert (np.abs(np.diff(joints, axis=0)) / STEP < kinematics.SPEED).all()


def test_what_the_hand_holds_is_kept_clear_too():
    start, goal = LEFT.raised(0.28), RIGHT.raised(0.28)
    laden = Surroundings.of([WALL], held=(Box(start.position - (0, 0, 0.04), np.array([0.02, 0.02, 0.05])), start))
    assert laden.clearances(transit(solve(start), goal, Surroundings.of([WALL]))).min() < 0
    assert laden.clearances(transit(solve(start), goal, laden)).min() > 0.01


def test_halt_stops_the_arm_and_keeps_the_grip(stage):
    stage.arm.close()
    stage.arm.follow(line(HOME, LEFT))
    stage.advance(50)
    stage.arm.halt()
    halted = Pose.of(stage.arm.joints)
    stage.advance(120)
    assert Pose.of(stage.arm.joints).distance(halted) < 0.012 < 0.1 < halted.distance(LEFT)
    assert stage.arm.gripper < 0.002
