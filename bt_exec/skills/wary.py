"""Motions that keep clear of strangers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace

from bt_exec.robot.collision import Surroundings
from bt_exec.robot.observation import Array
from bt_exec.skills.motions import Motions
from bt_exec.vision.strangers import Strangers

_LEAST = 0.003  # metres from a stranger, unless the arm is nearer to begin with


class Wary(Motions, ABC):
    """They wait while a stranger moves nearby, go round one that stays, and give up if it stands where they must go."""

    @property
    @abstractmethod
    def in_view(self) -> Strangers:
        """As of the newest observation."""

    @abstractmethod
    def around(self) -> Surroundings:
        """What to keep clear of now."""

    def strangers(self) -> Surroundings | None:
        """See `Motions`."""
        return self._strangers_alone()

    def moving(self) -> Array:
        """See `Motions`."""
        return self.in_view.moving

    def is_barred(self, path: Array) -> bool:
        """See `Motions`."""
        if (strangers := self._strangers_alone()) is None:
            return False
        room = strangers.clearances(path)
        return bool(room.min() < min(_LEAST, room[0] - _LEAST))

    def _strangers_alone(self) -> Surroundings | None:
        if (seen := self.in_view.obstacles) is None:
            return None
        around = self.around()
        return replace(around, table=around.table - 1, boxes=around.boxes[:0], seen=seen)
