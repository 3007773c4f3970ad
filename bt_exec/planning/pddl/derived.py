"""How derived predicates depend on each other."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from bt_exec.planning import limits
from bt_exec.planning.conditions import Comparison, Leaf, Literal
from bt_exec.planning.domain import Rule
from bt_exec.planning.formulas import mentioned


class Dependencies:
    def __init__(self, rules: Sequence[Rule]) -> None:
        if len(rules) > limits.RULES:
            raise rules[limits.RULES].place.error(f"more than the limit of {limits.RULES} :derived rules")
        self._places = {rule.predicate: rule.place for rule in rules}
        self._leaves: dict[str, list[Leaf]] = {name: [] for name in self._places}
        for rule in rules:
            self._leaves[rule.predicate] += mentioned(rule.body)
        self._uses = {name: self._derived_in(leaves) for name, leaves in self._leaves.items()}
        self.below = {name: self._closure(name) for name in self._places}
        """For each derived predicate, the derived predicates that it rests on."""
        self.recursive = frozenset(name for name, below in self.below.items() if name in below)

    def strata(self) -> dict[str, int]:
        """A predicate's stratum is higher than that of any that it negates, and no lower than any that it uses."""
        for name, uses in self._uses.items():
            for other, positive in sorted(uses):
                if not positive and (other == name or name in self.below[other]):
                    raise self._places[name].error(f"'{name}' is defined through its own negation, by way of '{other}'")
        strata = dict.fromkeys(self._places, 0)
        changed = True
        while changed:
            changed = False
            for name in sorted(strata, key=lambda name: len(self.below[name])):
                least = max((strata[other] + (not positive) for other, positive in self._uses[name]), default=0)
                if least > limits.STRATA:
                    raise self._places[name].error(f"negations nest deeper than the limit of {limits.STRATA} rules")
                if least > strata[name]:
                    strata[name], changed = least, True
        return strata

    def inputs(self, name: str) -> set[str]:
        """Every predicate and function that a derived predicate rests on."""
        return {each for other in (name, *self.below[name]) for leaf in self._leaves[other] for each in names_in(leaf)}

    def _derived_in(self, leaves: Iterable[Leaf]) -> set[tuple[str, bool]]:
        literals = (leaf for leaf in leaves if isinstance(leaf, Literal))
        return {(each.atom.predicate, each.positive) for each in literals if each.atom.predicate in self._places}

    def _closure(self, name: str) -> set[str]:
        found: set[str] = set()
        pending = [name]
        while pending:
            fresh = {other for other, _ in self._uses[pending.pop()]} - found
            found |= fresh
            pending += fresh
        return found


def names_in(leaf: Leaf) -> list[str]:
    return [fluent.predicate for fluent in leaf.fluents()] if isinstance(leaf, Comparison) else [leaf.atom.predicate]
