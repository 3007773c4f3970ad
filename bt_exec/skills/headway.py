"""Whether an arm is getting on with its path."""

from __future__ import annotations

import numpy as np

from bt_exec.robot.observation import Observation

_STALL = 1.0  # seconds without headway, after which the arm is taken to be blocked
_LAPSE = 0.3  # seconds between ticks, after which a driver's watchdog may have halted the arm


class Headway:
    def __init__(self, observation: Observation) -> None:
        self.lapsed = False  # whether the last tick came so late that the path must be given again
        self._moved, self._time, self._still = observation, observation.time, 0.0

    def stalled(self, observation: Observation) -> bool:
        """Ask on every tick. An arm that stood through a lapse was not blocked, so little of that time counts."""
        passed, self._time = observation.time - self._time, observation.time
        self.lapsed, self._still = passed > _LAPSE + 1e-6, self._still + min(passed, _LAPSE)
        if np.abs(np.subtract(observation.joints, self._moved.joints)).max() > 0.01:  # type: ignore[arg-type]
            self._moved, self._still = observation, 0.0
        return self._still >= _STALL - 1e-6
