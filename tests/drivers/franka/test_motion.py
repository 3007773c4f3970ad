"""The driver against franky-sim, judged by what MuJoCo's joints did."""

import ctypes
import signal

import numpy as np
import pytest

from bt_exec import SkillFailed
from bt_exec.drivers.franka import Franka
from bt_exec.robot import load_body
from bt_exec.robot.kinematics import Pose, line
from tests.drivers.franka.simulator import ADDRESS

BODY = load_body("fr3")


def hands(joints):
    return BODY.chain.frames_along(np.atleast_2d(joints))[:, -1, :3, 3]


def turn(arm, radians):
    return np.linspace(arm.joints, arm.joints + np.eye(7)[0] * radians, 2 + int(abs(radians) / 0.02))


def ticking(simulator, arm, seconds):
    simulator.wait(seconds, lambda: arm.joints)


def is_at_rest(simulator, arm=None):
    """After time to brake."""
    simulator.wait(0.7, lambda: arm and arm.joints)
    start = simulator.time
    simulator.wait(0.3, lambda: arm and arm.joints)
    return np.ptp(simulator.since(start)[0], axis=0).max() < 0.002


def test_it_keeps_to_a_path_at_a_fifth_of_full_speed_and_settles_within_2_mm(simulator, arm):
    goal, start = Pose(np.array([0.45, 0.2, 0.35]), 0.3), simulator.time
    path = line(BODY, arm.joints, goal)
    arm.follow(path)
    ticking(simulator, arm, 4.0)
    joints, _ = simulator.since(start)
    ends = hands(path[[0, -1]])
    along = (ends[1] - ends[0]) / np.linalg.norm(ends[1] - ends[0])
    assert np.linalg.norm(np.cross(hands(joints) - ends[0], along), axis=1).max() < 0.003
    assert np.linalg.norm(hands(simulator.joints)[0] - goal.position) < 0.002
    assert np.abs(arm.joints - simulator.joints).max() < 0.001
    shares = np.abs(joints[20:] - joints[:-20]) / 0.1 / BODY.velocity
    assert 0.1 < shares.max() < 0.2


def test_it_goes_faster_when_told_to_and_the_next_client_can_connect_once_it_has_halted_on_exit(simulator):
    with Franka(ADDRESS, speed=0.6, realtime=False) as arm:
        start = simulator.time
        arm.follow(turn(arm, 2.7))
        ticking(simulator, arm, 0.8)
    assert simulator.since(start)[1][:, 0].max() > 0.3 * BODY.velocity[0]
    assert is_at_rest(simulator)
    assert simulator.joints[0] < 2
    with Franka(ADDRESS, realtime=False) as arm:
        assert np.abs(arm.joints - simulator.joints).max() < 0.001


def test_new_paths_blend_from_the_motion_under_way(simulator, arm):
    arm.follow(turn(arm, 1.5))
    ticking(simulator, arm, 1.0)
    start, random = simulator.time, np.random.default_rng(0)
    for _ in range(10):
        arm.follow(np.linspace(arm.joints, arm.joints + np.eye(7)[0] + random.normal(0, 0.02, 7), 50))
        ticking(simulator, arm, 0.1)
    assert simulator.since(start)[1][:, 0].min() > 0.15
    arm.follow(path := turn(arm, -0.2))
    ticking(simulator, arm, 2.5)
    velocities = simulator.since(start)[1][::4, 0]
    assert np.abs(np.diff(velocities)).max() / 0.02 < 0.3 * BODY.acceleration[0]
    assert np.linalg.norm(hands(simulator.joints) - hands(path[-1])) < 0.002
    assert simulator.counts["start_motion"] == 1


def test_halt_stops_the_joints_and_leaves_the_fingers_to_their_newest_order(simulator, arm):
    arm.follow(turn(arm, 1.5))
    arm.close()
    ticking(simulator, arm, 0.2)
    assert arm.closing
    arm.open(0.02)
    arm.close()
    arm.open(0.05)
    ticking(simulator, arm, 0.5)
    arm.halt()
    halted = simulator.joints
    assert is_at_rest(simulator, arm)
    assert 0 < simulator.joints[0] - halted[0] < 0.12
    ticking(simulator, arm, 1.5)
    assert (arm.width, arm.closing) == (pytest.approx(0.05, abs=0.002), False)
    assert (simulator.counts["set_hand_goal"], simulator.counts["overlapping orders"]) == (2, 0)


def test_no_call_waits_for_the_robot(simulator, arm):
    path = turn(arm, 0.1)
    simulator.process.send_signal(signal.SIGSTOP)
    try:
        arm.follow(path), arm.close(), arm.open(0.08), arm.halt(), arm.follow(path)
        assert len(arm.joints) == 7
        assert arm.width == pytest.approx(0.08, abs=0.002)
    finally:
        simulator.process.send_signal(signal.SIGCONT)
    ticking(simulator, arm, 1.5)
    assert simulator.joints[0] == pytest.approx(0.1, abs=0.002)


@pytest.mark.parametrize("hang", ["idle", "holding the interpreter"])
def test_it_halts_when_ticks_stop_and_goes_on_only_when_given_a_path(simulator, arm, hang, caplog):
    arm.follow(turn(arm, 2.7))
    ticking(simulator, arm, 0.6)
    last = simulator.joints[0]
    if hang == "idle":
        simulator.wait(1.5)
    else:
        ctypes.PyDLL(None).sleep(3)
    assert is_at_rest(simulator, arm)
    assert simulator.joints[0] - last < 0.55
    assert "no tick came" in caplog.text
    arm.follow(path := turn(arm, -0.05))
    ticking(simulator, arm, 1.5)
    assert simulator.joints[0] == pytest.approx(path[-1, 0], abs=0.002)


def test_a_bad_path_moves_nothing(simulator, arm):
    with pytest.raises(SkillFailed, match="joint 1 beyond the limits"):
        arm.follow(turn(arm, 3.5))
    for path in (np.full((3, 7), np.nan), np.zeros((0, 7)), np.zeros((3, 6))):
        with pytest.raises(ValueError, match="7"):
            arm.follow(path)
    ticking(simulator, arm, 0.2)
    assert simulator.counts["start_motion"] == 0
    assert arm.misfit(BODY) is None
    assert "joint 6" in arm.misfit(load_body("panda"))


def test_lost_packets_never_make_it_back_up(simulator, arm):
    arm.follow(turn(arm, 1.2))
    ticking(simulator, arm, 0.5)
    start = simulator.time
    simulator.order("lose packets")
    ticking(simulator, arm, 1.5)
    assert simulator.since(start)[1][:, 0].min() > 0.1
    ticking(simulator, arm, 2.5)
    assert simulator.joints[0] == pytest.approx(1.2, abs=0.002)


def test_an_order_to_the_fingers_is_carried_out_before_a_clean_exit(simulator):
    with Franka(ADDRESS, realtime=False) as arm:
        arm.open(0.03)
    assert simulator.width == pytest.approx(0.03, abs=0.002)
