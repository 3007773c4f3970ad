"""The partial order of a plan: of its starts and ends, only those that interfere keep their order.

Two steps that interfere, and that the plan has one after the other, never overlap. Where the plan overlaps them, their
starts and ends keep their order one by one.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import groupby
from operator import or_

from bt_exec.planning.task import Task
from bt_exec.planning.temporal.footprint import Footprint, Index
from bt_exec.planning.temporal.halves import Halves
from bt_exec.planning.temporal.timeline import Happening


class Order:
    """Happenings go by their position in the plan, and sets of them are bit masks."""

    def __init__(self, happenings: Sequence[Happening], footprints: Sequence[Footprint]) -> None:
        self.starts = {each.step: position for position, each in enumerate(happenings) if not each.ends}
        self.ends = {each.step: position for position, each in enumerate(happenings) if each.ends}
        strict, direct = [], []
        touched, watched, ended = Index(), Index(), Index()
        relays: dict[int, int] = {}  # for each running step with a compound `over all`, the changes made to it so far
        for position, each in enumerate(happenings):
            own = footprints[each.step]
            touches = own.end if each.ends else own.start
            strict.append(touched.rivals(touches) | (1 << self.starts[each.step] if each.ends else 0))
            loose = watched.rivals(touches) | touched.rivals(own.throughout)
            for step in relays:
                if watched.rivals(touches) >> self.starts[step] & 1:
                    loose |= relays[step]
                    relays[step] |= 1 << position
            if own.compound and not each.ends:
                relays[each.step] = 0
            direct.append(strict[-1] | loose | (0 if each.ends else ended.rivals(own.whole)))
            touched.add(touches, position)
            watched.add(own.throughout, position)
            if each.ends:
                relays.pop(each.step, None)
                ended.add(own.whole, position)
        self.before, self.nearest = _closed(direct)
        """For each happening, all that must precede it, and those of them that precede no other."""
        self.apart = _closed(strict)[1]
        """Likewise the nearest that may not even share its instant, as an `over all` and what brings it about may."""
        self.enclosed = reduce(or_, map(self.inside, self.starts), 0)

    def bits(self, step: int) -> int:
        return 1 << self.starts[step] | 1 << self.ends[step]

    def inside(self, step: int) -> int:
        """What its end waits for, and its start does not."""
        return self.before[self.ends[step]] & ~self.before[self.starts[step]] & ~self.bits(step)

    def precedes(self, earlier: int, later: int) -> bool:
        return bool(self.before[later] >> earlier & 1)


def ties(
    task: Task, happenings: Sequence[Happening], halves: Sequence[Halves | None], footprints: Sequence[Footprint]
) -> Iterator[tuple[int, int]]:
    """Happenings that must share an instant, as when each of two steps needs the other's start throughout."""
    for _, instant in groupby(range(len(happenings)), key=lambda position: happenings[position].instant):
        positions = list(instant)
        for position in positions if len(positions) > 1 else ():
            happening = happenings[position]
            if (own := halves[happening.step]) is None:
                continue
            during = [each for each in positions if (each <= position if happening.ends else each > position)]
            if all(own.throughout.holds(task.facts(happenings[each].before)) for each in during):
                continue
            needs = Index()
            needs.add(footprints[happening.step].throughout, 0)
            for other in positions:
                rival = footprints[happenings[other].step]
                if other != position and needs.rivals(rival.end if happenings[other].ends else rival.start):
                    yield position, other


def _closed(direct: Sequence[int]) -> tuple[list[int], list[list[int]]]:
    """The transitive closure, and the transitive reduction."""
    closure: list[int] = []
    reduction: list[list[int]] = []
    for left in direct:
        reached, nearest = 0, []
        while left:
            nearest.append(left.bit_length() - 1)
            reached |= closure[nearest[-1]] | 1 << nearest[-1]
            left &= ~reached
        closure.append(reached)
        reduction.append(nearest)
    return closure, reduction
