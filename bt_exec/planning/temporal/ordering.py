"""Finding an order in which steps that overlap in time work one after another."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from bt_exec.planning.arithmetic import fluents_in
from bt_exec.planning.atoms import Atom, State
from bt_exec.planning.conditions import Condition, Literal, conjuncts, leaves
from bt_exec.planning.steps import Step
from bt_exec.planning.task import Task

_WORK = 200_000  # in steps looked at, beyond a share for each step of the plan
_WORK_PER_STEP = 200


@dataclass(frozen=True)
class Slot:
    """A step, and when it is meant to run. It stays behind each step whose slot closes before its own opens."""

    step: Step
    opens: float
    closes: float

    @cached_property
    def gives(self) -> frozenset[Literal]:
        effects = self.step.effects
        return frozenset(Literal(a, made) for e in effects for made in (True, False) for a in (e.deletes, e.adds)[made])

    @cached_property
    def changes(self) -> frozenset[Atom]:
        updated = (update.fluent for effect in self.step.effects for update in effect.updates)
        return frozenset((*(literal.atom for literal in self.gives), *updated))

    @cached_property
    def minds(self) -> frozenset[Atom]:
        """The atoms and fluents for which it matters whether another step changes them before it or after."""
        atoms = {literal.atom for literal in self.gives}
        for condition in (self.step.condition, *(effect.condition for effect in self.step.effects)):
            for leaf in leaves(condition):
                atoms.update((leaf.atom,) if isinstance(leaf, Literal) else leaf.fluents())
        for update in (update for effect in self.step.effects for update in effect.updates):
            atoms.update(fluents_in(update.value), () if update.relative else (update.fluent,))
        return frozenset(atoms)


def arrange(task: Task, slots: Sequence[Slot], state: State, goal: Condition) -> list[int] | None:
    """The positions of all the slots, which are sorted by `opens`, in an order that works, if one is found."""
    return _Arrangement(task, slots, goal).search(state)


class _Arrangement:
    """Depth first, so that the order which comes out is the nearest to the one that was written."""

    def __init__(self, task: Task, slots: Sequence[Slot], goal: Condition) -> None:
        self._task, self._slots, self._goal = task, slots, goal
        self._work = _WORK + _WORK_PER_STEP * len(slots)
        self._givers: dict[Literal, int] = {}  # sets of slots are bit masks
        self._takers: dict[Condition, int] = dict.fromkeys(conjuncts(goal), 1 << len(slots))
        for position, slot in enumerate(slots):
            for literal in slot.gives:
                self._givers[literal] = self._givers.get(literal, 0) | 1 << position
            for part in conjuncts(slot.step.condition):
                self._takers[part] = self._takers.get(part, 0) | 1 << position

    def search(self, state: State) -> list[int] | None:
        left = (1 << len(self._slots)) - 1
        if not left:
            return [] if self._goal.holds(self._task.facts(state)) else None
        stack, order = [self._moves(left, state)], list[int]()
        seen: set[Hashable] = set()
        while stack and self._work > 0:
            del order[len(stack) - 1 :]
            if (move := next(stack[-1], None)) is None:
                stack.pop()
                continue
            position, left, state = move
            order.append(position)
            if not left and self._goal.holds(self._task.facts(state)):
                return order
            if left and (key := (left, state, tuple(state.numbers.values()))) not in seen:
                seen.add(key)
                self._work -= len(state) // 50
                stack.append(self._moves(left, state))
        return None

    def _moves(self, left: int, state: State) -> Iterator[tuple[int, int, State]]:
        slots, facts = self._slots, self._task.facts(state)
        ready = [position for position in self._ready(left) if slots[position].step.condition.holds(facts)]
        # A step that no rival minds is as well taken now as later, which spares trying each order of separate robots.
        alone = next((position for position in ready[:1] if self._commutes(position, left)), None)
        for position in ready if alone is None else [alone]:
            outcome, rest = slots[position].step.outcome(facts), left & ~(1 << position)
            lost = [*(Literal(atom) for atom in outcome.deletes), *(Literal(atom, False) for atom in outcome.adds)]
            self._work -= 5
            if not any(map(math.isnan, outcome.numbers.values())) and not any(
                self._missed(each, rest) for each in lost
            ):
                yield position, rest, outcome.apply(state)

    def _missed(self, literal: Literal, left: int) -> bool:
        """Whether a step that is left, or the goal, needs a literal that none of them brings back."""
        waiting = left | 1 << len(self._slots)
        return bool(self._takers.get(literal, 0) & waiting) and not self._givers.get(literal, 0) & left

    def _ready(self, left: int) -> Iterator[int]:
        first_to_close = math.inf
        for position in self._positions(left):
            if self._slots[position].opens > first_to_close:
                return
            first_to_close = min(first_to_close, self._slots[position].closes)
            yield position

    def _commutes(self, position: int, left: int) -> bool:
        slot, derived = self._slots[position], self._task.domain.derived
        for other in (self._slots[each] for each in self._positions(left) if each != position):
            if other.opens > slot.closes:
                break
            if not (slot.changes.isdisjoint(other.minds) and slot.minds.isdisjoint(other.changes)):
                return False
            if derived and any(atom.predicate in derived for atom in slot.minds | other.minds):
                return False
        return True

    def _positions(self, left: int) -> Iterator[int]:
        while left:
            self._work -= 1
            lowest = left & -left
            yield lowest.bit_length() - 1
            left ^= lowest
