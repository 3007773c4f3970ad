"""FAILURE if the goal does not hold, RUNNING while it has held for less than `settle` seconds, and then SUCCESS."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from py_trees.behaviour import Behaviour

from bt_exec import planning
from bt_exec.nodes.condition import Condition, atoms_in
from bt_exec.nodes.node import FAILURE, RUNNING, SUCCESS
from bt_exec.planning.conditions import conjuncts
from bt_exec.runtime.context import Context
from bt_exec.runtime.rota import GLANCE


class GoalReached(Condition):
    def __init__(self, context: Context) -> None:
        super().__init__("goal reached", context, (), watched=False)
        self._since = 0.0
        self._unmet = 0  # in a long goal, the part that failed last

    @property
    def parts(self) -> Sequence[planning.Condition]:
        return conjuncts(self.context.task.goal)

    def tick(self) -> Iterator[Behaviour]:
        context = self.context
        if self._plainly_fails() or self._fails():
            self.mark(FAILURE)
        else:
            if self.status is not RUNNING:
                self._since = context.now
            self.mark(SUCCESS if context.now - self._since >= context.settings.settle else RUNNING)
        yield self

    def _plainly_fails(self) -> bool:
        """The parts of a long goal are mostly met in their order."""
        parts, beliefs = self.parts, self.context.beliefs
        some = parts[self._unmet : self._unmet + GLANCE] if len(parts) > GLANCE else ()
        beliefs.fetch(atoms_in(some))
        if (failing := beliefs.failing(some)) is not None:
            self._unmet += some.index(failing)
        return failing is not None

    def _fails(self) -> bool:
        self.context.beliefs.fetch(atoms_in(self.parts))
        failing = self.failing()
        self._unmet = 0 if failing is None else self.parts.index(failing)
        return failing is not None
