"""Atoms, states, and the two ways of writing a call: `on(a, b)` and `(on a b)`."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from bt_exec.planning.errors import NOWHERE, Place

WILDCARD = "_"

Binding = Mapping[str, str]
"""From variables, which start with `?`, to objects."""

_FORBIDDEN = re.compile(r"""[\s(),;?=<>!\[\]{}"]""")
_CALL = re.compile(r"([^\s(),]+)\s*(?:\(([^()]*)\))?")
_SEVERAL = re.compile(r"\)\s*[,&|;]|\s(?:and|or)\s", re.IGNORECASE)
_LISP = re.compile(r"\(([^()]*)\)")


class Atom(NamedTuple):
    """A predicate, or a numeric function, with its arguments."""

    predicate: str
    args: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.predicate}({', '.join(self.args)})" if self.args else self.predicate

    def bind(self, binding: Binding) -> Atom:
        return Atom(self.predicate, tuple([binding.get(arg, arg) for arg in self.args]))


class State(frozenset[Atom]):
    """The set of true atoms. `numbers` holds the values of numeric fluents, and plays no part in `==`."""

    numbers: Mapping[Atom, float]

    def __new__(cls, atoms: Iterable[Atom] = (), numbers: Mapping[Atom, float] | None = None) -> State:
        state = super().__new__(cls, atoms)
        state.numbers = {} if numbers is None else numbers
        return state


def split_call(text: str, place: Place = NOWHERE) -> Atom:
    """Read `name(a, b)`, `(name a b)` or a bare `name`, without looking any of the names up."""
    text = text.strip()
    words: list[str] = []
    if match := _LISP.fullmatch(text):
        words = match[1].split()
    elif match := _CALL.fullmatch(text):
        inside = (match[2] or "").strip()
        words = [match[1], *(word.strip() for word in inside.split(",") if inside)]
    if not words or not all(len(word.split()) == 1 for word in words):
        hint = "its brackets do not match" if text.count("(") != text.count(")") else "write it like on(a, b)"
        if _SEVERAL.search(text):
            hint = "list one atom to an item, as in [on(a, b), on(b, c)]; 'or' needs a PDDL domain"
        raise place.error(f"cannot read '{text}': {hint}")
    return Atom(words[0], tuple(words[1:]))


def check_name(name: str, place: Place) -> str:
    """Refuse a name that could not be written in an atom or a plan."""
    if not name or name == WILDCARD or _FORBIDDEN.search(name) or not name.isprintable():
        raise place.error(f"'{name}' cannot be a name: use letters, digits, '-' and '_', with no spaces")
    return name
