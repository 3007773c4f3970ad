"""The Franka Hand, whose every call blocks."""

from __future__ import annotations

import queue
import time
from typing import Any

from bt_exec.drivers.franka.link import Link

_SPEED = 0.08  # metres a second
_FORCE = 40.0  # newtons
_PERIOD = 0.02  # seconds between readings
_GRASP = -1.0  # in place of a width


class Hand:
    """It takes one order at a time, since a second would hang the first. Of those that wait, the newest counts."""

    def __init__(self, franky: Any, address: str, link: Link) -> None:
        self.closing = False
        self._link, self._orders = link, queue.Queue[float]()
        link.spawn(lambda: self._read(franky.Gripper(address)))

    def open(self, width: float) -> None:
        self.closing = False
        self._orders.put(max(0.0, width))

    def close(self) -> None:
        self.closing = True
        self._orders.put(_GRASP)

    def finish(self, patience: float) -> None:
        """Wait until every order has been carried out."""
        deadline = time.monotonic() + patience
        while self._orders.unfinished_tasks and not self._link.fault and time.monotonic() < deadline:
            time.sleep(_PERIOD)

    def _read(self, gripper: Any) -> None:
        state = gripper.state
        if not state.max_width > 0:
            return self._link.fail("its hand does not know its own width; home the end effector in Desk")
        self.closing, widest = bool(state.is_grasped), float(state.max_width)
        self._link.spawn(lambda: self._obey(gripper, widest))
        while not self._link.fault:
            self._link.publish("hand", float(gripper.width))
            time.sleep(_PERIOD)

    def _obey(self, gripper: Any, widest: float) -> None:
        while not self._link.fault:
            try:
                order = self._orders.get(timeout=0.05)
            except queue.Empty:
                continue
            if not self._link.fault and self._orders.empty():
                _carry_out(gripper, order, widest)
            self._orders.task_done()


def _carry_out(gripper: Any, order: float, widest: float) -> None:
    """Fingers that are stopped short give False, which the skills see for themselves in the width."""
    if order == _GRASP:  # The hand goes on squeezing only if the width is within the tolerance, so every width is.
        gripper.grasp(0.0, _SPEED, _FORCE, epsilon_inner=widest, epsilon_outer=widest)
    else:
        gripper.move(min(order, widest), _SPEED)
