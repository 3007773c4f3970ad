"""SUCCESS if all holds that later steps need and that this step does not itself bring about."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from bt_exec import planning
from bt_exec.nodes.condition import Condition
from bt_exec.planning import Leaf, Literal
from bt_exec.runtime.context import Context
from bt_exec.runtime.needs import Needs
from bt_exec.runtime.rota import Rota


class NeededLater(Condition):
    """One node for all of a step's regressed conditions, of which a long plan has hundreds."""

    def __init__(
        self, context: Context, needs: Needs, index: int, ignores: frozenset[str], rota: Rota | None = None
    ) -> None:
        super().__init__("needed later", context, (), watched=True)
        self._needs, self._rota = needs, rota
        self._index = index
        self._ignores = ignores
        self._watching = False
        self._turn: Sequence[Leaf] = ()  # the parts that count on one tick
        self._tick: object = None

    def watch(self, on: bool) -> None:
        """While the skill runs, leave out what it ignores and what only had to hold as it started."""
        self._watching, self._tick = on, None
        self._turn = (
            self._heeded(need.leaf for need in self._needs.across(self._index)) if on and not self._rota else ()
        )

    def glance(self, on: bool) -> None:
        self._tick = None
        if on and self._rota:
            self._tick = self.context.beliefs.facts
            self._turn = [*self._rota.turn(self._index), *self._needs.enabling.get(self._index, ())]

    @property
    def parts(self) -> Sequence[planning.Condition]:
        facts = self.context.beliefs.facts
        if self._watching and self._rota and self._tick is not facts:
            self._tick, self._turn = facts, self._heeded(self._rota.turn(self._index))
        return self._turn if self._watching or self._tick is facts else self._all()

    def describe(self) -> list[str]:
        return [str(part) for part in (self._all() if self._rota else self.parts)]

    def failing(self) -> planning.Condition | None:
        if self._watching or self._tick is self.context.beliefs.facts:
            return super().failing()
        return self._needs.failing(self._index, self.context.beliefs.facts)

    def _all(self) -> list[Leaf]:
        return [*(need.leaf for need in self._needs.across(self._index)), *self._needs.enabling.get(self._index, ())]

    def _heeded(self, leaves: Iterable[Leaf]) -> list[Leaf]:
        return [leaf for leaf in leaves if not self._ignored(leaf)] if self._ignores else list(leaves)

    def _ignored(self, leaf: Leaf) -> bool:
        atoms = (leaf.atom,) if isinstance(leaf, Literal) else leaf.fluents()
        return any(atom.predicate in self._ignores for atom in atoms)
