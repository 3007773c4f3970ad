"""SUCCESS if it holds on this tick's observation, and otherwise FAILURE."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from py_trees.behaviour import Behaviour

from bt_exec import planning
from bt_exec.nodes.node import FAILURE, SUCCESS, Node
from bt_exec.planning import Atom, Literal
from bt_exec.planning.conditions import leaves
from bt_exec.runtime.context import Context


class Condition(Node):
    """All of its parts must hold for a step to start. If it is `watched`, they must go on holding while it runs."""

    kind = "condition"

    def __init__(self, name: str, context: Context, parts: Sequence[planning.Condition], *, watched: bool) -> None:
        super().__init__(name)
        self.context = context
        self.watched = watched
        self._parts = parts

    @property
    def parts(self) -> Sequence[planning.Condition]:
        """Those that count at this moment."""
        return self._parts

    def watch(self, on: bool) -> None:
        """The step's skill has started, or has stopped."""

    def glance(self, on: bool) -> None:
        """On this tick, some of very many parts may stand for all."""

    def describe(self) -> list[str]:
        return [str(part) for part in self.parts]

    def failing(self) -> planning.Condition | None:
        return self.context.beliefs.failing(self.parts)

    def tick(self) -> Iterator[Behaviour]:
        self.mark(SUCCESS if self.failing() is None else FAILURE)
        yield self


def atoms_in(conditions: Sequence[planning.Condition]) -> Iterator[Atom]:
    for condition in conditions:
        if isinstance(condition, Literal):
            yield condition.atom
        else:
            yield from (leaf.atom for leaf in leaves(condition) if isinstance(leaf, Literal))
