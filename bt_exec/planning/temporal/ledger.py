"""What the starts of durative steps have changed, so that it can be taken back if they do not finish."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass

from bt_exec.planning.arithmetic import add
from bt_exec.planning.atoms import Atom
from bt_exec.planning.conditions import Valuation
from bt_exec.planning.effects import Outcome


@dataclass
class Undo:
    done: Outcome
    atoms: dict[Atom, bool]  # as they were before
    numbers: dict[Atom, float]  # what to add to each, since other steps may count on it meanwhile
    built_upon: bool = False

    @classmethod
    def of(cls, done: Outcome, before: Valuation) -> Undo:
        atoms = {atom: before.truth(atom) for atom in sorted(done.adds | done.deletes)}
        numbers = {fluent: add(before.number(fluent), -value) for fluent, value in done.numbers.items()}
        return cls(done, atoms, {fluent: back for fluent, back in numbers.items() if not math.isnan(back)})

    def outcome(self, number: Callable[[Atom], float]) -> Outcome:
        adds = frozenset(atom for atom, was in self.atoms.items() if was)
        numbers = {fluent: add(number(fluent), back) for fluent, back in self.numbers.items()}
        return Outcome(adds, frozenset(self.atoms) - adds, numbers, ())


class Ledger:
    def __init__(self) -> None:
        self._open: dict[Hashable, Undo] = {}  # in order of their start

    def open(self, attempt: Hashable, start: Outcome, before: Valuation) -> None:
        self._open[attempt] = Undo.of(start, before)

    def close(self, attempt: Hashable, end: Outcome) -> None:
        """It has finished, so what it changed stays, whatever becomes of the others."""
        start = self._open[attempt].done if attempt in self._open else None
        for key, undo in self._open.items():
            start = None if key == attempt else start  # a later start came after this one
            for outcome in (end,) if start is None else (start, end):
                undo.built_upon |= bool(outcome.adds & undo.done.deletes or outcome.deletes & undo.done.adds)
                changed = outcome.adds | outcome.deletes
                undo.atoms = {atom: was for atom, was in undo.atoms.items() if atom not in changed}
        self._open.pop(attempt, None)

    def built_upon(self, attempt: Hashable) -> bool:
        """Whether a step that has finished has used up something that this one's start brought about."""
        return attempt in self._open and self._open[attempt].built_upon

    def take_back(self, attempt: Hashable, number: Callable[[Atom], float]) -> Outcome:
        """The changes that undo its start. What a later start has changed again is left for that one to undo."""
        later = list(self._open.values())[list(self._open).index(attempt) + 1 :]
        undo = self._open.pop(attempt)
        for atom in list(undo.atoms):
            if (heir := next((each for each in later if atom in each.atoms), None)) is not None:
                heir.atoms[atom] = undo.atoms.pop(atom)
        return undo.outcome(number)
