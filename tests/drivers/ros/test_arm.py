import dataclasses
import math
import sys
import time
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from rclpy.action import ActionServer, GoalResponse
from test_msgs.action import Fibonacci

from bt_exec import TaskError
from bt_exec.drivers import DeviceError
from bt_exec.drivers.ros import RosArm, grippers
from bt_exec.robot import load_body
from tests.drivers.ros.waiting import error_of, on_executor, until, until_refused

TURN = np.eye(7)[0]


def set_out(arm, robot):
    arm.follow([start := arm.joints, start + 2.5 * TURN])
    until(lambda: arm.joints[0] > start[0] + 0.05)
    assert robot.arm.moving


def rest(robot):
    time.sleep(0.1)
    until(lambda: not robot.arm.moving)
    return robot.arm.state()[0]


@pytest.mark.parametrize("name", ["panda", "xarm6"])
def test_it_reads_by_name_arrives_and_grips(node, build, space, name):
    body = load_body(name)
    robot = build(body, finger_topic="hand")
    topics = robot.topics | {"states": [robot.topics["states"], f"{space}/hand"]}
    with RosArm(node, body, **topics, speed=0.5) as arm:
        assert (arm.joints, arm.width, arm.closing) == (pytest.approx(body.home), pytest.approx(body.width), False)
        assert robot.arm.messages == robot.fingers.messages == []
        arm.follow(np.linspace(body.home, body.home + 0.4, 10))
        arm.close()
        until(lambda: np.abs(arm.joints - body.home - 0.4).max() < 1e-4 and arm.width < 1e-6)
        assert arm.closing
        arm.open(0.03)
        until(lambda: abs(arm.width - 0.03) < 1e-5)
        assert not arm.closing
    assert robot.arm.refused == robot.fingers.refused == []
    velocities = np.abs([point.velocities for message in robot.arm.messages for point in message.points])
    assert (velocities <= 0.5 * body.velocity).all()


def test_a_halt_stops_the_arm_and_leaves_the_fingers(node, build, panda):
    robot = build()
    with RosArm(node, panda, **robot.topics) as arm:
        set_out(arm, robot)
        heading = robot.arm.messages[-1].points[-1].positions[0]
        arm.halt()
        until(lambda: arm.joints is None or not robot.arm.moving)
        assert rest(robot)[0] < heading
    assert robot.arm.refused == robot.fingers.messages == []
    assert "let go" in error_of(lambda: arm.joints)


def test_the_arm_stops_by_itself_when_the_joints_go_unread_and_stays(node, build, panda, caplog):
    robot = build()
    with RosArm(node, panda, **robot.topics) as arm:
        set_out(arm, robot)
        stopped, sent = rest(robot), len(robot.arm.messages)
        until(lambda: np.allclose(arm.joints, stopped) and "went unread" in caplog.text)
        time.sleep(0.1)
        assert stopped[0] < 1 and len(robot.arm.messages) == sent


def test_an_arm_that_does_not_follow_is_not_asked_to_leap(node, build, panda, caplog):
    robot = build()
    robot.arm.blocked = True
    with RosArm(node, panda, **robot.topics) as arm:
        arm.follow([panda.home, panda.home + 2.5 * TURN])
        until(lambda: arm.joints is None or "not following" in caplog.text)
    until(lambda: list(robot.arm.messages[-1].points[-1].positions) == pytest.approx(panda.home))
    assert max(message.points[0].positions[0] for message in robot.arm.messages) < 0.25


def freeze(robot, far):
    stamp = far.get_clock().now().to_msg()
    robot.alter = lambda message: setattr(message.header, "stamp", stamp)


def spoil(robot, far):
    robot.alter = lambda message: setattr(message, "position", [math.nan] * len(message.name))


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda robot, far: setattr(robot, "silent", True), "nothing new has come on"),
        (freeze, "is frozen"),
        (spoil, "panda_joint1 is reported as nan"),
        (
            lambda robot, far: far.executor.create_task(far.destroy_subscription, robot.listener),
            "no controller listens",
        ),
    ],
)
def test_a_fault_is_an_error_and_the_arm_stops(node, far, build, panda, fault, words):
    robot = build()
    with RosArm(node, panda, **robot.topics) as arm:
        set_out(arm, robot)
        fault(robot, far)
        until(lambda: words in error_of(lambda: arm.joints))
        with pytest.raises(DeviceError):
            arm.follow([panda.home])
    assert rest(robot)[0] < 1.5


