"""Conditions and effects as a file states them, with variables and quantifiers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from bt_exec.planning.atoms import Atom
from bt_exec.planning.conditions import Comparison, Leaf, Literal
from bt_exec.planning.effects import Update

Kind: TypeAlias = tuple[str, ...]
"""The types that an argument may have: one, or several for PDDL's `either`."""


class Variable(NamedTuple):
    name: str
    kind: Kind

    def __str__(self) -> str:
        return f"{self.name} - {' or '.join(self.kind)}"


@dataclass(frozen=True, slots=True)
class Same:
    """Two terms name the same object or, when not positive, different ones."""

    left: str
    right: str
    positive: bool = True

    def __str__(self) -> str:
        return f"{self.left} {'=' if self.positive else '!='} {self.right}"


@dataclass(frozen=True, slots=True)
class Junction:
    """`and` when `every`, and otherwise `or`. With variables, it ranges over them too: `forall` or `exists`."""

    every: bool
    parts: tuple[Formula, ...]
    variables: tuple[Variable, ...] = ()

    def __str__(self) -> str:
        words = (f"({part})" if isinstance(part, Junction) and len(self.parts) > 1 else part for part in self.parts)
        body = (" and " if self.every else " or ").join(map(str, words)) or str(self.every).lower()
        if not self.variables:
            return body
        return f"{'forall' if self.every else 'exists'} {', '.join(map(str, self.variables))}: {body}"


Formula: TypeAlias = Literal | Comparison | Same | Junction
"""A negative literal may have `_` among its arguments: for no object."""

ALWAYS = Junction(True, ())


@dataclass(frozen=True, slots=True)
class Change:
    """For every binding of the variables under which the condition holds, these changes. Deletes may hold `_`."""

    variables: tuple[Variable, ...] = ()
    condition: Formula = ALWAYS
    adds: tuple[Atom, ...] = ()
    deletes: tuple[Atom, ...] = ()
    updates: tuple[Update, ...] = ()
    start_condition: Formula = ALWAYS
    """At the end of a durative action: what must also have held at its start."""


def negate(formula: Formula) -> Formula:
    if isinstance(formula, Junction):
        return Junction(not formula.every, tuple(map(negate, formula.parts)), formula.variables)
    if isinstance(formula, Same):
        return Same(formula.left, formula.right, not formula.positive)
    return formula.negated()


def required(formula: Formula) -> Iterator[Formula]:
    """The parts of nested plain conjunctions."""
    if isinstance(formula, Junction) and not formula.variables and (formula.every or len(formula.parts) == 1):
        for part in formula.parts:
            yield from required(part)
    else:
        yield formula


def mentioned(formula: Formula) -> Iterator[Leaf]:
    """Every literal and comparison, at any depth."""
    if isinstance(formula, Junction):
        for part in formula.parts:
            yield from mentioned(part)
    elif not isinstance(formula, Same):
        yield formula
