"""The command topic of a joint trajectory controller."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from bt_exec.drivers.devices import DeviceError
from bt_exec.drivers.ros.course import Point
from bt_exec.drivers.ros.graph import advertise, others, ros

_FLUSH = 1.0  # seconds


class Controller:
    """ros2_control's refuses a trajectory that is empty, lacks one of its joints, or does not end at rest."""

    def __init__(self, node: Any, topic: str, joints: Sequence[str]) -> None:
        self._node, self._joints = node, list(joints)
        self._messages, self._duration = ros("trajectory_msgs.msg"), ros("rclpy.duration").Duration
        self._publisher = advertise(node, self._messages.JointTrajectory, topic)
        self._topic = node.resolve_topic_name(topic)

    def check(self) -> None:
        if not self._publisher.get_subscription_count():
            hint = others(self._node, "trajectory_msgs/msg/JointTrajectory", self._topic)
            raise DeviceError(f"no controller listens to {self._topic}; {hint}")

    def send(self, points: Iterable[Point]) -> None:
        """The stamp stays zero, which means "on arrival" whatever the controller's clock says."""
        message = self._messages.JointTrajectory(joint_names=self._joints)
        for point in points:
            each = self._messages.JointTrajectoryPoint()
            each.positions, each.velocities = point.positions.tolist(), point.velocities.tolist()
            each.time_from_start.sec, each.time_from_start.nanosec = divmod(round(point.after * 1e9), 10**9)
            message.points.append(each)
        self._publisher.publish(message)

    def release(self) -> None:
        """A message that has not been acknowledged is lost with its publisher."""
        if self._node.context.ok():
            self._publisher.wait_for_all_acked(self._duration(seconds=_FLUSH))
        self._node.destroy_publisher(self._publisher)
