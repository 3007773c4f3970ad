"""What bad input raises, and where in a file it was found."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

_LONGEST_MESSAGE = 600
_MOST_CANDIDATES = 5000
_MOST_LISTED = 12


class Place(NamedTuple):
    """A line of a file, counted from 1. Either part may be unknown."""

    file: str | None = None
    line: int | None = None

    def __str__(self) -> str:
        return ":".join(str(part) for part in self if part is not None)

    def error(self, cause: str) -> TaskError:
        return TaskError(cause, self.file, self.line)

    def say(self, text: str) -> str:
        """`file:line: text`, on one line and safe to print."""
        return _printable(f"{self}: {_shorten(text)}" if str(self) else _shorten(text))


NOWHERE = Place()


class TaskError(ValueError):
    """Bad input: a file, a name, a plan or a binding. Reads `file:line: cause`."""

    def __init__(self, cause: str, file: object = None, line: int | None = None) -> None:
        super().__init__(cause, file, line)
        self.cause = cause
        self.file = None if file is None else str(file)
        self.line = line

    def __str__(self) -> str:
        return Place(self.file, self.line).say(self.cause)


_OTHER_WORDS = {
    "actions": "skills",
    "operators": "skills",
    "initial": "init",
    "initial_state": "init",
    "start": "init",
    "args": "parameters",
    "arguments": "parameters",
    "postconditions": "effects",
    "invariants": "run_conditions",
}
"""What other tools call our keys."""


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Words for a name that is not among the known ones, with the likeliest of them."""
    return f"unknown {kind} '{_shorten(name, 80)}'{did_you_mean(name, known)}"


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """The end of a sentence: the closest known name, or all of them when they are few."""
    from difflib import get_close_matches

    spelling = {candidate.casefold()[:80]: candidate for candidate in sorted(known)[:_MOST_CANDIDATES]}
    if (ours := _OTHER_WORDS.get(name.casefold())) in spelling:
        return f"; did you mean '{spelling[ours]}'?"
    if close := get_close_matches(name.casefold()[:80], spelling, n=1):
        return f"; did you mean '{spelling[close[0]]}'?"
    return f"; expected one of: {', '.join(spelling.values())}" if 0 < len(spelling) <= _MOST_LISTED else ""


def _shorten(text: str, length: int = _LONGEST_MESSAGE) -> str:
    return text if len(text) <= length else f"{text[: length // 2]} ... {text[-length // 2 :]}"


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
