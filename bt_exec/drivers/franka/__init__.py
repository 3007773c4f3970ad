"""A Franka with its Hand, through franky-control."""

from __future__ import annotations

from functools import partial

from bt_exec.drivers.devices import SPEED, ConnectArm
from bt_exec.drivers.franka.driver import BODY, SLOWEST, Franka, body_fault
from bt_exec.planning.document import Node
from bt_exec.robot.body import Body

__all__ = ["BODY", "Franka"]


def arm(entry: Node, body: Body) -> ConnectArm:
    """For a cell file."""
    given = entry.fields(("address", "speed", "realtime"), required=["address"])
    if fault := body_fault(body):
        raise entry.error(fault)
    speed = given["speed"].number(SLOWEST, 1) if "speed" in given else SPEED
    realtime = given["realtime"].boolean() if "realtime" in given else True
    return partial(Franka, given["address"].text(), speed, realtime, body)
