"""Kinematics agree with pybullet's, transit goes round what is in the way, and paths are timed within the limits."""

from contextlib import closing

import numpy as np
import pytest

from bt_exec.robot import load_body
from bt_exec.robot.collision import Box, Surroundings
from bt_exec.robot.kinematics import Pose, line, solve
from bt_exec.robot.motion import transit
from bt_exec.robot.reach import lookouts, workspace_of
from bt_exec.robot.workspace import DEFAULT
from bt_exec.sims.arm import STEP
from bt_exec.sims.stage import Part, Prop, Stage
from tests.robot import arms

WALL = Box(np.array([0.5, 0.0, 0.15]), np.array([0.03, 0.03, 0.15]))


@pytest.fixture(scope="module", params=["panda", "fr3", "xarm6", "offset_wrist", "endless"])
def body(request, tmp_path_factory):
    write = getattr(arms, request.param, None)
    return load_body(write(tmp_path_factory.mktemp("arm")) if write else request.param)


@pytest.fixture
def stage(body):
    stage = Stage(body)
    with closing(stage.sim):
        yield stage


def ends(body):
    yaw = body.posture.yaw
    return Pose(np.array([0.5, 0.25, 0.08]), yaw), Pose(np.array([0.5, -0.25, 0.08]), yaw + 0.6)


def record(stage, steps):
    joints = []
    stage.advance(steps, lambda: joints.append(stage.arm.joints))
    return joints


def test_every_link_is_where_the_simulator_has_it(body, stage):
    sim, arm, random = stage.sim, stage.arm, np.random.default_rng(0)
    names = [sim.getJointInfo(arm.body, index)[12].decode() for index in range(sim.getNumJoints(arm.body))]
    for _ in range(10):
        joints, width = random.uniform(*body.chain.limits.clip(-3, 3)), random.uniform(0, body.width)
        arm.place(joints, width)
        frames = body.frames(joints, width)
        assert arm.gripper == pytest.approx(width, abs=1e-6)
        for index, name in enumerate(names):
            position, turn = sim.getLinkState(arm.body, index, computeForwardKinematics=True)[4:6]
            ours = frames[body.mounts[name][0]] @ body.mounts[name][1]
            assert ours[:3, 3] == pytest.approx(position, abs=1e-4)
            assert ours[:3, :3].ravel() == pytest.approx(sim.getMatrixFromQuaternion(turn), abs=1e-3)


@pytest.mark.parametrize("name", ["panda", "fr3"])
def test_frankas_fingertips_are_where_franka_says(name):
    # Straight up but for the hand, which then points down: the flange is at 0.333 + 0.316 + 0.384 - 0.107.
    assert Pose.of(np.zeros(7), load_body(name)).position == pytest.approx([0.088, 0, 0.926 - 0.1034], abs=1e-6)


def test_pose_of_means_the_panda_unless_told_otherwise():
    assert Pose.of(load_body().home).position == pytest.approx([0.315, 0, 0.5], abs=0.001)
    with pytest.raises(ValueError, match=r"shape \(6,\), but the arm's body has 7 joints"):
        Pose.of(np.zeros(6))


@pytest.mark.parametrize("table", [-0.3, 0.0, 0.2])
def test_inverse_kinematics_reach_the_whole_workspace_within_the_limits(body, table):
    space = workspace_of(body, table)
    for distance in (space.nearest, space.farthest, space.reach):
        for yaw in 0.3 + body.posture.yaw + np.array([-1.5, 0.0, 2.0]):
            pose = Pose(np.array([distance * np.cos(0.3), distance * np.sin(0.3), table + 0.03]), yaw)
            joints = solve(body, pose)
            assert Pose.of(joints, body).distance(pose) < 0.001
            assert (joints > body.chain.limits[0]).all() and (joints < body.chain.limits[1]).all()
    assert solve(body, Pose(np.array([space.reach + 0.1, 0, table + 0.03]), body.posture.yaw)) is None


def test_the_default_workspace_is_the_measured_one_and_shrinks_on_a_low_table():
    assert workspace_of(load_body(), 0.0) == DEFAULT
    assert (DEFAULT.nearest, DEFAULT.farthest, DEFAULT.reach) == (0.3, 0.7, 0.78)
    assert workspace_of(load_body(), -0.3).reach < 0.7
    assert workspace_of(load_body(), -0.75) is None


def test_transit_is_straight_when_that_is_free_and_none_when_out_of_reach(body):
    (left, right), free = ends(body), Surroundings.of(body, 0, [])
    assert np.array_equal(transit(solve(body, left), right, free), line(body, solve(body, left), right))
    assert transit(body.home, Pose(np.array([1.2, 0.0, 0.03])), free) is None


def test_the_table_is_an_obstacle_at_its_own_height(body):
    joints = solve(body, Pose(np.array([0.5, 0.0, 0.1]), body.posture.yaw))[None]
    assert Surroundings.of(body, 0.05, []).clearances(joints) > 0 > Surroundings.of(body, 0.15, []).clearances(joints)


