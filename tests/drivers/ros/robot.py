"""A robot of our own on a real node. Its controllers refuse, and interpolate, as joint_trajectory_controller does."""

import math
import threading
import time

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory


class Controller:
    def __init__(self, names, positions):
        self.names, self.messages, self.refused = list(names), [], []
        self.blocked = False
        self._rest, self._spline, self._lock = np.array(positions, dtype=float), None, threading.RLock()

    def state(self, now=None):
        """Positions and velocities."""
        with self._lock:
            now = now or time.monotonic()
            if self._spline is None or now >= self._spline.x[-1]:
                return self._rest, np.zeros_like(self._rest)
            return self._spline(now), self._spline(now, 1)

    @property
    def moving(self):
        return bool(self.state()[1].any())

    def hear(self, message):
        times = [each.time_from_start.sec + each.time_from_start.nanosec * 1e-9 for each in message.points]
        if (
            not times
            or sorted(message.joint_names) != sorted(self.names)
            or np.abs(message.points[-1].velocities).max() > 1e-7
            or (np.diff([0, *times]) <= 0).any()
            or message.header.stamp.sec
        ):
            self.refused.append(message)
            return
        order = [message.joint_names.index(name) for name in self.names]
        with self._lock:
            here, speed = self.state(now := time.monotonic())
            if not self.blocked:
                positions = np.vstack([here, np.array([each.positions for each in message.points])[:, order]])
                velocities = np.vstack([speed, np.array([each.velocities for each in message.points])[:, order]])
                self._spline = CubicHermiteSpline(now + np.array([0, *times]), positions, velocities)
                self._rest = positions[-1]
            self.messages.append(message)


class Robot:
    """It reports the arm backwards beside a wheel, and the fingers in a message of their own."""

    def __init__(self, node, space, body, finger_topic="joint_states"):
        finger = next(name for name in body.gripper.joints if body.urdf.joints[name].mimic is None)
        self.arm = Controller(body.joint_names, body.home)
        self.fingers = Controller([finger], [body.gripper.values[-1, body.gripper.joints.index(finger)]])
        self.topics = {
            "states": f"{space}/joint_states",
            "trajectory": f"{space}/arm",
            "gripper_trajectory": f"{space}/fingers",
        }
        self.silent = self.wraps = False
        self.alter = lambda message: None
        self._node = node
        self._publishers = [
            node.create_publisher(JointState, f"{space}/{t}", 5) for t in ("joint_states", finger_topic)
        ]
        self.listener = node.create_subscription(JointTrajectory, f"{space}/arm", self.arm.hear, 5)
        node.create_subscription(JointTrajectory, f"{space}/fingers", self.fingers.hear, 5)
        self.timer = node.create_timer(0.02, self._report)

    def _report(self):
        angles = self.arm.state()[0]
        angles = (angles + math.pi) % math.tau - math.pi if self.wraps else angles
        arm = JointState(name=["wheel", *self.arm.names[::-1]], position=[9.0, *angles[::-1]])
        fingers = JointState(name=self.fingers.names, position=self.fingers.state()[0].tolist())
        for publisher, message in zip(self._publishers, (arm, fingers), strict=True):
            message.header.stamp = self._node.get_clock().now().to_msg()
            self.alter(message)
            if not self.silent:
                publisher.publish(message)
