"""ROS 2: an action as a skill, and an arm and a camera over the standard messages. rclpy is imported when used."""

from bt_exec.drivers.ros.action_skill import RosActionSkill
from bt_exec.drivers.ros.depth_camera import RosCamera
from bt_exec.drivers.ros.entries import arm, camera
from bt_exec.drivers.ros.trajectory_arm import RosArm

__all__ = ["RosActionSkill", "RosArm", "RosCamera", "arm", "camera"]
