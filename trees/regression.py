"""Regressing conditions from the goal through a plan: each is carried back until the step that brings it about."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from bt_exec.planning import Atom, Comparison, Effect, Leaf, Literal, Outcome, State, Step, Task
from bt_exec.planning.conditions import TRUE
from bt_exec.runtime.needs import Need, Needs
from bt_exec.trees.comparisons import rank, simplified, size

_LARGEST_COMPARISON = 100


class _Planned(NamedTuple):
    """A step as it goes in the planned states."""

    support: tuple[Leaf, ...]  # what made its conditions hold
    outcome: Outcome
    branches: list[tuple[Effect, bool, tuple[Leaf, ...]]]  # each conditional effect, whether it fired, and why
    overwritten: dict[Atom, float | None]  # the numbers that it changes, as they were before


def regress(task: Task, steps: Sequence[Step], start: State, constant: frozenset[str] = frozenset()) -> Needs:
    """What each step of a valid plan needs for the sake of later ones. Nothing can change `constant` predicates."""
    atoms, numbers = set(start), dict(start.numbers)
    planned = [_simulate(task, step, atoms, numbers) for step in steps]
    walk = _Walk(numbers, constant)
    walk.require(task.lazy_facts(atoms.__contains__, numbers.get).support(task.goal), len(steps) - 1)
    for index in reversed(range(len(steps))):
        walk.back_through(index, planned[index])
    return walk.finish()


def _simulate(task: Task, step: Step, atoms: set[Atom], numbers: dict[Atom, float]) -> _Planned:
    facts = task.lazy_facts(atoms.__contains__, numbers.get)
    branches = []
    for effect in step.effects:
        if effect.condition != TRUE:
            fired = effect.condition.holds(facts)
            why = effect.condition if fired else effect.condition.negated()
            # A comparison with an undefined number fails both ways.
            branches.append((effect, fired, facts.support(why) if why.holds(facts) else ()))
    outcome = step.outcome(facts)
    planned = _Planned(facts.support(step.condition), outcome, branches, {f: numbers.get(f) for f in outcome.numbers})
    atoms -= outcome.deletes
    atoms |= outcome.adds
    numbers.update(outcome.numbers)
    return planned


class _Walk:
    """The walk from the goal to the start, with the needs that no step has yet been found to meet."""

    def __init__(self, numbers: dict[Atom, float], constant: frozenset[str]) -> None:
        self._numbers = numbers
        self._constant = constant
        self._literals: dict[Atom, Need] = {}
        self._comparisons: dict[Hashable, tuple[Comparison, int]] = {}  # the strictest of each family
        self._closed: list[Need] = []
        self._enabling: dict[int, tuple[Leaf, ...]] = {}
        self._purposes: dict[int, Leaf] = {}

    def require(self, leaves: Iterable[Leaf], last: int) -> None:
        """These must hold after step `last`."""
        for leaf in leaves:
            if isinstance(leaf, Literal):
                if leaf.atom not in self._literals and not self._fixed(leaf):
                    self._literals[leaf.atom] = Need(leaf, 0, last)
            elif (comparison := self._simplified(leaf)).fluents():
                family, strictness = rank(comparison)
                if family in self._comparisons:
                    rival, until = self._comparisons[family]
                    if rank(rival)[1] >= strictness:
                        continue
                    self._closed.append(Need(rival, last + 1, until))
                self._comparisons[family] = (comparison, last)

    def back_through(self, index: int, step: _Planned) -> None:
        enabling = [leaf for effect, fired, why in step.branches if self._matters(effect, fired) for leaf in why]
        for atom in (*sorted(step.outcome.adds), *sorted(step.outcome.deletes)):
            if (need := self._literals.pop(atom, None)) is not None:
                self._closed.append(need._replace(first=index + 1))
                self._purposes.setdefault(index, need.leaf)
        if step.overwritten:
            enabling += self._back_through_numbers(index, step)
        if enabling := [leaf for leaf in enabling if not self._fixed(leaf)]:
            self._enabling[index] = tuple(dict.fromkeys(enabling))
        self.require((*step.support, *enabling), index - 1)

    def finish(self) -> Needs:
        comparisons = (Need(comparison, 0, last) for comparison, last in self._comparisons.values())
        spans = (*self._closed, *self._literals.values(), *comparisons)
        return Needs((need for need in spans if need.first <= need.last), self._enabling, self._purposes)

    def _matters(self, effect: Effect, fired: bool) -> bool:
        """Whether a conditional effect brings about something needed or, if it did not fire, would spoil it."""
        for atoms, value in ((effect.adds, True), (effect.deletes, False)):
            for atom in atoms:
                if atom in self._literals and (self._literals[atom].leaf == Literal(atom, value)) == fired:
                    return True
        updated = {update.fluent for update in effect.updates}
        return any(not updated.isdisjoint(comparison.fluents()) for comparison, _ in self._comparisons.values())

    def _back_through_numbers(self, index: int, step: _Planned) -> list[Leaf]:
        self._numbers.update((fluent, value) for fluent, value in step.overwritten.items() if value is not None)
        earlier: list[Leaf] = []
        for family, (comparison, last) in list(self._comparisons.items()):
            if step.overwritten.keys().isdisjoint(comparison.fluents()):
                continue
            del self._comparisons[family]
            self._closed.append(Need(comparison, index + 1, last))
            self._purposes.setdefault(index, comparison)
            before = self._simplified(step.outcome.regress(comparison))
            fluents = dict.fromkeys(before.fluents())
            if size(before.left) + size(before.right) > max(_LARGEST_COMPARISON, 4 * len(fluents)):
                # Effects that are not linear can double it at each step. The planned values imply it.
                earlier += (Comparison("=", fluent, self._numbers[fluent]) for fluent in fluents)
            elif fluents:
                earlier.append(before)
        return earlier

    def _fixed(self, leaf: Leaf) -> bool:
        return isinstance(leaf, Literal) and leaf.atom.predicate in self._constant

    def _simplified(self, comparison: Comparison) -> Comparison:
        known = self._numbers
        return simplified(comparison.substituted(lambda f: known.get(f, f) if f.predicate in self._constant else f))
