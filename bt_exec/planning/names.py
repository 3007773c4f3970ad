"""Names match without regard to case, and keep their declared spelling."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from typing import TypeVar

from bt_exec.planning.errors import NOWHERE, Place, unknown

T = TypeVar("T")


def fold(name: str) -> str:
    """The form in which two names are compared."""
    return name.lower() if name.isascii() else unicodedata.normalize("NFC", name.casefold())


class Names(Mapping[str, T]):
    """A mapping, in declared order, whose keys may be looked up in any letter case."""

    def __init__(self, kind: str, items: Iterable[tuple[str, T]] = (), advice: str = "") -> None:
        self.kind = kind
        self._advice = advice  # for an unknown name that is like none of these
        self._spelling: dict[str, str] = {}
        self._values: dict[str, T] = {}
        for name, value in items:
            self.declare(name, value)

    def declare(self, name: str, value: T) -> str:
        """Add or replace an entry while a file is being read. The first spelling stays, and is returned."""
        name = self._spelling.setdefault(fold(name), name)
        self._values[name] = value
        return name

    def spell(self, name: str, place: Place = NOWHERE) -> str:
        """The declared spelling, or a `TaskError` that suggests one."""
        if name in self._values:
            return name
        if (declared := self._spelling.get(fold(name))) is None:
            cause = unknown(self.kind, name, self._values)
            raise place.error(f"{cause} ({self._advice})" if self._advice and not cause.endswith("?") else cause)
        return declared

    def __getitem__(self, name: str) -> T:
        return self._values[name if name in self._values else self._spelling[fold(name)]]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return repr(self._values)
