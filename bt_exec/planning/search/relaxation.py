"""What can be reached when deletes are ignored, and the FF estimate of the distance to the goal."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from bt_exec.planning.atoms import Atom
from bt_exec.planning.bits import bits
from bt_exec.planning.conditions import Comparison
from bt_exec.planning.search.encoding import EVERYTHING, Action, Encoding

_AXIOM = -1


class Relaxation:
    """Rules of the form "these bits give those": one for each effect, and one for each way to meet a test."""

    def __init__(self, encoding: Encoding, actions: Sequence[Action], goal: int, relevant: int = EVERYTHING) -> None:
        self.goal = goal
        self.comparisons: dict[int, Comparison] = {}
        self._needs: list[int] = []
        self._gives: list[int] = []
        self._owners: list[int] = []
        self._add_axioms(encoding, actions)
        touched: dict[Atom, int] = {}
        for position, comparison in self.comparisons.items():
            for fluent in comparison.fluents():
                touched[fluent] = touched.get(fluent, 0) | 1 << position
        for number, action in enumerate(actions):
            self._add_action(number, action, touched, relevant)
        self._unconditional = [rule for rule, needs in enumerate(self._needs) if not needs]
        self._first_watch: dict[int, list[int]] = {}
        for rule, needs in enumerate(self._needs):
            self._first_watch.setdefault(needs.bit_length() - 1, []).append(rule)
        self._watched = sum(1 << position for position in self._first_watch if position >= 0)

    def __len__(self) -> int:
        return len(self._needs)

    def rules(self) -> Iterator[tuple[int, int]]:
        """The bits that each needs, and the bits that it gives."""
        return zip(self._needs, self._gives, strict=True)

    def closure(self, start: int) -> int:
        return self._explore(start, EVERYTHING)[0]

    def estimate(self, start: int) -> tuple[int, set[int]] | None:
        """The size of a relaxed plan and the actions in it, or None at a dead end."""
        reached, layers = self._explore(start, self.goal)
        wanted = self.goal
        if wanted & reached != wanted:
            return None
        needs, gives, owners = self._needs, self._gives, self._owners
        chosen = set()
        for fresh, rules in reversed(layers):
            here = wanted & fresh
            for rule in rules:
                if not here:
                    break
                if gives[rule] & here:
                    here &= ~gives[rule]
                    wanted |= needs[rule]
                    chosen.add(owners[rule])
        chosen.discard(_AXIOM)
        return len(chosen), chosen

    def _explore(self, reached: int, goal: int) -> tuple[int, list[tuple[int, list[int]]]]:
        """Layer by layer. A rule waits on one bit that it lacks, and is looked at again only when that arrives."""
        needs, gives, first_watch = self._needs, self._gives, self._first_watch
        moved: dict[int, list[int]] = {}
        watched = self._watched
        layers = []
        fresh, waiting = reached, list(self._unconditional)
        while reached & goal != goal:
            fresh &= watched
            while fresh:
                position = fresh.bit_length() - 1
                fresh ^= 1 << position
                waiting += first_watch.get(position, ())
                waiting += moved.get(position, ())
            fired, missing = [], ~reached
            for rule in waiting:
                if lacking := needs[rule] & missing:
                    position = lacking.bit_length() - 1
                    if position in moved:
                        moved[position].append(rule)
                    else:
                        moved[position] = [rule]
                        watched |= 1 << position
                elif gained := gives[rule] & missing:
                    fresh |= gained
                    fired.append(rule)
            if not fresh:
                break
            fired.sort()
            layers.append((fresh, fired))
            reached |= fresh
            waiting = []
        return reached, layers

    def _add_action(self, number: int, action: Action, touched: Mapping[Atom, int], relevant: int) -> None:
        for branch in action.branches:
            gives = (branch.adds | (branch.deletes & ~branch.adds) << 1) & relevant
            for update in branch.updates:
                gives |= touched.get(update.fluent, 0)
            if gives:
                needs = action.guard.relaxed
                self._add(needs | branch.guard.relaxed if branch.guard.relaxed else needs, gives, number)

    def _add_axioms(self, encoding: Encoding, actions: Sequence[Action]) -> None:
        if not encoding.stand_ins:
            return
        stand_ins = sum(1 << position for position in encoding.stand_ins.values())
        pending = self.goal
        for action in actions:
            for guard in (action.guard, *(branch.guard for branch in action.branches)):
                pending |= guard.relaxed
        seen = 0
        while pending := pending & stand_ins & ~seen:
            seen |= pending
            for position in list(bits(pending)):
                if position in encoding.comparisons:
                    self.comparisons[position] = encoding.comparisons[position]
                for needs in encoding.axioms.get(position, ()):
                    self._add(needs, 1 << position, _AXIOM)
                    pending |= needs

    def _add(self, needs: int, gives: int, owner: int) -> None:
        self._needs.append(needs)
        self._gives.append(gives)
        self._owners.append(owner)