def test_joint_states_need_no_stamps(node, build, panda):
    robot = build()
    robot.alter = lambda message: setattr(message, "header", type(message.header)())
    with RosArm(node, panda, **robot.topics) as arm:
        time.sleep(0.6)
        assert arm.joints == pytest.approx(panda.home)


def test_a_continuous_joint_does_not_wrap(node, build, panda):
    joints = dict(panda.urdf.joints)
    joints["panda_joint1"] = dataclasses.replace(joints["panda_joint1"], kind="continuous")
    body = dataclasses.replace(panda, urdf=SimpleNamespace(joints=joints), home=panda.home + 3 * TURN)
    limits = np.where(TURN, [[-np.inf], [np.inf]], panda.chain.limits)
    body = dataclasses.replace(body, chain=dataclasses.replace(panda.chain, limits=limits))
    robot = build(body)
    robot.wraps = True
    with RosArm(node, body, **robot.topics) as arm:
        robot.arm._rest = body.home + 0.3 * TURN
        until(lambda: arm.joints[0] == pytest.approx(3.3))
        robot.arm.blocked = True
        arm.follow([arm.joints])
        assert until(lambda: robot.arm.messages)[0].points[0].positions[0] == pytest.approx(3.3 - math.tau)


def test_wrong_set_ups_are_named(node, unspun, build, panda, space):
    robot = build(load_body("xarm6"))
    with RosArm(node, load_body("xarm6"), **robot.topics):
        pass
    for where, body, changes, words in [
        (node, panda, {}, "has panda_joint1, .*which no JointState gives; .* names drive_joint, joint1"),
        (node, panda, {"states": "/nothing"}, f"nothing publishes /nothing; other .*{space}/joint_states"),
        (node, load_body("xarm6"), {"trajectory": "/nobody"}, f"no controller listens to /nobody; other .*{space}/arm"),
        (unspun, panda, {}, "nobody spins"),
    ]:
        until_refused(partial(RosArm, where, body, **robot.topics | changes, patience=0.6), words)
    for changes in ({"speed": 2}, {"gripper_action": "/both"}, {"trajectory": "a b"}, {"states": []}):
        with pytest.raises(TaskError, match=next(iter(changes))):
            RosArm(node, panda, **robot.topics | changes)


def test_a_gripper_action_may_stall_but_not_reject(node, far, build, panda, space, monkeypatch):
    """control_msgs is not at hand, so Fibonacci carries the position, in millimetres."""
    orders, topics = [], build().topics | {"gripper_trajectory": None, "gripper_action": f"{space}/grip"}

    def stall(goal):
        orders.append(goal.request.order)
        goal.abort()
        return Fibonacci.Result()

    def decide(goal):
        return GoalResponse.REJECT if goal.order == 10 else GoalResponse.ACCEPT

    on_executor(far, lambda: ActionServer(far, Fibonacci, f"{space}/grip", stall, goal_callback=decide))
    stand_in = Fibonacci, lambda position, effort: Fibonacci.Goal(order=round(position * 1000))
    monkeypatch.setattr(grippers, "gripper_command", lambda: stand_in)
    with RosArm(node, panda, **topics) as arm:
        for order in (arm.close, lambda: arm.open(1.0)):
            count = len(orders)
            order()
            until(lambda count=count: arm.width and len(orders) > count)
            time.sleep(0.1)
            assert error_of(lambda: arm.width) == ""
        arm.open(0.02)
        assert "rejected the goal" in until(lambda: error_of(lambda: arm.width))
    assert orders == [0, 40]


def test_a_gripper_command_has_a_position_and_an_effort(monkeypatch):
    monkeypatch.setitem(sys.modules, "control_msgs.action", None)
    with pytest.raises(TaskError, match="needs ROS 2's control_msgs"):
        grippers.gripper_command()
    kind = SimpleNamespace(Goal=lambda: SimpleNamespace(command=SimpleNamespace()))
    monkeypatch.setitem(sys.modules, "control_msgs.action", SimpleNamespace(GripperCommand=kind))
    assert vars(grippers.gripper_command()[1](0.01, 20.0).command) == {"position": 0.01, "max_effort": 20.0}
