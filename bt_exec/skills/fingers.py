"""Orders to the fingers, which may answer at once or a second late, and whether they have been carried out."""

from __future__ import annotations

from dataclasses import dataclass

from bt_exec.robot.arm import Arm
from bt_exec.robot.observation import Observation
from bt_exec.runtime.skill import SkillFailed

_THERE = 0.002  # metres from the ordered width, and towards it to count as having started
_CREEP = 0.001  # metres in `_REST`, below which the fingers have stopped
_REST = 0.2  # seconds
_SLIGHT = 0.005  # metres, which a coarse gripper may ignore


@dataclass
class _Order:
    goal: float  # metres between the fingers
    start: float
    time: float
    needed: bool  # whether it is a fault if they never move
    moved: tuple[float, float]  # the width, and the time, at which they last moved


class Fingers:
    """One order at a time. It outlives the attempt that gave it, so the next skill waits for it too."""

    def __init__(self, arm: Arm, patience: float) -> None:
        self._arm, self._patience = arm, patience
        self._order: _Order | None = None

    def open(self, width: float, observation: Observation) -> None:
        """Have them go to a width."""
        self._arm.open(width)
        self._expect(width, observation, needed=width > observation.gripper + _SLIGHT)

    def close(self, observation: Observation) -> None:
        """Have them close, and squeeze."""
        self._arm.close()
        if not observation.closing:
            self._expect(0.0, observation, needed=True)

    def settled(self, observation: Observation) -> bool:
        """Whether they have arrived, or have started and stopped again. Fingers that never start fail the attempt."""
        if (order := self._order) is None:
            return True
        width, time = observation.gripper, observation.time
        if abs(width - order.moved[0]) > _CREEP or time < order.moved[1]:
            order.moved, order.time = (width, time), min(order.time, time)
        started = abs(order.goal - width) < abs(order.goal - order.start) - _THERE or width > order.goal > order.start
        if abs(width - order.goal) <= _THERE or (started and time - order.moved[1] >= _REST - 1e-6):
            self._order = None
        elif not started and time - order.time >= self._patience:
            self._order = None
            if order.needed:
                raise SkillFailed(
                    f"the fingers are still {width * 1000:.0f} mm apart, {self._patience:g} s after being told to "
                    f"{'open' if order.goal else 'close'}; if they are just slow, raise the arm file's 'patience'"
                )
        return self._order is None

    def _expect(self, goal: float, observation: Observation, needed: bool) -> None:
        width, time = observation.gripper, observation.time
        self._order = _Order(goal, width, time, needed, moved=(width, time))
