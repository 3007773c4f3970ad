"""Keeping regressed comparisons small, however many numeric effects they have been through."""

from __future__ import annotations

from collections.abc import Hashable

from bt_exec.planning import Atom, Comparison
from bt_exec.planning.arithmetic import Arithmetic, Expression, add, combine, multiply

Sum = dict[Atom | None, float]
"""A coefficient for each fluent, and the constant under None."""

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "=", "!=": "!="}


def simplified(comparison: Comparison) -> Comparison:
    """A linear comparison with each fluent once on the left, and a number on the right. Any other is unchanged."""
    terms = _linear(Arithmetic("-", comparison.left, comparison.right))
    if terms is None:
        return comparison
    ordered = sorted((fluent, factor) for fluent, factor in terms.items() if fluent is not None and factor)
    sign = -1.0 if ordered and ordered[0][1] < 0 else 1.0
    left: Expression = 0.0
    for position, (fluent, factor) in enumerate(ordered):
        term = fluent if abs(factor) == 1 else combine("*", abs(factor), fluent)
        left = combine("+" if factor * sign > 0 else "-", left, term) if position else term
    return Comparison(comparison.op if sign > 0 else _MIRRORED[comparison.op], left, 0.0 - sign * terms.get(None, 0.0))


def rank(comparison: Comparison) -> tuple[Hashable, float]:
    """A family and a strictness. Of two comparisons in one family, the stricter implies the other."""
    if comparison.op in ("=", "!=") or isinstance(comparison.right, Atom | Arithmetic):
        return comparison, 0.0
    return (comparison.op, comparison.left), comparison.right if ">" in comparison.op else -comparison.right


def size(expression: Expression) -> int:
    return 1 + size(expression.left) + size(expression.right) if isinstance(expression, Arithmetic) else 1


def _linear(expression: Expression) -> Sum | None:
    if not isinstance(expression, Arithmetic):
        return {expression: 1.0} if isinstance(expression, Atom) else {None: expression}
    left, right = _linear(expression.left), _linear(expression.right)
    if left is None or right is None:
        return None
    if expression.op in "+-":
        sign = 1.0 if expression.op == "+" else -1.0
        return {key: add(left.get(key, 0.0), sign * right.get(key, 0.0)) for key in left | right}
    if expression.op == "*" and list(left) == [None]:
        left, right = right, left
    if list(right) != [None] or (expression.op == "/" and not right[None]):
        return None
    factor = right[None]
    return {key: multiply(value, factor) if expression.op == "*" else value / factor for key, value in left.items()}
