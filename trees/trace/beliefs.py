"""The changes, from tick to tick, in what is believed and in what is true."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bt_exec.planning import Atom
    from bt_exec.runtime.events import Answer

STALE_AFTER = 3  # ticks; a tree asks for nothing on the tick that ends an attempt, and that is no news


def rounded(probability: float) -> float:
    """Two decimals, and still on the same side of one half."""
    near = round(float(probability), 2)
    return min(near, 0.49) if probability < 0.5 else near


class BeliefChanges:
    """An atom is "seen", "unseen" (asked for, but the belief stands) or "stale" (not asked for lately)."""

    def __init__(self) -> None:
        self._answers: dict[Atom, Answer] = {}
        self._asked: deque[frozenset[Atom]] = deque(maxlen=STALE_AFTER)
        self._current: set[Atom] = set()  # those that are not stale
        self._written: dict[Atom, list[Any]] = {}

    def after_tick(self, answers: Iterable[Answer], asked: frozenset[Atom]) -> dict[str, list[Any]]:
        fresh = {answer.atom: answer for answer in answers}
        self._answers.update(fresh)
        self._asked.append(asked)
        before = self._current
        # An answer that nobody asked for is a skill's effect, and stale until it is checked.
        self._current = before.intersection(frozenset().union(*self._asked)).difference(fresh).union(asked)
        changes = {}
        for atom in sorted((before ^ self._current).union(fresh) & self._answers.keys()):
            answer = self._answers[atom]
            sight = "stale" if atom not in self._current else "seen" if answer.seen else "unseen"
            belief = [rounded(answer.probability), sight]
            if belief != self._written.get(atom):
                changes[str(atom)] = self._written[atom] = belief
        return changes

    def effects_among(self, answers: Iterable[Answer]) -> set[Atom]:
        """The atoms whose belief has turned with nothing seen, which only a skill's effect can do."""
        turned = (a for a in answers if (a.probability >= 0.5) != (self._answers.get(a.atom, a).probability >= 0.5))
        return {answer.atom for answer in turned if not answer.seen}

    def known(self, atoms: frozenset[Atom]) -> frozenset[Atom]:
        """Without the numeric fluents, which are asked for but have no probability."""
        return atoms.intersection(self._answers)


class TruthChanges:
    """Follows only the atoms that the tree asks for, since asking a simulator takes time."""

    def __init__(self, holds: Callable[..., bool | None]) -> None:
        self._holds = holds
        self._asked: frozenset[Atom] = frozenset()
        self._as_observed: dict[Atom, bool | None] = {}
        self._written: dict[Atom, bool] = {}

    def before_tick(self) -> None:
        """A belief is held against the world as it was observed, and a skill may change that within the tick."""
        self._as_observed = {atom: self._truth(atom) for atom in self._asked}

    def after_tick(self, asked: frozenset[Atom]) -> dict[str, bool]:
        self._asked = asked
        now = {atom: self._as_observed[atom] if atom in self._as_observed else self._truth(atom) for atom in asked}
        known = {atom: truth for atom, truth in now.items() if truth is not None}
        changes = sorted(known.items() - self._written.items())
        self._written.update(changes)
        return {str(atom): truth for atom, truth in changes}

    def _truth(self, atom: Atom) -> bool | None:
        truth = self._holds(atom.predicate, *atom.args)
        return None if truth is None else bool(truth)
