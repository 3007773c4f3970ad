"""An arm's readings, gathered by name from JointState messages."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bt_exec.drivers.devices import DeviceError, on_second_thoughts
from bt_exec.drivers.ros.graph import check_alive, ros, silence, subscribe
from bt_exec.drivers.ros.stamps import Stamps, stamp_of
from bt_exec.robot.observation import Array

if TYPE_CHECKING:
    from bt_exec.robot.body import Body

_QUEUE = 20  # messages, so that a fast arm's do not push out a slow gripper's


@dataclass(frozen=True)
class _Reading:
    value: float
    turns: float  # radians that were added to what was reported, to undo its wrapping
    time: float
    stamps: Stamps


class JointStates:
    """The newest value of each wanted joint, whichever topic and message it came in."""

    def __init__(self, node: Any, body: Body, wanted: Sequence[str], topics: Sequence[str], same_clock: bool) -> None:
        self._node, self._body, self._wanted, self._same_clock = node, body, tuple(wanted), same_clock
        self._endless = {name for name in body.joint_names if body.urdf.joints[name].kind == "continuous"}
        self._lock = threading.Lock()
        self._readings: dict[str, _Reading] = {}
        self._streams: dict[tuple[str, frozenset[str]], Stamps] = {}  # each publisher stamps for itself
        self._heard: dict[str, set[str]] = {node.resolve_topic_name(topic): set() for topic in topics}
        self._error: Exception | None = None
        kind = ros("sensor_msgs.msg").JointState
        self._subscriptions = [
            subscribe(node, kind, topic, partial(self._hear, topic), _QUEUE) for topic in self._heard
        ]

    def values(self, names: Sequence[str]) -> tuple[Array, float]:
        """Their values, and when the oldest was taken. Raises `DeviceError` unless all are fresh."""
        return on_second_thoughts(lambda: self._values(names))

    def _values(self, names: Sequence[str]) -> tuple[Array, float]:
        check_alive(self._node)
        with self._lock:
            if self._error is not None:
                raise DeviceError(f"a JointState could not be read: {self._error!r}") from self._error
            if any(name not in self._readings for name in names):
                raise DeviceError(self._missing())
            readings = [self._readings[name] for name in names]
            for name, reading in zip(names, readings, strict=True):
                if (fault := reading.stamps.fault()) is not None:
                    raise DeviceError(f"{name} has no fresh reading: {fault}")
                if not math.isfinite(reading.value):
                    raise DeviceError(f"the position of {name} is reported as {reading.value}")
        return np.array([each.value for each in readings]), min(each.time for each in readings)

    def turns(self, names: Sequence[str]) -> Array:
        """Radians to take from our angles, to get the robot's own."""
        with self._lock:
            return np.array([self._readings[name].turns for name in names])

    def release(self) -> None:
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.pop())

    def _hear(self, topic: str, message: Any) -> None:
        with self._lock:
            try:
                self._take(topic, message)
            except Exception as error:  # It would end the user's spinning, and tell us nothing.
                self._error = error

    def _take(self, topic: str, message: Any) -> None:
        if len(message.position) != len(message.name):  # The standard allows a message with only efforts.
            self._heard[topic].update(f"{name} (with no position)" for name in message.name)
            return
        self._heard[topic].update(message.name)
        stamp, key = stamp_of(message), (topic, frozenset(message.name))
        if key not in self._streams:
            self._streams[key] = Stamps(self._node, topic, self._same_clock)
        # Small drivers often leave the stamp at zero.
        if (taken := self._streams[key].taken(stamp or None)) is None:
            return
        for name, value in zip(message.name, message.position, strict=True):
            if name in self._wanted:
                last = self._readings.get(name)
                turns = 0.0 if last is None else last.turns
                if name in self._endless and last is not None and math.isfinite(last.value - value):
                    turns = math.tau * round((last.value - value) / math.tau)
                self._readings[name] = _Reading(value + turns, turns, taken, self._streams[key])

    def _missing(self) -> str:
        kind = "sensor_msgs/msg/JointState"
        found = [
            f"{topic} names {', '.join(sorted(names))}" if names else silence(self._node, kind, topic)
            for topic, names in self._heard.items()
        ]
        if any(self._heard.values()):
            missing = ", ".join(name for name in self._wanted if name not in self._readings)
            found.insert(0, f"the body '{self._body.name}' has {missing}, which no JointState gives")
        return "; ".join(found)