@pytest.mark.parametrize(("write", "home"), [(arms.offset_wrist, (0, -1.57, 0, -1.57, 0, 0)), (arms.endless, (0,) * 7)])
def test_an_arm_that_starts_pointing_up_finds_its_way_down(write, home, tmp_path):
    body = load_body(write(tmp_path, home))
    park = lookouts(body, 0.0)[0]
    path = transit(body.home, park, Surroundings.of(body, 0, []))
    assert path[0] == pytest.approx(home) and body.chain.frames(path[-1])[-1, :3, 2] == pytest.approx(
        [0, 0, -1], abs=0.01
    )
    assert Pose.of(path[-1], body).distance(park) < 0.001


def test_a_flipped_wrist_is_righted_and_a_whole_turn_is_left_alone(tmp_path):
    body = load_body(arms.endless(tmp_path))
    (left, right), free = ends(body), Surroundings.of(body, 0, [])
    start, goal = solve(body, left.raised(0.2)), right.raised(0.2)
    flipped = start * (1, 1, 1, 1, 1, -1, 1) + (0, 0, 0, 0, np.pi, 0, np.pi)
    assert body.chain.frames(flipped)[-1] == pytest.approx(body.chain.frames(start)[-1])
    assert transit(flipped, goal, free)[-1][[1, 3, 5]] == pytest.approx(solve(body, goal)[[1, 3, 5]], abs=0.05)
    wound = np.array([1, 0, -1, 0, 1, 0, 0]) * 2 * np.pi
    assert transit(start + wound, goal, free) == pytest.approx(transit(start, goal, free) + wound, abs=1e-6)


def test_the_arm_goes_round_a_tower_untouched_and_within_its_speeds(body, stage):
    (left, right), parts = ends(body), [Part(tuple(WALL.half), (1, 1, 1))]
    around, start = Surroundings.of(body, 0, [WALL]), solve(body, left)
    assert around.clearances(line(body, start, right)).min() < 0
    stage.props["wall"] = Prop(stage.add_body(parts, WALL.centre), parts)
    stage.arm.place(start)
    stage.arm.follow(transit(start, right, around))
    joints, touched = [], []
    stage.advance(500, lambda: (joints.append(stage.arm.joints), touched.append(stage.near_arm("wall", 0.005))))
    hands = [Pose.of(each, body) for each in joints]
    assert not any(touched)
    assert hands[-1].distance(right) < 0.002
    assert np.linalg.norm(np.diff([hand.position for hand in hands], axis=0), axis=1).max() / STEP < 0.5
    assert (np.abs(np.diff(joints, axis=0)) / STEP < body.velocity).all()


def test_corners_reversals_and_halts_keep_to_the_acceleration_limits(body, stage):
    (left, right), arm = ends(body), stage.arm
    arm.place(solve(body, left))
    arm.follow(transit(arm.joints, right, Surroundings.of(body, 0, [WALL])))
    joints = record(stage, 200)
    for goal in (left.raised(0.2), right.raised(0.1), left):
        arm.follow(line(body, arm.joints, goal))
        joints += record(stage, 50)
    arm.halt()
    joints += record(stage, 60)
    strain = np.abs(np.diff(joints, 2, axis=0)) / STEP**2 / body.acceleration
    assert 0.5 < strain.max() <= 1


def test_what_the_hand_holds_is_kept_clear_too():
    body = load_body()
    start, goal = (pose.raised(0.28) for pose in ends(body))
    load = Box(start.position - (0, 0, 0.04), np.array([0.02, 0.02, 0.05]))
    laden, bare = (Surroundings.of(body, 0, [WALL], held=held) for held in ((load, start), None))
    assert laden.clearances(transit(solve(body, start), goal, bare)).min() < 0
    assert laden.clearances(transit(solve(body, start), goal, laden)).min() > 0.01


def test_halt_brakes_the_arm_and_keeps_the_grip(body, stage):
    left, right = ends(body)
    stage.arm.place(solve(body, left))
    stage.arm.close()
    stage.arm.follow(line(body, stage.arm.joints, right))
    stage.advance(70)
    stage.arm.halt()
    halted = Pose.of(stage.arm.joints, body)
    braking = record(stage, 120)
    assert Pose.of(braking[-1], body).distance(halted) < 0.05 < 0.2 < halted.distance(right)
    assert braking[45] == pytest.approx(braking[-1], abs=1e-4)
    assert stage.arm.gripper < 0.002


def test_the_fingers_of_any_gripper_stay_in_step_and_carry_a_heavy_cube(body, stage):
    grasp, parts = Pose(np.array([0.45, 0.0, 0.032]), body.posture.yaw), [Part((0.025,) * 3, (1, 1, 1))]
    stage.props["cube"] = Prop(stage.add_body(parts, (0.45, 0.0, 0.025), grasp.yaw, mass=0.4), parts)
    stage.put_hand(grasp)
    stage.arm.close()
    stage.advance(100)
    stage.arm.follow(line(body, stage.arm.joints, grasp.moved(np.array([0.0, 0.2, 0.2]))))
    stage.advance(200)
    now = stage.snapshot()
    assert now.held == "cube" and now.gripper == pytest.approx(0.05, abs=0.003)
    assert now.poses["cube"][:3, 3] == pytest.approx([0.45, 0.2, 0.225], abs=0.002)
