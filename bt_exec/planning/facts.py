"""The truth at one moment, asked for lazily, with derived predicates worked out."""

from __future__ import annotations

import math
from collections.abc import Callable

from bt_exec.planning.atoms import Atom
from bt_exec.planning.conditions import Comparison, Condition, Leaf, conjuncts, witnesses
from bt_exec.planning.effects import Outcome
from bt_exec.planning.universe import Universe


class Facts:
    """A `Valuation` over two callbacks. It remembers derived atoms, so make a new one when the world changes."""

    def __init__(self, universe: Universe, ask: Callable[[Atom], bool], number: Callable[[Atom], float | None]) -> None:
        self._universe = universe
        self._strata = universe.domain.derived
        self._ask = ask
        self._number = number
        self._proofs: dict[Atom, list[Leaf] | None] = {}

    def truth(self, atom: Atom, /) -> bool:
        if atom.predicate not in self._strata:
            return self._ask(atom)
        if atom not in self._proofs:
            self._proofs.update(_Fixpoint(self, self._strata[atom.predicate]).solve(atom))
        return self._proofs[atom] is not None

    def number(self, fluent: Atom, /) -> float:
        value = self._number(fluent)
        return math.nan if value is None else value

    def after(self, outcome: Outcome) -> Facts:
        """The facts as they would be after some changes."""

        def ask(atom: Atom) -> bool:
            return atom in outcome.adds or (atom not in outcome.deletes and self._ask(atom))

        return Facts(self._universe, ask, lambda f: outcome.numbers[f] if f in outcome.numbers else self._number(f))

    def failing(self, condition: Condition) -> Condition | None:
        """The first part of a conjunction that does not hold, or None if all do."""
        return next((part for part in conjuncts(condition) if not part.holds(self)), None)

    def support(self, condition: Condition) -> tuple[Leaf, ...]:
        """The literals and comparisons that make a condition hold here, with none on a derived predicate."""
        found = witnesses(condition, self)
        if found is None:
            raise ValueError(f"{condition} does not hold")
        seen: set[Leaf] = set()
        basic: list[Leaf] = []
        pending = found[::-1]
        while pending:
            leaf = pending.pop()
            if leaf in seen:
                continue
            seen.add(leaf)
            if isinstance(leaf, Comparison) or leaf.atom.predicate not in self._strata:
                basic.append(leaf)
            elif leaf.positive:
                pending += reversed(self._proofs[leaf.atom] or ())
            else:
                pending += reversed(witnesses(self._universe.definition(leaf.atom).negated(), self) or ())
        return tuple(basic)


class _Fixpoint:
    """Derived atoms of one stratum count as false until proved, and whatever read one is tried again once it is."""

    def __init__(self, facts: Facts, stratum: int) -> None:
        self._facts = facts
        self._stratum = stratum
        self._proofs: dict[Atom, list[Leaf] | None] = {}
        self._readers: dict[Atom, list[Atom]] = {}
        self._pending: list[Atom] = []
        self._current = Atom("")

    def solve(self, atom: Atom) -> dict[Atom, list[Leaf] | None]:
        self._proofs[atom] = None
        self._pending.append(atom)
        while self._pending:
            current = self._current = self._pending.pop()
            if self._proofs[current] is None:
                self._proofs[current] = witnesses(self._facts._universe.definition(current), self)
                if self._proofs[current] is not None:
                    self._pending += self._readers.pop(current, ())
        return self._proofs

    def truth(self, atom: Atom, /) -> bool:
        if self._facts._strata.get(atom.predicate) != self._stratum or atom in self._facts._proofs:
            return self._facts.truth(atom)
        if atom not in self._proofs:
            self._proofs[atom] = None
            self._pending.append(atom)
        if self._proofs[atom] is None:
            self._readers.setdefault(atom, []).append(self._current)
        return self._proofs[atom] is not None

    def number(self, fluent: Atom, /) -> float:
        return self._facts.number(fluent)
