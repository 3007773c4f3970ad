"""What the skills have found out by trying. Each finding lasts while its item stays put."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from bt_exec.robot.kinematics import Pose


@dataclass
class Findings:
    """The skills write these, and the hand-written predicates read them."""

    blockers: dict[tuple[str, str], bool] = field(default_factory=dict)  # (x, y): x is in the way of y, or hides it
    supports: Sequence[tuple[str, ...]] = ()  # (x, y): x is on y
    refused: tuple[Pose, str] | None = None  # how the held item was taken, and a place that it will not go into so
    located: set[str] = field(default_factory=set)  # the items that have been seen, and not since sought in vain
    handled: set[str] = field(default_factory=set)  # the items that have been in the hand
    touched: set[str] = field(default_factory=set)  # those that may have moved behind the hand
    unseated: set[str] = field(default_factory=set)  # those that were carried off, and not since set down

    def goes_before(self, x: str, y: str) -> bool:
        """Whether x must be taken before y, perhaps by way of others."""
        later, pairs = {x}, (*self.blockers, *self.supports)
        while more := {then for first, then in pairs if first in later} - later:
            later |= more
        return y in later

    def yield_to(self, supports: Sequence[tuple[str, ...]]) -> None:
        """Take in what is on what, and drop whatever would have an item wait for itself."""
        blockers, self.blockers, self.supports = self.blockers, {}, supports
        for (x, y), hides in blockers.items():
            if not self.goes_before(y, x):
                self.blockers[x, y] = hides

    def clear_away(self, x: str) -> None:
        """An item has been taken, so it is in nobody's way."""
        self.handled.add(x)
        self.blockers = {pair: hides for pair, hides in self.blockers.items() if x not in pair}

    def found(self, y: str) -> None:
        """An item can be seen, so nothing hides it."""
        self.located.add(y)
        self.blockers = {pair: hides for pair, hides in self.blockers.items() if not (hides and pair[1] == y)}
