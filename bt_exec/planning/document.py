"""YAML values that know their line. Scalars stay text until asked for, so `on`, `no` and `007` are names."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from bt_exec.planning.errors import Place, TaskError, unknown
from bt_exec.planning.names import fold
from bt_exec.planning.phrases import read_number

_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_NULLS = ("", "~", "null")


@dataclass(frozen=True, slots=True)
class Node:
    """Each accessor returns the value in one shape, or raises a `TaskError` with the file and line."""

    value: str | tuple[Node, ...] | dict[str, tuple[Node, Node]]
    """Text, a list, or a mapping from each key's folded text to its key and value."""
    place: Place

    def error(self, cause: str) -> TaskError:
        return self.place.error(cause)

    @property
    def is_text(self) -> bool:
        return isinstance(self.value, str)

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.value, dict)

    @property
    def is_empty(self) -> bool:
        return self.value.lower() in _NULLS if isinstance(self.value, str) else not self.value

    def text(self) -> str:
        if not isinstance(self.value, str) or not self.value.strip():
            raise self._expected("a name or a line of text")
        return self.value.strip()

    def choice(self, known: Iterable[str], kind: str) -> str:
        """One of the known names, in its known spelling."""
        spelling = {fold(name): name for name in known}
        if fold(self.text()) not in spelling:
            raise self.error(unknown(kind, self.text(), spelling.values()))
        return spelling[fold(self.text())]

    def number(self, low: float = -math.inf, high: float = math.inf) -> float:
        number = read_number(self.value.strip()) if isinstance(self.value, str) else None
        if number is None:
            raise self._expected("a number")
        if not low <= number <= high:
            raise self._expected(f"a number from {low:g}" + (f" to {high:g}" if high < math.inf else " up"))
        return number

    def integer(self, low: float = -math.inf, high: float = math.inf) -> int:
        number = self.number(low, high)
        if not number.is_integer():
            raise self._expected("a whole number")
        return int(number)

    def numbers(self, count: int) -> tuple[float, ...]:
        if not isinstance(self.value, tuple) or len(self.value) != count:
            raise self._expected(f"a list of {count} numbers")
        return tuple(item.number() for item in self.value)

    def boolean(self) -> bool:
        if not isinstance(self.value, str) or self.value.lower() not in _BOOLEANS:
            raise self._expected("true or false")
        return _BOOLEANS[self.value.lower()]

    def items(self) -> tuple[Node, ...]:
        """A list. Nothing is an empty one, and a lone scalar is a list of one."""
        if self.is_empty:
            return ()
        if isinstance(self.value, dict):
            raise self._expected("a list")
        return (self,) if isinstance(self.value, str) else self.value

    def pairs(self) -> list[tuple[Node, Node]]:
        """The keys and values of a mapping whose keys the user chooses."""
        if self.is_empty:
            return []
        if not isinstance(self.value, dict):
            raise self._expected("a mapping of `key: value`")
        for key, value in self.value.values():
            if value.value == "" and ":" in key.text():
                raise key.error(f"a space must follow the colon in '{key.text()}'")
        return list(self.value.values())

    def entries(self, example: str) -> list[tuple[Node, Node]]:
        """Like `pairs`, where the mapping may also be written as a list: `[a: x, b: y]`."""
        if self.is_mapping or self.is_empty:
            return self.pairs()
        found: dict[str, tuple[Node, Node]] = {}
        for item in self.items():
            if not item.is_mapping:
                raise item._expected(example)
            for key, value in item.pairs():
                if found.setdefault(fold(key.text()), (key, value))[1] is not value:
                    raise key.error(f"duplicate key '{key.text()}'")
        return list(found.values())

    def fields(self, allowed: Collection[str], required: Iterable[str] = ()) -> dict[str, Node]:
        """A mapping with fixed keys, by their spelling in `allowed`."""
        found = {key.choice(allowed, "key"): value for key, value in self.pairs()}
        for name in required:
            if name not in found:
                raise self.error(f"the key '{name}' is missing")
        return found

    def _expected(self, what: str) -> TaskError:
        if isinstance(self.value, str):
            found = f"'{self.value}'" if self.value else "nothing"
        else:
            found = "a mapping" if self.is_mapping else f"a list of {len(self.value)}"
        return self.error(f"expected {what}, but found {found}")
