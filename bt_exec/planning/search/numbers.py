"""The values of the changing fluents in each state of a search. States with the same values share one row."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from bt_exec.planning.arithmetic import fluents_in
from bt_exec.planning.atoms import Atom, State
from bt_exec.planning.conditions import Comparison
from bt_exec.planning.domain import Domain
from bt_exec.planning.formulas import mentioned
from bt_exec.planning.search.encoding import Action
from bt_exec.planning.search.relaxation import Relaxation

Row = tuple[float | None, ...]

_DIGITS = 12
_NOISE = 1e-15  # of a sum's larger operand: a few units in the last place


class Numbers:
    """Rows are told apart by their rounded values but keep exact ones, so that rounding never adds up along a plan."""

    def __init__(self, fluents: Mapping[Atom, int], start: State) -> None:
        self._fluents = fluents
        self.rows: list[Row] = [tuple(start.numbers.get(fluent) for fluent in fluents)]
        self._keys: list[Row] = [tuple(None if value is None else _rounded(value, 0) for value in self.rows[0])]
        self._found = {self._keys[0]: 0}

    def after(self, row: int, changes: Mapping[Atom, float]) -> int:
        """The number of the row that these new values make of another."""
        values, keys = list(self.rows[row]), list(self._keys[row])
        for fluent, value in changes.items():
            if (position := self._fluents.get(fluent)) is not None:
                keys[position] = _rounded(value, values[position] or 0)
                values[position] = value
        key = tuple(keys)
        if key not in self._found:
            self._found[key] = len(self.rows)
            self.rows.append(tuple(values))
            self._keys.append(key)
        return self._found[key]


def tracked(domain: Domain, actions: Sequence[Action], relaxation: Relaxation, state: State) -> dict[Atom, int]:
    """The changing fluents that belong in a state. One that is only ever added to, such as a cost, does not."""
    updates = [update for action in actions for branch in action.branches for update in branch.updates]
    read = {fluent for comparison in relaxation.comparisons.values() for fluent in comparison.fluents()}
    read.update(fluent for update in updates for fluent in fluents_in(update.value))
    # The relaxation does not look inside every negated derived atom.
    leaves = (leaf for rule in domain.rules for leaf in mentioned(rule.body) if isinstance(leaf, Comparison))
    in_rules = {fluent.predicate for leaf in leaves for fluent in leaf.fluents()}
    changed = dict.fromkeys(update.fluent for update in updates)
    kept = (each for each in changed if each in read or each.predicate in in_rules or each not in state.numbers)
    return {fluent: position for position, fluent in enumerate(kept)}


def _rounded(value: float, before: float) -> float:
    """What is left of 0.1 + 0.2 - 0.3 is zero, but a number that is small in its own right is not."""
    rounded = round(value, _DIGITS)
    if abs(value) >= 1 or abs(rounded - value) <= _NOISE * abs(before):
        return rounded
    return float(f"{value:.{_DIGITS}g}")
