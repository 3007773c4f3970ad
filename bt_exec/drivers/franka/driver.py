"""The `Arm` that a Franka and its Hand make."""

from __future__ import annotations

import atexit
import math
from pathlib import Path
from typing import Self
from xml.etree import ElementTree

import numpy as np

from bt_exec.binding import amount
from bt_exec.drivers.devices import SPEED, checked_path, library
from bt_exec.drivers.franka.hand import Hand
from bt_exec.drivers.franka.link import Link
from bt_exec.drivers.franka.pilot import Pilot
from bt_exec.planning import TaskError
from bt_exec.robot import Body, load_body
from bt_exec.robot.observation import Array

BODY = "fr3"
SLOWEST = 0.01
_CONNECTING = 10.0  # seconds; libfranka would wait a minute for an address that does not answer
_LEAVING = 5.0  # seconds


class Franka:
    """It connects at once. Leaving its `with` block halts the arm and disconnects.

    No call blocks, except that a reading of a robot that has fallen silent waits a moment for libfranka's verdict. A
    reflex, a user stop or a lost connection makes every later call but `halt` raise a `DeviceError` with the robot's
    own words. Read `joints` on every tick: after half a second without that, the arm halts.

    Args:
        address: The robot's, on its control network.
        speed: The share of its full velocity and acceleration that the arm may use.
        realtime: Whether to insist on a real-time kernel, as a real robot needs.
        body: Whatever `load_body` takes. Its limits are kept to.
    """

    def __init__(
        self, address: str, speed: float = SPEED, realtime: bool = True, body: Body | str | Path = BODY
    ) -> None:
        if not isinstance(address, str) or not address.strip():
            raise TaskError(f"a Franka needs its address, as text, not {address!r}")
        speed = amount(speed, f"speed is a share of full speed, from {SLOWEST} to 1", lambda x: SLOWEST <= x <= 1)
        self._body = load_body(body)
        if fault := body_fault(self._body):
            raise TaskError(fault)
        franky = library("franky", "a Franka needs franky-control: pip install '.[franka]'")
        self._body.chain.frames(self._body.home)  # compiled now, and not while the arm moves
        self._link = Link(address)
        self._pilot = Pilot(franky, address, self._link, self._body, speed, realtime)
        try:
            self._link.newest("arm", _CONNECTING)
            self._hand = Hand(franky, address, self._link)
            self._link.newest("hand", _CONNECTING)
        except BaseException:
            self._abandon()
            raise
        atexit.register(self.disconnect)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, raised: object, *_: object) -> None:
        self.halt()
        self._abandon() if raised else self.disconnect()

    def __str__(self) -> str:
        return self._link.name

    @property
    def joints(self) -> Array:
        """(7,) measured radians."""
        self._pilot.feed()
        return np.array(self._link.newest("arm").q, dtype=float)

    @property
    def width(self) -> float:
        """Measured metres between the fingers."""
        return max(0.0, self._link.newest("hand"))

    @property
    def closing(self) -> bool:
        """Whether the fingers were last told to close, or were found holding something."""
        return self._hand.closing

    @property
    def time(self) -> float:
        """Seconds on the robot's own clock, when it measured `joints`."""
        return self._link.newest("arm").time.to_sec()

    def follow(self, path: Array) -> None:
        """Blend from the motion under way into (N, 7) angles, and stop at the last."""
        self._link.check()
        self._pilot.follow(checked_path(self, self._body, path))

    def open(self, width: float) -> None:
        """Move the fingers to a width, once they have finished what they are doing."""
        self._link.check()
        if math.isnan(width):
            raise ValueError("the width is not a number")
        self._hand.open(float(width))

    def close(self) -> None:
        """Close the fingers, and keep squeezing."""
        self._link.check()
        self._hand.close()

    def halt(self) -> None:
        """Brake. The fingers carry on as they were."""
        self._pilot.halt()

    def disconnect(self) -> None:
        """Halt, let the fingers carry out their orders, and let go of the robot. The hand keeps its hold."""
        try:
            self.halt()
            self._hand.finish(_LEAVING)
        finally:
            self._abandon()

    def _abandon(self) -> None:
        self._link.end(_LEAVING)  # on which the pilot halts the arm, and waits for it to come to rest
        atexit.unregister(self.disconnect)

    def misfit(self, body: Body) -> str | None:
        """What the robot says of itself that does not agree with a body."""
        joints = ElementTree.fromstring(self._pilot.urdf or "<robot/>").findall("joint[@type='revolute']/limit")
        for index, (limit, (low, high)) in enumerate(zip(joints, body.chain.limits.T, strict=False)):
            own = float(limit.get("lower", low)), float(limit.get("upper", high))
            if low < own[0] - 0.2 or high > own[1] + 0.2:  # An FR3's limits differ by less between system versions.
                return (
                    f"joint {index + 1} of this robot turns from {own[0]:.2f} to {own[1]:.2f} rad, and that of "
                    f"{body.name} from {low:.2f} to {high:.2f}; set the body to fr3 or panda, whichever this is"
                )
        state = self._link.newest("arm")
        gap = math.dist(state.O_T_EE.translation, body.chain.frames(state.q)[-1, :3, 3])
        if gap > 0.005:
            return (
                f"the robot has its hand {gap * 1000:.0f} mm from where {body.name} has it; "
                "set the end effector in Desk, or the 'tool' of an arm file, to the point between the finger pads"
            )
        return None


def body_fault(body: Body) -> str | None:
    count = len(body.joint_names)
    return None if count == 7 else f"a Franka has 7 joints, and the body {body.name} has {count}: use fr3 or panda"
