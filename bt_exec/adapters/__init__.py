"""Skills made from slow calls, such as a motion service or a ROS action, so that ticks go on while they work."""

from bt_exec.adapters.blocking import BlockingSkill
from bt_exec.adapters.future import FutureSkill

__all__ = ["BlockingSkill", "FutureSkill"]
