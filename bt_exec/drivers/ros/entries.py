"""The `arm:` and `camera:` of a cell file. The keys are checked at once, and ROS is needed only to connect."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from bt_exec.drivers.devices import ConnectArm, ConnectCamera
from bt_exec.drivers.ros.depth_camera import RosCamera
from bt_exec.drivers.ros.graph import checked_name
from bt_exec.drivers.ros.session import spun_node
from bt_exec.drivers.ros.trajectory_arm import RosArm
from bt_exec.planning import TaskError
from bt_exec.planning.document import Node

if TYPE_CHECKING:
    from bt_exec.robot.body import Body

_SHARED = ("same_clock", "sim_time", "patience")
_GRIPPERS = ("gripper_trajectory", "gripper_action")
_TOPICS = ("depth", "info", "colour")


def arm(entry: Node, body: Body) -> ConnectArm:
    fields = entry.fields(("trajectory", *_GRIPPERS, "states", "speed", "effort", *_SHARED), required=["trajectory"])
    if sum(key in fields for key in _GRIPPERS) != 1:
        raise entry.error("give one of the keys 'gripper_trajectory' and 'gripper_action'")
    settings, sim_time = _shared(fields)
    settings |= {key: _name(fields[key], key) for key in ("trajectory", *_GRIPPERS) if key in fields}
    if "states" in fields:
        settings["states"] = [_name(each, "states") for each in fields["states"].items() or [fields["states"]]]
    if "speed" in fields:
        settings["speed"] = _positive(fields["speed"], "speed", most=1)
    if "effort" in fields:
        if "gripper_action" not in fields:
            raise fields["effort"].error("'effort' is only for a 'gripper_action'")
        settings["effort"] = fields["effort"].number(0)

    @contextmanager
    def connect() -> Iterator[RosArm]:
        with spun_node("arm", sim_time) as node, RosArm(node, body, **settings) as driver:
            yield driver

    return connect


def camera(entry: Node) -> ConnectCamera:
    fields = entry.fields((*_TOPICS, *_SHARED), required=["depth", "info"])
    settings, sim_time = _shared(fields)
    settings |= {key: _name(fields[key], key) for key in _TOPICS if key in fields}

    @contextmanager
    def connect() -> Iterator[RosCamera]:
        with spun_node("camera", sim_time) as node, RosCamera(node, **settings) as driver:
            driver.newest()
            yield driver

    return connect


def _shared(fields: Mapping[str, Node]) -> tuple[dict[str, Any], bool]:
    """Keywords for the driver, and whether its node follows /clock."""
    settings: dict[str, Any] = {}
    if "same_clock" in fields:
        settings["same_clock"] = fields["same_clock"].boolean()
    if "patience" in fields:
        settings["patience"] = _positive(fields["patience"], "patience", most=3600)
    return settings, "sim_time" in fields and fields["sim_time"].boolean()


def _name(value: Node, key: str) -> str:
    text = value.text()
    try:
        return checked_name(text, f"'{key}'")
    except TaskError as error:
        raise value.error(str(error)) from None


def _positive(value: Node, key: str, most: float) -> float:
    if not 0 < (number := value.number()) <= most:
        raise value.error(f"'{key}' must be above 0 and at most {most:g}, not {number:g}")
    return number
