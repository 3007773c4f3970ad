"""Numeric expressions. An undefined value is NaN, so that it spreads and fails every comparison."""

from __future__ import annotations

import decimal
import math
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import TypeAlias

from bt_exec.planning.atoms import Atom

_DECIMALS = decimal.Context(prec=34, traps=[])


def _in_decimals(
    plain: Callable[[float, float], float], exact: Callable[[Decimal, Decimal], Decimal]
) -> Callable[[float, float], float]:
    """Files are written in decimals. In binary, 10,000 steps of 0.1 miss their total by more than the tolerance."""

    def operation(left: float, right: float) -> float:
        if left % 1 == 0 == right % 1 or not math.isfinite(left + right):
            return plain(left, right)
        return float(exact(Decimal(repr(float(left))), Decimal(repr(float(right)))))

    return operation


add = _in_decimals(operator.add, _DECIMALS.add)
multiply = _in_decimals(operator.mul, _DECIMALS.multiply)
_OPERATIONS: dict[str, Callable[[float, float], float]] = {
    "+": add,
    "-": _in_decimals(operator.sub, _DECIMALS.subtract),
    "*": multiply,
    "/": lambda left, right: left / right if right else math.nan,
}


@dataclass(frozen=True, slots=True)
class Arithmetic:
    op: str
    left: Expression
    right: Expression


Expression: TypeAlias = float | Atom | Arithmetic


def evaluate(expression: Expression, number: Callable[[Atom], float]) -> float:
    if isinstance(expression, Atom):
        return number(expression)
    if isinstance(expression, Arithmetic):
        return _OPERATIONS[expression.op](evaluate(expression.left, number), evaluate(expression.right, number))
    return expression


def substitute(expression: Expression, replace: Callable[[Atom], Expression]) -> Expression:
    """Replace each fluent, and work out whatever becomes constant."""
    if isinstance(expression, Atom):
        return replace(expression)
    if isinstance(expression, Arithmetic):
        return combine(expression.op, substitute(expression.left, replace), substitute(expression.right, replace))
    return expression


def combine(op: str, left: Expression, right: Expression) -> Expression:
    if not isinstance(right, Atom | Arithmetic) and not isinstance(left, Atom | Arithmetic):
        return _OPERATIONS[op](left, right)
    if op in "+-" and isinstance(left, Arithmetic) and left.op in "+-":
        # (x - a) - b becomes x - (a + b), so that regressing through a long plan does not nest ever deeper.
        inner = left.right
        if not isinstance(inner, Atom | Arithmetic) and not isinstance(right, Atom | Arithmetic):
            return Arithmetic(left.op, left.left, add(inner, right if op == left.op else -right))
    return Arithmetic(op, left, right)


def fluents_in(expression: Expression) -> Iterator[Atom]:
    if isinstance(expression, Atom):
        yield expression
    elif isinstance(expression, Arithmetic):
        yield from fluents_in(expression.left)
        yield from fluents_in(expression.right)


def show(expression: Expression, *, nested: bool = False) -> str:
    if isinstance(expression, Arithmetic):
        text = f"{show(expression.left, nested=True)} {expression.op} {show(expression.right, nested=True)}"
        return f"({text})" if nested else text
    return str(expression) if isinstance(expression, Atom) else f"{expression:.12g}"
