"""The changes, from tick to tick, in what is believed and in what is true."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bt_exec.nodes.events import Answer
    from bt_exec.planning import Atom


def rounded(probability: float) -> float:
    """Two decimals, and still on the same side of one half."""
    near = round(float(probability), 2)
    return min(near, 0.49) if probability < 0.5 else near


class BeliefChanges:
    """An atom is "seen", "unseen" (asked for, but the belief stands) or "stale" (not asked for in this tick)."""

    def __init__(self, holds: Callable[..., bool] | None) -> None:
        self._holds = holds
        self._answers: dict[Atom, Answer] = {}
        self._asked: frozenset[Atom] = frozenset()
        self._written: dict[Atom, list[Any]] = {}
        self._truth: dict[Atom, bool] = {}

    def beliefs(self, answers: Iterable[Answer], asked: Collection[Atom]) -> dict[str, list[Any]]:
        fresh = {answer.atom: answer for answer in answers}
        self._answers.update(fresh)
        before, self._asked = self._asked, frozenset(asked)
        changes = {}
        for atom in sorted((before ^ self._asked).union(fresh)):
            if answer := self._answers.get(atom):
                sight = "stale" if atom not in self._asked else "seen" if answer.seen else "unseen"
                belief = [rounded(answer.probability), sight]
                if belief != self._written.get(atom):
                    changes[str(atom)] = self._written[atom] = belief
        return changes

    def truths(self) -> dict[str, bool]:
        """Of the atoms that were asked for in the last tick only, since asking a simulator takes time."""
        changes = {}
        if self._holds:
            for atom in sorted(self._asked & self._answers.keys()):
                truth = bool(self._holds(atom.predicate, *atom.args))
                if truth != self._truth.get(atom):
                    changes[str(atom)] = self._truth[atom] = truth
        return changes
