"""What every driver here needs of a node: its topics, and whether anyone spins it."""

from __future__ import annotations

import importlib.util
import re
import reprlib
import threading
import time
from collections.abc import Callable
from typing import Any, ClassVar
from weakref import WeakValueDictionary

from bt_exec.drivers.devices import DeviceError, library
from bt_exec.planning import TaskError

_POLL, _AGAIN = 0.01, 0.25  # seconds
_PART = r"[A-Za-z_][A-Za-z0-9_]*"
_NAME = re.compile(rf"(~?/)?{_PART}(/{_PART})*")
_CHANCES = 20  # for a node that is spun once a tick, however slow the ticks are


def ros(module: str) -> Any:
    """A module of the user's ROS installation."""
    package = module.partition(".")[0]
    return library(module, f"this needs ROS 2's {package}: source its setup.bash, and use the Python that it is for")


def checked_name(name: object, what: str) -> str:
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise TaskError(f"{what} must be a ROS name such as /robot/some_name, not {reprlib.repr(name)}")
    return name


def check_node(node: object) -> None:
    if not isinstance(node, ros("rclpy.node").Node):
        raise TaskError(f"node must be an rclpy Node, not {reprlib.repr(node)}")


def own_group() -> Any:
    """So that a slow callback of the user's, or a tick inside one, does not hold ours up on a threaded executor."""
    return ros("rclpy.callback_groups").MutuallyExclusiveCallbackGroup()


def subscribe(node: Any, kind: Any, topic: str, hear: Callable[[Any], None], depth: int, latched: bool = False) -> Any:
    """Best effort, which any publisher serves, unless it is for a message that was latched."""
    qos = ros("rclpy.qos")
    profile = qos.QoSProfile(depth=depth, reliability=qos.ReliabilityPolicy.BEST_EFFORT)
    if latched:
        profile = qos.QoSProfile(depth=depth, durability=qos.DurabilityPolicy.TRANSIENT_LOCAL)
    events = _events().SubscriptionEventCallbacks(use_default_callbacks=False)
    return node.create_subscription(kind, topic, hear, profile, callback_group=own_group(), event_callbacks=events)


def advertise(node: Any, kind: Any, topic: str) -> Any:
    """Reliable, and only the newest message is ever sent again."""
    events = _events().PublisherEventCallbacks(use_default_callbacks=False)
    return node.create_publisher(kind, topic, 1, event_callbacks=events)


def _events() -> Any:
    """We turn the default handlers off: an executor raises if one is destroyed while it prepares to wait."""
    return ros("rclpy.event_handler" if importlib.util.find_spec("rclpy.event_handler") else "rclpy.qos_event")


def others(node: Any, kind: str, topic: str) -> str:
    """Words for the other topics of a type, such as sensor_msgs/msg/Image."""
    names = sorted(name for name, kinds in node.get_topic_names_and_types() if kind in kinds and name != topic)
    short = kind.rpartition("/")[2]
    if names:
        return f"other {short} topics are {', '.join(names)}"
    return f"no other {short} topic is in sight, so check that its driver runs, and ROS_DOMAIN_ID"


def silence(node: Any, kind: str, topic: str) -> str:
    """Why nothing has come on a topic."""
    kinds = {each.topic_type for each in node.get_publishers_info_by_topic(topic)}
    if kind in kinds:
        return (
            f"{topic} has a publisher, but nothing has come from it, if the node is spun; {others(node, kind, topic)}"
        )
    found = f"{topic} carries {', '.join(sorted(kinds))}" if kinds else f"nothing publishes {topic}"
    return f"{found}; {others(node, kind, topic)}"


def check_alive(node: Any) -> None:
    if not node.context.ok():
        raise DeviceError("ROS has been shut down")


def wait_for(node: Any, check: Callable[[], object], patience: float) -> None:
    """Block until `check` stops raising `DeviceError`, or raise its last."""
    pulse, deadline = Pulse.of(node), time.monotonic() + patience
    while True:
        check_alive(node)
        try:
            check()
            return
        except DeviceError:
            if pulse.missed(patience / 2) and time.monotonic() > deadline:
                raise DeviceError(f"{pulse.complaint} on another thread") from None
            if time.monotonic() > deadline:
                raise
        time.sleep(_POLL)


class Pulse:
    """Finds out whether a node is spun, by asking its executor for a callback."""

    _all: ClassVar[WeakValueDictionary[int, Pulse]] = WeakValueDictionary()  # a node holds its own, by the callback

    @classmethod
    def of(cls, node: Any) -> Pulse:
        return cls._all.get(id(node)) or cls._all.setdefault(id(node), cls(node))

    def __init__(self, node: Any) -> None:
        self.complaint = f"nobody spins the node '{node.get_name()}': spin it"
        self.answered = -float("inf")  # when, on the clock of `time.monotonic`
        self._node = node
        self._lock = threading.Lock()
        self._asked: float | None = None
        self._chances, self._triggered = 0, -float("inf")
        self._guard = node.create_guard_condition(self._answer, own_group())

    def ask(self) -> None:
        with self._lock:
            if self._asked is None:
                self._asked, self._chances, self._triggered = time.monotonic(), 0, -float("inf")
            if time.monotonic() - self._triggered > _AGAIN:  # A Ctrl-C inside `spin_once` can swallow one.
                self._triggered = time.monotonic()
                self._guard.trigger()

    def missed(self, seconds: float) -> bool:
        """Whether a question has gone unanswered for so long. It asks seldom, to leave `spin_once` to other work."""
        if time.monotonic() - self.answered > seconds / 4:
            self.ask()
        with self._lock:
            self._chances += 1
            return self._asked is not None and self._chances > _CHANCES and time.monotonic() - self._asked > seconds

    def _answer(self) -> None:
        with self._lock:
            self._asked, self.answered = None, time.monotonic()
