"""The states that one planning call moves through. A state is an int: bits for atoms, and above them its numbers."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

from bt_exec.planning.atoms import Atom, State
from bt_exec.planning.bits import bits
from bt_exec.planning.conditions import TRUE
from bt_exec.planning.effects import Update, updated
from bt_exec.planning.facts import Facts
from bt_exec.planning.search.clock import Deadline
from bt_exec.planning.search.costs import action_costs
from bt_exec.planning.search.encoding import Action, Encoding, Guard
from bt_exec.planning.search.numbers import Numbers, tracked
from bt_exec.planning.search.relaxation import Relaxation
from bt_exec.planning.steps import Step
from bt_exec.planning.task import Task


class Space:
    """Only the actions that can be reached from the start and can matter to the goal, and the bits that they read."""

    def __init__(
        self, task: Task, state: State, encoding: Encoding, actions: Sequence[Action], goal: Guard, deadline: Deadline
    ) -> None:
        self.encoding, self.goal, self.deadline, self.given = encoding, goal, deadline, state
        self.work = 0
        """Roughly in microseconds, but counted, and so the same on every machine."""
        self._width = encoding.width
        start = sum((1 if atom in state else 2) << position for atom, position in encoding.positions.items())
        everything = Relaxation(encoding, actions, goal.relaxed)
        facts = task.facts(state)
        met = sum(1 << position for position, each in everything.comparisons.items() if each.holds(facts))
        self.reached = everything.closure(start | met)
        usable = [action for action in actions if not action.guard.relaxed & ~self.reached]
        self.fluents: dict[Atom, int] = {}
        if task.domain.functions:
            self.fluents = tracked(task.domain, usable, Relaxation(encoding, usable, goal.relaxed), state)
        self.actions, self.relevant = self._relevant(usable)
        self.costs = action_costs(task, state, self.actions)
        self._numbers = Numbers(self.fluents, state)
        self.start = start & self.relevant
        self._index(start)

    def successors(self, state: int) -> list[tuple[int, int]]:
        """Each applicable action, in order, with the state that it leads to."""
        candidates = self._unwatched.copy()
        active = state & self._watched
        while active:
            position = active.bit_length() - 1
            active ^= 1 << position
            candidates += self._watchers[position]
        applicable = [row for row in candidates if row[1] & state == row[1]]
        applicable.sort()
        self.work += 4 + len(applicable)
        if self._plain:
            return [(number, state & keep | put) for number, _, keep, put in applicable]
        facts = self.facts(state)
        results = ((row[0], self._apply(self.actions[row[0]], state, facts)) for row in applicable)
        return [(number, result) for number, result in results if result is not None]

    def result(self, state: int, number: int) -> int | None:
        """None if the action does not apply."""
        _, needs, keep, put = self._rows[number]
        self.work += 1
        if state & needs != needs:
            return None
        return state & keep | put if self._plain else self._apply(self.actions[number], state, self.facts(state))

    def plan_of(self, steps: Sequence[Step]) -> list[int]:
        """A valid plan as action numbers. Steps that are not here cannot matter, and are left out."""
        numbers = {(action.operator.name, action.args): number for number, action in enumerate(self.actions)}
        return [numbers[step.skill, step.args] for step in steps if (step.skill, step.args) in numbers]

    def cost(self, plan: Sequence[int]) -> float:
        return math.fsum(self.costs[number] for number in plan)

    def is_goal(self, state: int) -> bool:
        goal = self.goal
        return state & goal.mask == goal.mask and (not goal.tests or _passes(goal, self.facts(state)))

    def facts(self, state: int) -> Facts:
        positions, values = self.encoding.positions, self._numbers.rows[state >> self._width]

        def ask(atom: Atom) -> bool:
            self.work += 2
            return bool(state >> positions[atom] & 1) if atom in positions else atom in self.given

        def number(fluent: Atom) -> float | None:
            self.work += 3
            return values[self.fluents[fluent]] if fluent in self.fluents else self.given.numbers.get(fluent)

        return Facts(self.encoding.universe, ask, number)

    def atoms(self, state: int) -> int:
        """A state without its numbers."""
        return state & self.relevant

    def relaxed(self, relaxation: Relaxation, state: int) -> int:
        """The bits from which to estimate a state's distance to the goal. The work of that is counted here."""
        self.work += 20 + len(relaxation) // 2
        if not relaxation.comparisons:
            return self.atoms(state)
        facts = self.facts(state)
        met = sum(1 << position for position, each in relaxation.comparisons.items() if each.holds(facts))
        return self.atoms(state) | met

    def _apply(self, action: Action, state: int, facts: Facts) -> int | None:
        self.work += 2 + len(action.branches) // 4
        if action.guard.tests and not _passes(action.guard, facts):
            return None
        adds = deletes = 0
        updates: list[Update] = []
        for branch in action.branches:
            guard = branch.guard
            if state & guard.mask == guard.mask and (not guard.tests or _passes(guard, facts)):
                adds |= branch.adds
                deletes |= branch.deletes
                updates += branch.updates
        keep, put = self._change(adds, deletes)
        result = state & keep | put
        if not updates:
            return result
        changes = updated(updates, facts.number)
        if any(map(math.isnan, changes.values())):
            return None
        known = len(self._numbers.rows)
        row = self._numbers.after(state >> self._width, changes)
        self.work += len(self.fluents) // 8 if row == known else 0
        return self.atoms(result) | row << self._width

    def _change(self, adds: int, deletes: int) -> tuple[int, int]:
        """The bits to keep and the bits to set."""
        deletes &= ~adds
        return ~(deletes | adds << 1), (adds | deletes << 1) & self.relevant

    def _relevant(self, actions: Sequence[Action]) -> tuple[list[Action], int]:
        """Work back from the goal, keeping the actions that set a bit that is read, or change a number that is."""
        givers: dict[int, list[Action]] = {}
        pending = []
        for action in actions:
            for position in bits(action.gives()):
                givers.setdefault(position, []).append(action)
            if self.fluents and any(u.fluent in self.fluents for branch in action.branches for u in branch.updates):
                pending.append(action)
        kept: set[Action] = set()
        atoms = self._both(self.encoding.true_bits)
        relevant, reads = 0, self.goal.reads
        while pending or reads & atoms & ~relevant:
            fresh = reads & atoms & ~relevant
            relevant |= fresh
            pending += [action for position in bits(fresh) for action in givers.get(position, ())]
            for action in set(pending) - kept:
                kept.add(action)
                reads |= action.guard.reads
                for branch in action.branches:
                    # Whether an effect fires can matter either way, so both bits of its condition are read.
                    if branch.guard.condition != TRUE:
                        reads |= branch.guard.reads | self._both(branch.guard.mask)
            pending = []
        return [action for action in actions if action in kept], relevant

    def _both(self, mask: int) -> int:
        return mask | (mask & self.encoding.true_bits) << 1 | (mask & ~self.encoding.true_bits) >> 1

    def _index(self, start: int) -> None:
        """File each action under one bit that it needs: one that is rare, and if possible not set at the start."""
        self._plain = not self.fluents and all(
            not action.guard.tests and all(branch.guard.condition == TRUE for branch in action.branches)
            for action in self.actions
        )
        uses = Counter(position for action in self.actions for position in action.needs)
        rank = {position: (start >> position & 1, count) for position, count in uses.items()}
        self._rows: list[tuple[int, int, int, int]] = []
        self._watchers: dict[int, list[tuple[int, int, int, int]]] = {}
        for number, action in enumerate(self.actions):
            adds = deletes = 0
            for branch in action.branches:
                adds, deletes = adds | branch.adds, deletes | branch.deletes
            self._rows.append((number, action.guard.mask, *self._change(adds, deletes)))
            watched = min(action.needs, key=rank.__getitem__, default=-1)
            self._watchers.setdefault(watched, []).append(self._rows[-1])
        self._unwatched = self._watchers.pop(-1, [])
        self._watched = sum(1 << position for position in self._watchers)


def _passes(guard: Guard, facts: Facts) -> bool:
    return all(test.holds(facts) for test in guard.tests)
