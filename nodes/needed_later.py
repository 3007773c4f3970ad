"""SUCCESS if all holds that later steps need and that this step does not itself bring about."""

from __future__ import annotations

from collections.abc import Sequence

from bt_exec import planning
from bt_exec.nodes.condition import Condition
from bt_exec.planning import Leaf, Literal
from bt_exec.runtime.context import Context
from bt_exec.runtime.needs import Needs


class NeededLater(Condition):
    """One node for all of a step's regressed conditions, of which a long plan has hundreds."""

    def __init__(self, context: Context, needs: Needs, index: int, ignores: frozenset[str]) -> None:
        super().__init__("needed later", context, (), watched=True)
        self._needs = needs
        self._index = index
        self._ignores = ignores
        self._watching: list[Leaf] | None = None

    def watch(self, on: bool) -> None:
        """While the skill runs, leave out what it ignores and what only had to hold as it started."""
        across = (need.leaf for need in self._needs.across(self._index))
        self._watching = [leaf for leaf in across if not self._ignored(leaf)] if on else None

    @property
    def parts(self) -> Sequence[planning.Condition]:
        if self._watching is not None:
            return self._watching
        return [*(need.leaf for need in self._needs.across(self._index)), *self._needs.enabling.get(self._index, ())]

    def failing(self) -> planning.Condition | None:
        if self._watching is not None:
            return super().failing()
        return self._needs.failing(self._index, self.context.beliefs.facts)

    def _ignored(self, leaf: Leaf) -> bool:
        atoms = (leaf.atom,) if isinstance(leaf, Literal) else leaf.fluents()
        return any(atom.predicate in self._ignores for atom in atoms)
