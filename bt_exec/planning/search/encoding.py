"""Ground steps as bit masks, with everything static worked out.

Each atom has two bits, one for true and the next for false, so that negative conditions cost nothing more than
positive ones. Which atom gets which bits depends on what was planned before, so no search may depend on their order.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeGuard

from bt_exec.planning.arithmetic import Expression, substitute
from bt_exec.planning.atoms import Atom
from bt_exec.planning.conditions import (
    FALSE,
    TRUE,
    Comparison,
    Condition,
    Leaf,
    Literal,
    Or,
    conjuncts,
    leaves,
    rewrite,
)
from bt_exec.planning.domain import Operator
from bt_exec.planning.effects import Update
from bt_exec.planning.search.clock import Deadline
from bt_exec.planning.universe import Universe

EVERYTHING = -1


@dataclass(slots=True)
class Guard:
    """A condition: the bits that must be set, and tests that bits cannot express."""

    condition: Condition
    mask: int
    tests: tuple[Condition, ...]
    relaxed: int
    """`mask`, and one stand-in bit for each test."""
    reads: int
    """The bits on which its truth depends."""


@dataclass(slots=True)
class Branch:
    """An effect. `adds` and `deletes` both mark the true bit of their atoms."""

    guard: Guard
    adds: int
    deletes: int
    updates: tuple[Update, ...]


@dataclass(slots=True, eq=False)
class Action:
    operator: Operator
    args: tuple[str, ...]
    guard: Guard
    branches: tuple[Branch, ...]
    needs: tuple[int, ...]
    """The position of each bit of the guard's mask, in the order that the domain gives them."""

    def gives(self) -> int:
        """The bits that any of its effects may set."""
        gives = 0
        for branch in self.branches:
            gives |= branch.adds | branch.deletes << 1
        return gives


class Encoding:
    def __init__(self, universe: Universe, static: frozenset[Atom], constants: Mapping[Atom, float]) -> None:
        self.universe = universe
        self.static = static
        self.constants = constants
        self.positions: dict[Atom, int] = {}
        self.stand_ins: dict[Condition, int] = {}
        self.axioms: dict[int, list[int]] = {}
        """For the position of a stand-in, each mask that is enough to reach it."""
        self.comparisons: dict[int, Comparison] = {}
        self.width = 0
        self.true_bits = 0
        self._unexplained: list[Condition] = []
        self._always = Guard(TRUE, 0, (), 0, 0)

    def action(self, operator: Operator, args: tuple[str, ...], deadline: Deadline) -> Action | None:
        """None if the step can never apply."""
        step = self.universe.build_step(operator, args)
        guard = self.guard(step.condition, deadline)
        if guard is None:
            return None
        branches = []
        for effect in step.effects:
            if (when := self.guard(effect.condition, deadline)) is None:
                continue
            updates = tuple(replace(each, value=substitute(each.value, self._constant)) for each in effect.updates)
            if when is self._always and any(isinstance(u.value, float) and math.isnan(u.value) for u in updates):
                return None
            branches.append(Branch(when, self._mask(effect.adds), self._mask(effect.deletes), updates))
        needs = tuple([self._bit(part) for part in conjuncts(guard.condition) if self._is_plain(part)])
        return Action(operator, args, guard, tuple(branches), needs)

    def guard(self, condition: Condition, deadline: Deadline) -> Guard | None:
        """None if the condition can never hold."""
        guard = self._guard(self.simplify(condition))
        while self._unexplained:
            deadline.check()
            self._explain(self._unexplained.pop())
        return guard

    def simplify(self, condition: Condition) -> Condition:
        return rewrite(condition, self._settle)

    def _guard(self, condition: Condition) -> Guard | None:
        if condition == FALSE:
            return None
        if condition == TRUE:
            return self._always
        mask = stand_ins = reads = 0
        tests = []
        for part in conjuncts(condition):
            if self._is_plain(part):
                mask |= 1 << self._bit(part)
                continue
            tests.append(part)
            stand_ins |= 1 << self._stand_in(part)
            for leaf in leaves(part):
                if isinstance(leaf, Literal):
                    reads |= 3 << self._position(leaf.atom) if self._is_plain(leaf) else EVERYTHING
        if not tests:
            return Guard(condition, mask, (), mask, mask)
        return Guard(condition, mask, tuple(tests), mask | stand_ins, mask | reads)

    def _stand_in(self, test: Condition) -> int:
        if test not in self.stand_ins:
            self.stand_ins[test] = self.width
            self.width += 1
            self._unexplained.append(test)
        return self.stand_ins[test]

    def _explain(self, test: Condition) -> None:
        """Say how a stand-in is reached when deletes are ignored."""
        position = self.stand_ins[test]
        if isinstance(test, Comparison):
            self.comparisons[position] = test
            return
        if isinstance(test, Literal):
            definition = self.simplify(self.universe.definition(test.atom))
            if test.positive:
                test = definition
            elif test.atom.predicate in self.universe.domain.recursive:
                test = TRUE
            else:
                # An undefined number fails a comparison and its opposite alike.
                test = rewrite(definition.negated(), lambda leaf: TRUE if isinstance(leaf, Comparison) else leaf)
        ways = test.parts if isinstance(test, Or) else (test,)
        self.axioms[position] = [guard.relaxed for way in ways if (guard := self._guard(way)) is not None]

    def _settle(self, leaf: Leaf) -> Condition:
        if isinstance(leaf, Literal):
            if leaf.atom.predicate not in self.universe.domain.static:
                return leaf
            return TRUE if (leaf.atom in self.static) == leaf.positive else FALSE
        comparison = leaf.substituted(self._constant)
        if comparison.fluents():
            return comparison
        return TRUE if comparison.test(lambda _: math.nan) else FALSE

    def _constant(self, fluent: Atom) -> Expression:
        if fluent.predicate in self.universe.domain.changed_functions:
            return fluent
        return float(self.constants.get(fluent, math.nan))

    def _is_plain(self, part: Condition) -> TypeGuard[Literal]:
        return isinstance(part, Literal) and part.atom.predicate not in self.universe.domain.derived

    def _bit(self, literal: Literal) -> int:
        return self._position(literal.atom) + (not literal.positive)

    def _mask(self, atoms: tuple[Atom, ...]) -> int:
        mask = 0
        for atom in atoms:
            mask |= 1 << self._position(atom)
        return mask

    def _position(self, atom: Atom) -> int:
        if atom not in self.positions:
            self.positions[atom] = self.width
            self.true_bits |= 1 << self.width
            self.width += 2
        return self.positions[atom]
