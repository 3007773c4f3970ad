"""Handing a search to Kairos, where it is installed.

It gets the ground, sequential task under made-up names. So it never has to read a user's file, and its plans never
overlap steps.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from bt_exec.planning.arithmetic import Arithmetic, Expression
from bt_exec.planning.atoms import Atom
from bt_exec.planning.conditions import TRUE, And, Comparison, Condition, Literal
from bt_exec.planning.search.astar import Found
from bt_exec.planning.search.encoding import Action, bits
from bt_exec.planning.search.space import Space

_MEMORY_MB = 1000
_SHARE_OF_TIME = 0.8
_REQUIREMENTS = ":adl :derived-predicates :numeric-fluents :action-costs"


def search(space: Space) -> Found:
    try:
        import kairos
    except ImportError:
        return Found(None)
    domain, problem = _Writer(space).files()
    space.deadline.check()
    try:
        result = kairos.Planner().solve(
            kairos.parse_problem(problem, kairos.parse_domain(domain)),
            timeout=min(space.deadline.remaining() * _SHARE_OF_TIME, 1e6),
            anytime=False,  # Its first plan is the same every time, and `shorten` improves it by counted work.
            memory_limit_mb=_MEMORY_MB,
            threads=1,
        )
    except kairos.PddlError:
        return Found(None)
    if result.status != kairos.Status.SOLVED:
        return Found(None, exhausted=result.status == kairos.Status.UNSOLVABLE)
    plan = [int(step.name[1:]) for step in result.plan.steps]
    return Found(plan if _reaches_goal(space, plan) else None)


def _reaches_goal(space: Space, plan: list[int]) -> bool:
    state = space.start
    for number in plan:
        if (result := space.result(state, number)) is None:
            return False
        state = result
    return space.is_goal(state)


class _Writer:
    def __init__(self, space: Space) -> None:
        self._space = space
        self._names: dict[Atom, str] = {}
        self._underived: list[Atom] = []
        positions = space.encoding.positions
        self._atom_at = {position: atom for atom, position in positions.items() if space.relevant >> position & 3}

    def files(self) -> tuple[str, str]:
        space = self._space
        priced = any(cost != 1 for cost in space.costs)
        parts = [self._action(number, action, priced) for number, action in enumerate(space.actions)]
        goal = self._condition(space.goal.condition)
        rules = []
        while self._underived:
            atom = self._underived.pop()
            body = space.encoding.simplify(space.encoding.universe.definition(atom))
            rules.append(f"(:derived {self._names[atom]} {self._condition(body)})")
        functions = [f"(f{number})" for number in space.fluents.values()] + ["(total-cost)"] * priced
        domain = (
            f"(define (domain d) (:requirements {_REQUIREMENTS}) (:predicates {' '.join(self._names.values())})"
            + (f"(:functions {' '.join(functions)})" if functions else "")
            + "\n".join([*rules, *parts, ")"])
        )
        numbers = space.given.numbers
        init = [name for atom, name in self._names.items() if atom in space.given]
        init += [f"(= (f{n}) {self._expression(numbers[f])})" for f, n in space.fluents.items() if f in numbers]
        init += ["(= (total-cost) 0)"] * priced
        metric = "(:metric minimize (total-cost))" * priced
        return domain, f"(define (problem p) (:domain d) (:init {' '.join(init)}) (:goal {goal}) {metric})"

    def _action(self, number: int, action: Action, priced: bool) -> str:
        effects = " ".join(self._effects(action))
        if priced:
            effects += f" (increase (total-cost) {self._space.costs[number]:.4f})"
        condition = self._condition(action.guard.condition)
        return f"(:action a{number} :parameters () :precondition {condition} :effect (and {effects}))"

    def _effects(self, action: Action) -> Iterator[str]:
        fluents = self._space.fluents
        for branch in action.branches:
            changes = [self._name(atom) for atom in self._atoms(branch.adds)]
            changes += [f"(not {self._name(atom)})" for atom in self._atoms(branch.deletes & ~branch.adds)]
            changes += [
                f"({'increase' if each.relative else 'assign'} (f{fluents[each.fluent]}) {self._expression(each.value)})"
                for each in branch.updates
                if each.fluent in fluents
            ]
            if branch.guard.condition == TRUE:
                yield from changes
            elif changes:
                yield f"(when {self._condition(branch.guard.condition)} (and {' '.join(changes)}))"

    def _atoms(self, mask: int) -> list[Atom]:
        return sorted(self._atom_at[position] for position in bits(mask) if position in self._atom_at)

    def _name(self, atom: Atom) -> str:
        if atom not in self._names:
            self._names[atom] = f"(p{len(self._names)})"
            if atom.predicate in self._space.encoding.universe.domain.derived:
                self._underived.append(atom)
        return self._names[atom]

    def _condition(self, condition: Condition) -> str:
        if isinstance(condition, Literal):
            return self._name(condition.atom) if condition.positive else f"(not {self._name(condition.atom)})"
        if isinstance(condition, Comparison):
            sides = f"{self._expression(condition.left)} {self._expression(condition.right)}"
            return f"(not (= {sides}))" if condition.op == "!=" else f"({condition.op} {sides})"
        return f"({'and' if isinstance(condition, And) else 'or'} {' '.join(map(self._condition, condition.parts))})"

    def _expression(self, expression: Expression) -> str:
        space = self._space
        if isinstance(expression, Arithmetic):
            return f"({expression.op} {self._expression(expression.left)} {self._expression(expression.right)})"
        if isinstance(expression, Atom):
            if expression in space.fluents:
                return f"(f{space.fluents[expression]})"
            expression = space.given.numbers.get(expression, math.nan)
        return f"{expression:.12f}" if math.isfinite(expression) else "(/ 1 0)"
