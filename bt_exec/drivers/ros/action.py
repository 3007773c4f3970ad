"""The three services of one action on one node."""

from __future__ import annotations

import math
import reprlib
import time
from typing import Any, ClassVar
from weakref import WeakValueDictionary

from bt_exec.drivers.ros.graph import Pulse, check_node, checked_name, own_group, ros
from bt_exec.planning import TaskError

AGAIN = 0.25  # seconds between looks at the graph, and between requests that came to nothing
_STATUS = "/_action/status"


class Action:
    """It stands in for rclpy's `ActionClient`, which can neither cancel nor ask after a goal that has had no answer.

    That also files a goal's future only after sending it, so an executor on another thread can lose the acceptance.
    """

    _all: ClassVar[WeakValueDictionary[tuple[int, type, str], Action]] = WeakValueDictionary()

    @classmethod
    def of(cls, node: Any, kind: Any, name: str) -> Action:
        """One for as long as the node lives, so that a skill made for each attempt adds nothing to the graph."""
        check_node(node)
        if not hasattr(getattr(kind, "Impl", None), "SendGoalService"):
            raise TaskError(f"action_type must be a ROS 2 action, such as NavigateToPose, not {reprlib.repr(kind)}")
        key = (id(node), kind, node.resolve_service_name(checked_name(name, "an action's name")))
        return cls._all.get(key) or cls._all.setdefault(key, cls(node, kind, key[2]))

    def __init__(self, node: Any, kind: Any, name: str) -> None:
        self.node, self.kind, self.name = node, kind, name
        self.pulse = Pulse.of(node)
        self._abandoned: list[tuple[Any, list[Any]]] = []  # each goal's id, and futures of its result
        self._chased = -math.inf
        group, services = own_group(), kind.Impl
        self._goals = node.create_client(services.SendGoalService, f"{name}/_action/send_goal", callback_group=group)
        self._results = node.create_client(
            services.GetResultService, f"{name}/_action/get_result", callback_group=group
        )
        self._cancels = node.create_client(
            services.CancelGoalService, f"{name}/_action/cancel_goal", callback_group=group
        )
        self._goals.bt_exec_action = self  # the node holds its clients, and so this

    def servers(self) -> frozenset[bytes]:
        """An id for each. One that is restarted has another, and one that is killed lingers until its lease ends."""
        found = self.node.get_publishers_info_by_topic(self.name + _STATUS)
        return frozenset(bytes(each.endpoint_gid) for each in found)

    def is_ready(self) -> bool:
        clients = (self._goals, self._results, self._cancels)
        return all(each.service_is_ready() for each in clients) and bool(self.servers())

    def absence(self) -> str:
        """Words for a server that is not ready."""
        served = {
            name: kinds
            for name, kinds in ros("rclpy.action").get_action_names_and_types(self.node)
            if self.node.count_publishers(name + _STATUS)
        }
        found = ", ".join(f"{name} ({', '.join(kinds)})" for name, kinds in sorted(served.items()))
        hint = f"there are servers for {found}" if found else "none is in sight at all, so check ROS_DOMAIN_ID too"
        return f"no {self.kind.__name__} server offers {self.name}; {hint}"

    def abandon(self, goal_id: Any) -> None:
        """Its server is lost, but may only be out of reach."""
        self._abandoned.append((goal_id, []))

    def clear_abandoned(self) -> bool:
        """Cancel such goals, and say whether a server has said of each that it has ended, or is unknown."""
        for each in self._abandoned.copy():
            if any(future.done() for future in each[1]):
                self._abandoned.remove(each)
        if self._abandoned and time.monotonic() - self._chased >= AGAIN:  # Requests get lost as a server comes back.
            self._chased = time.monotonic()
            for goal_id, results in self._abandoned:
                self.cancel(goal_id)
                results.append(self.result(goal_id))
        return not self._abandoned

    def send(self, goal_id: Any, message: Any) -> Any:
        return self._goals.call_async(self._goals.srv_type.Request(goal_id=goal_id, goal=message))

    def result(self, goal_id: Any) -> Any:
        return self._results.call_async(self._results.srv_type.Request(goal_id=goal_id))

    def cancel(self, goal_id: Any) -> Any:
        request = self._cancels.srv_type.Request()
        request.goal_info.goal_id = goal_id
        return self._cancels.call_async(request)
