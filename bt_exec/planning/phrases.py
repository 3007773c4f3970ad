"""The one-line conditions of YAML files: `on(a, b)`, `not holding(_)` and `battery(cart) >= 8`."""

from __future__ import annotations

import math
import re

from bt_exec.planning.arithmetic import Expression
from bt_exec.planning.atoms import WILDCARD, Atom, split_call
from bt_exec.planning.conditions import Comparison, Leaf, Literal
from bt_exec.planning.domain import Domain
from bt_exec.planning.errors import NOWHERE, Place
from bt_exec.planning.formulas import Kind
from bt_exec.planning.names import Names

_NOT = re.compile(r"not(?:\s+|(?=\())(.*)", re.IGNORECASE | re.DOTALL)
_OPERATOR = re.compile(r"(<=|>=|!=|==|=|<|>)")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")


def read_number(text: str) -> float | None:
    """The finite number that a text spells, if it does."""
    return float(text) if _NUMBER.fullmatch(text) and math.isfinite(float(text)) else None


def read_atom(text: str, domain: Domain, terms: Names[Kind], place: Place = NOWHERE) -> Atom:
    leaf = read_leaf(text, domain, terms, place)
    if not isinstance(leaf, Literal) or not leaf.positive:
        raise place.error(f"expected an atom such as on(a, b), not '{text}'")
    return leaf.atom


def read_leaf(text: str, domain: Domain, terms: Names[Kind], place: Place = NOWHERE) -> Leaf:
    """Read a condition over `terms`, which are objects, or a skill's parameters and the constants."""
    text = text.strip()
    if len(pieces := _OPERATOR.split(text)) == 3:
        if not domain.functions:
            hint = "two parameters of a skill never name the same object, and numbers need a PDDL domain"
            raise place.error(f"cannot compare in '{text}': {hint}")
        left, right = (_expression(piece.strip(), domain, terms, place) for piece in pieces[::2])
        return Comparison(pieces[1].replace("==", "="), left, right)
    if text.startswith("(") and text.endswith(")") and _NOT.fullmatch(text[1:-1].strip()):
        text = text[1:-1].strip()
    negation = _NOT.fullmatch(text)
    if negation:
        text = negation[1]
        if text.startswith("(") and text.endswith(")") and "(" in text[1:]:
            text = text[1:-1]
    atom = _call(text, domain.predicates, domain, terms, place)
    if WILDCARD in atom.args and not negation:
        raise place.error(f"'_' means \"for no object\", so it is allowed only after 'not': {text}")
    return Literal(atom, not negation)


def _call(text: str, table: Names[tuple[Kind, ...]], domain: Domain, terms: Names[Kind], place: Place) -> Atom:
    call = split_call(text, place)
    name = table.spell(call.predicate, place)
    return domain.check_arguments(Atom(name, call.args), table[name], terms, place)


def _expression(text: str, domain: Domain, terms: Names[Kind], place: Place) -> Expression:
    if (number := read_number(text)) is not None:
        return number
    fluent = _call(text, domain.functions, domain, terms, place)
    for arg in fluent.args:
        terms.spell(arg, place)
    return fluent
