"""The arm's shell, held against points and against itself."""

from dataclasses import replace

import numpy as np
import pytest

from bt_exec.robot import load_body
from bt_exec.robot.collision import Box, Surroundings
from bt_exec.robot.kinematics import Pose, line, solve
from bt_exec.robot.motion import MARGIN, wander
from bt_exec.robot.obstacles import Obstacles
from bt_exec.robot.shell import Shell

LOAD = Box(np.array([0.0, 0.0, 0.1]), np.array([0.02, 0.02, 0.1])).skin()  # a rod that hangs 20 cm from the hand


@pytest.fixture(scope="module", params=["panda", "xarm6"])
def body(request):
    return load_body(request.param)


def at(body, *position):
    return solve(body, Pose(np.array(position), body.posture.yaw))


@pytest.mark.parametrize("width", [0.0, 0.06])
def test_the_shell_holds_the_whole_arm_and_never_overstates_a_gap(body, width):
    frames, poses = body.frames(body.home, width), body.chain.frames(body.home)[None]
    skin = np.vstack([hull.surface(0.01) @ frames[i][:3, :3].T + frames[i][:3, 3] for i, hull in body.hulls])
    shell = Shell.of(body, width)
    assert shell.gaps(poses, skin, 0.1).max() <= 0.005
    points = skin[::150] + np.random.default_rng(0).normal(0, 0.05, skin[::150].shape)
    true = np.array([np.linalg.norm(skin - point, axis=1).min() for point in points])
    gaps = shell.gaps(poses, points, 1.0)
    assert (gaps <= np.maximum(true, 0.005) + 0.001).all() and np.median((gaps / true)[gaps > 0.02]) > 0.85


def test_a_load_is_part_of_the_shell(body):
    poses, under = body.chain.frames(at(body, 0.5, 0, 0.3))[None], np.array([[0.5, 0.0, 0.07]])
    assert Shell.of(body, 0.04, LOAD).gaps(poses, under, 0.1) == pytest.approx(0.03, abs=0.002)
    assert Shell.of(body, 0.04).gaps(poses, under, 0.1) == 0.1


def test_buckets_give_what_trying_every_point_gives(body):
    random, shell = np.random.default_rng(0), Shell.of(body, 0.04, LOAD)
    obstacles = Obstacles.of(random.normal((0.5, 0, 0.1), 0.03, (3000, 3)))
    poses = body.chain.frames_along(np.linspace(at(body, 0.5, -0.25, 0.3), at(body, 0.5, 0.25, 0.3), 30))
    slow = np.array([shell.gaps(pose[None], obstacles.points, 0.05).min() for pose in poses])
    assert slow.min() < 0 and slow.max() == 0.05
    assert obstacles.clearances(shell, poses, 0.05).clip(0.005) == pytest.approx(slow.clip(0.005), abs=1e-4)


def test_no_points_are_no_obstacle(body):
    poses = body.chain.frames(body.home)[None]
    assert Obstacles.of(np.empty((0, 3))).clearances(Shell.of(body, 0.04), poses, 0.05) == 0.05


def test_a_load_that_meets_the_arms_own_column_is_folded(body):
    joints, bare = at(body, 0.35, 0, 0.2)[None], Surroundings.of(body, 0, [])
    hand = Pose.of(joints[0], body)
    rod = (np.linspace(hand.position, (0, 0, 0.2), 60) - hand.position) @ hand.rotation
    assert not bare.folded(joints)[0] and replace(bare, load=rod).folded(joints)[0]


def test_a_way_in_joint_space_keeps_the_arm_and_its_load_from_a_wall_of_points(body):
    wall = np.mgrid[0.35:0.7:0.008, 0:1, 0:0.2:0.008].reshape(3, -1).T
    bare = replace(Surroundings.of(body, 0, [], 0.04), seen=Obstacles.of(wall))
    laden, start, goal = replace(bare, load=LOAD), at(body, 0.45, -0.25, 0.3), at(body, 0.45, 0.25, 0.3)
    straight = line(body, start, Pose.of(goal, body))
    assert laden.clearances(straight).min() < 0 < bare.clearances(straight).min()
    assert laden.clearances(wander(start, goal, laden)).min() >= MARGIN
