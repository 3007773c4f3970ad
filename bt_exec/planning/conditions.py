"""Ground conditions. Negation is always pushed down to the leaves, which are literals and comparisons."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from bt_exec.planning.arithmetic import Expression, evaluate, fluents_in, show, substitute
from bt_exec.planning.atoms import Atom

# Sums such as 0.1 + 0.2 must compare the same way forwards, in the search, and backwards, in the tree.
_TOLERANCE = 1e-9
_TESTS: dict[str, Callable[[float], bool]] = {
    "<": lambda gap: gap < -_TOLERANCE,
    "<=": lambda gap: gap <= _TOLERANCE,
    "=": lambda gap: abs(gap) <= _TOLERANCE,
    "!=": lambda gap: abs(gap) > _TOLERANCE,
    ">=": lambda gap: gap >= -_TOLERANCE,
    ">": lambda gap: gap > _TOLERANCE,
}
_OPPOSITE = {"<": ">=", "<=": ">", "=": "!=", "!=": "=", ">=": "<", ">": "<="}


class Valuation(Protocol):
    """Whatever can say which atoms are true and what the numbers are."""

    def truth(self, atom: Atom, /) -> bool: ...

    def number(self, fluent: Atom, /) -> float: ...


@dataclass(frozen=True, slots=True)
class Literal:
    atom: Atom
    positive: bool = True

    def __str__(self) -> str:
        return str(self.atom) if self.positive else f"not {self.atom}"

    def holds(self, facts: Valuation) -> bool:
        return facts.truth(self.atom) == self.positive

    def negated(self) -> Literal:
        return Literal(self.atom, not self.positive)


@dataclass(frozen=True, slots=True)
class Comparison:
    op: str
    left: Expression
    right: Expression

    def __str__(self) -> str:
        return f"{show(self.left)} {self.op} {show(self.right)}"

    def holds(self, facts: Valuation) -> bool:
        return self.test(facts.number)

    def test(self, number: Callable[[Atom], float]) -> bool:
        return _TESTS[self.op](evaluate(self.left, number) - evaluate(self.right, number))

    def negated(self) -> Comparison:
        return Comparison(_OPPOSITE[self.op], self.left, self.right)

    def fluents(self) -> tuple[Atom, ...]:
        return (*fluents_in(self.left), *fluents_in(self.right))

    def substituted(self, replace: Callable[[Atom], Expression]) -> Comparison:
        return Comparison(self.op, substitute(self.left, replace), substitute(self.right, replace))


@dataclass(frozen=True, slots=True)
class And:
    parts: tuple[Condition, ...]

    def __str__(self) -> str:
        return " and ".join(f"({part})" if isinstance(part, Or) else str(part) for part in self.parts) or "true"

    def holds(self, facts: Valuation) -> bool:
        return all(part.holds(facts) for part in self.parts)

    def negated(self) -> Condition:
        return any_of(part.negated() for part in self.parts)


@dataclass(frozen=True, slots=True)
class Or:
    parts: tuple[Condition, ...]

    def __str__(self) -> str:
        return " or ".join(f"({part})" if isinstance(part, And) else str(part) for part in self.parts) or "false"

    def holds(self, facts: Valuation) -> bool:
        return any(part.holds(facts) for part in self.parts)

    def negated(self) -> Condition:
        return all_of(part.negated() for part in self.parts)


Leaf: TypeAlias = Literal | Comparison
Condition: TypeAlias = Literal | Comparison | And | Or

TRUE = And(())
FALSE = Or(())


def all_of(conditions: Iterable[Condition]) -> Condition:
    """A flat conjunction with no repeats."""
    parts: dict[Condition, None] = {}
    for condition in conditions:
        if isinstance(condition, And):
            parts.update(dict.fromkeys(condition.parts))
        elif isinstance(condition, Or) and not condition.parts:
            return FALSE
        else:
            parts[condition] = None
    return next(iter(parts)) if len(parts) == 1 else And(tuple(parts))


def any_of(conditions: Iterable[Condition]) -> Condition:
    """A flat disjunction with no repeats."""
    parts: dict[Condition, None] = {}
    for condition in conditions:
        if isinstance(condition, Or):
            parts.update(dict.fromkeys(condition.parts))
        elif isinstance(condition, And) and not condition.parts:
            return TRUE
        else:
            parts[condition] = None
    return next(iter(parts)) if len(parts) == 1 else Or(tuple(parts))


def conjuncts(condition: Condition) -> tuple[Condition, ...]:
    return condition.parts if isinstance(condition, And) else (condition,)


def leaves(condition: Condition) -> Iterator[Leaf]:
    if isinstance(condition, And | Or):
        for part in condition.parts:
            yield from leaves(part)
    else:
        yield condition


def rewrite(condition: Condition, replace: Callable[[Leaf], Condition]) -> Condition:
    """Replace each leaf, and simplify."""
    if isinstance(condition, And):
        return all_of(rewrite(part, replace) for part in condition.parts)
    if isinstance(condition, Or):
        return any_of(rewrite(part, replace) for part in condition.parts)
    return replace(condition)


def witnesses(condition: Condition, facts: Valuation) -> list[Leaf] | None:
    """The leaves that make a condition hold, taking the first true branch of each `or`. None if it does not hold."""
    if isinstance(condition, Or):
        return next((found for part in condition.parts if (found := witnesses(part, facts)) is not None), None)
    if isinstance(condition, And):
        together: list[Leaf] = []
        for part in condition.parts:
            if (found := witnesses(part, facts)) is None:
                return None
            together += found
        return together
    return [condition] if condition.holds(facts) else None
