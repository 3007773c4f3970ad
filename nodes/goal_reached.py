"""FAILURE if the goal does not hold, RUNNING while it has held for less than `settle` seconds, and then SUCCESS."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from py_trees.behaviour import Behaviour

from bt_exec import planning
from bt_exec.nodes.condition import Condition, atoms_in
from bt_exec.nodes.node import FAILURE, RUNNING, SUCCESS
from bt_exec.planning.conditions import conjuncts
from bt_exec.runtime.context import Context


class GoalReached(Condition):
    def __init__(self, context: Context) -> None:
        super().__init__("goal reached", context, (), watched=False)
        self._since = 0.0

    @property
    def parts(self) -> Sequence[planning.Condition]:
        return conjuncts(self.context.task.goal)

    def tick(self) -> Iterator[Behaviour]:
        context = self.context
        context.beliefs.fetch(atoms_in(self.parts))
        if self.failing() is not None:
            self.mark(FAILURE)
        else:
            if self.status is not RUNNING:
                self._since = context.now
            self.mark(SUCCESS if context.now - self._since >= context.settings.settle else RUNNING)
        yield self
