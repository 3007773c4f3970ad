"""Answers that do not flicker."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from bt_exec.domains.kitchen.furniture import DRAWER
from bt_exec.planning import Atom

_DOUBT = (0.3, 0.7)  # probabilities between which the last sure answer stands
_UNSURE = 0.49  # what doubt comes to when there has been no sure answer


class Steady:
    """An answer is the mean of two frames', so that one odd frame is only a doubt."""

    def __init__(self) -> None:
        self._last: Mapping[Atom, float] = {}
        self._sure: dict[Atom, float] = {}

    def update(self, raw: Mapping[Atom, float], moved: Collection[str] = ()) -> dict[Atom, float]:
        """The answer for each atom of a new frame. The frame before says nothing of things that have `moved`."""
        for atom, now in raw.items():
            subject = atom.args[0] if atom.args else DRAWER
            mean = now if subject in moved else (now + self._last.get(atom, now)) / 2
            if not _DOUBT[0] < mean < _DOUBT[1]:
                self._sure[atom] = mean
        self._last = raw
        return {atom: self._sure.get(atom, min(now, _UNSURE)) for atom, now in raw.items()}
