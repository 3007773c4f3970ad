"""What later steps need of a long plan's current step, asked in turns so that a tick does not grow with the plan."""

from __future__ import annotations

from collections import OrderedDict, defaultdict
from collections.abc import Callable
from itertools import islice

from bt_exec.planning import Leaf
from bt_exec.runtime.needs import Needs

GLANCE = 64  # needs, or later steps, that one tick looks at


class Rota:
    """Up to `GLANCE` needs are all asked on every tick. So are those that are `pressing`, however many."""

    def __init__(self, needs: Needs, pressing: Callable[[Leaf], bool]) -> None:
        self._spans, self._pressing, self._index = needs.spans, pressing, -1
        self._changes = defaultdict[int, list[int]](list)  # the needs that begin at each step, or end just before it
        for number, need in enumerate(needs.spans):
            self._changes[need.first].append(number)
            self._changes[need.last + 1].append(number)
        self._open, self._always = OrderedDict[int, Leaf](), dict[int, Leaf]()

    def turn(self, index: int) -> list[Leaf]:
        """Those to ask on this tick, for this step."""
        if index != self._index:
            self._move_to(index)
        if len(self._open) <= GLANCE:
            return list(self._open.values())
        numbers = list(islice(self._open, GLANCE))
        for number in numbers:
            self._open.move_to_end(number)
        return [*self._always.values(), *map(self._open.__getitem__, numbers)]

    def _move_to(self, index: int) -> None:
        if not (onward := index == self._index + 1):
            self._open.clear()
            self._always.clear()
        for number in self._changes[index] if onward else range(len(self._spans)):
            leaf, first, last = self._spans[number]
            if not first <= index <= last:
                self._open.pop(number, None)
                self._always.pop(number, None)
                continue
            self._open[number] = leaf
            if self._pressing(leaf):
                self._always[number] = leaf
        self._index = index
