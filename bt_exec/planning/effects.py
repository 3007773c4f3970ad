"""Ground effects: what a step makes true, makes false and counts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from bt_exec.planning.arithmetic import Expression, add, combine, evaluate, substitute
from bt_exec.planning.atoms import Atom, State
from bt_exec.planning.conditions import TRUE, Comparison, Condition, Leaf, all_of, any_of, rewrite


@dataclass(frozen=True, slots=True)
class Update:
    """`fluent += value` when relative, and otherwise `fluent = value`. The value is read before the step."""

    fluent: Atom
    value: Expression
    relative: bool


@dataclass(frozen=True, slots=True)
class Effect:
    """Changes that happen if the condition held before the step."""

    condition: Condition = TRUE
    adds: tuple[Atom, ...] = ()
    deletes: tuple[Atom, ...] = ()
    updates: tuple[Update, ...] = ()


@dataclass(frozen=True, slots=True)
class Outcome:
    """What a step changes in one particular state. No atom is both added and deleted."""

    adds: frozenset[Atom]
    deletes: frozenset[Atom]
    numbers: dict[Atom, float]
    updates: tuple[Update, ...]

    def apply(self, state: State) -> State:
        numbers = {**state.numbers, **self.numbers} if self.numbers else state.numbers
        return State((state - self.deletes) | self.adds, numbers)

    def regress(self, comparison: Comparison) -> Comparison:
        """What must hold before the step for a comparison to hold after it."""
        return comparison.substituted(lambda fluent: value_after(fluent, self.updates))


def updated(updates: Iterable[Update], number: Callable[[Atom], float]) -> dict[Atom, float]:
    """The new value of each updated fluent."""
    values: dict[Atom, float] = {}
    for update in updates:
        value = evaluate(update.value, number)
        if update.relative:
            value = add(value, values[update.fluent] if update.fluent in values else number(update.fluent))
        values[update.fluent] = value
    return values


def regress(condition: Condition, effects: Sequence[Effect]) -> Condition:
    """What must hold before some effects for a condition to hold after them. Their updates must be unconditional."""
    updates = [update for effect in effects for update in effect.updates]

    def before(leaf: Leaf) -> Condition:
        if isinstance(leaf, Comparison):
            return leaf.substituted(lambda fluent: value_after(fluent, updates))
        added = any_of(effect.condition for effect in effects if leaf.atom in effect.adds)
        true = any_of([added, all_of([replace(leaf, positive=True), _spared(leaf.atom, effects)])])
        return true if leaf.positive else true.negated()

    return rewrite(condition, before)


def value_after(fluent: Atom, updates: Iterable[Update]) -> Expression:
    """A fluent's value after some updates, in terms of the values before them."""
    value: Expression = fluent
    for update in updates:
        if update.fluent == fluent:
            value = combine("+", value, update.value) if update.relative else update.value
    return value


def in_sequence(first: Sequence[Effect], second: Sequence[Effect]) -> list[Effect]:
    """Simultaneous effects that do what `first` followed by `second` would.

    The conditions of `second` must already have been regressed through `first`.
    """
    updates = [update for effect in first for update in effect.updates]
    later = [
        replace(
            effect,
            updates=tuple(
                replace(update, value=substitute(update.value, lambda fluent: value_after(fluent, updates)))
                for update in effect.updates
            ),
        )
        for effect in second
    ]
    kept = [
        Effect(all_of([effect.condition, _spared(atom, later)]), (atom,)) for effect in first for atom in effect.adds
    ]
    return [*(replace(effect, adds=()) for effect in first), *kept, *later]


def _spared(atom: Atom, effects: Iterable[Effect]) -> Condition:
    return all_of(effect.condition.negated() for effect in effects if atom in effect.deletes)
