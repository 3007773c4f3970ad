"""Saying why there is no plan, in words that name the part of the goal at fault."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from bt_exec.planning.atoms import State
from bt_exec.planning.conditions import FALSE, Condition, Literal, conjuncts
from bt_exec.planning.search.clock import Deadline
from bt_exec.planning.search.conflicts import compatible_bits
from bt_exec.planning.search.encoding import Encoding, Guard, bits
from bt_exec.planning.search.obstacles import explain
from bt_exec.planning.search.space import Space
from bt_exec.planning.task import Task

_MOST_NAMED = 6


class Reasons:
    def __init__(self, task: Task, start: State, encoding: Encoding, deadline: Deadline) -> None:
        self._task, self._start = task, start
        self._parts: dict[Condition, Guard] = {}
        self._impossible: list[object] = []  # the parts of the goal that static facts rule out
        for formula in task.goals + task.domain.final:
            for part in conjuncts(task.universe.condition(formula, {})):
                if (guard := encoding.guard(part, deadline)) is None:
                    self._impossible.append(formula if part == FALSE else part)
                else:
                    self._parts[part] = guard

    def ruled_out(self) -> str:
        return self._explained(self._impossible, lambda _: True)

    def before_search(self, space: Space) -> str | None:
        def possible(literal: Literal) -> bool:
            atom, positions = literal.atom, space.encoding.positions
            if atom in positions:
                return bool(space.reached >> (positions[atom] + (not literal.positive)) & 1)
            return atom.predicate in self._task.domain.derived or (atom in self._start) == literal.positive

        missed = [part for part, guard in self._parts.items() if guard.relaxed & ~space.reached]
        return self._explained(missed, possible) if missed else None

    def conflict(self, space: Space, work: float) -> str | None:
        if (together := compatible_bits(space, work)) is None:
            return None
        literals = {part: guard.mask for part, guard in self._parts.items() if guard.mask}
        beside = {part: together.get(next(bits(mask)), 0) for part, mask in literals.items()}
        if missed := [part for part in literals if not beside[part]]:
            return unreachable(missed)
        for part in literals:
            if space.goal.mask & ~beside[part]:
                other = next(other for other, mask in literals.items() if mask & ~beside[part])
                return f"no plan: the goal {part} cannot be reached together with {other}"
        return None

    def after_search(self, space: Space, states: Sequence[int]) -> str:
        """`states` are all that can be reached, or none if the search did not keep them."""
        if missed := [part for part, guard in self._parts.items() if states and not _ever(space, guard, states)]:
            return self._explained(missed, lambda _: True)
        closest = min(states, key=lambda state: (space.goal.mask & ~state).bit_count(), default=space.start)
        unmet = [part for part, guard in self._parts.items() if not _ever(space, guard, [closest])]
        return unreachable(unmet) + (" together with the rest of the goal" if len(unmet) < len(self._parts) else "")

    def _explained(self, parts: Sequence[object], possible: Callable[[Literal], bool]) -> str:
        obstacle = explain(self._task, self._start, parts[0], possible) if isinstance(parts[0], Literal) else ""
        return unreachable(parts) + (f" ({obstacle})" if obstacle else "")


def unreachable(parts: Sequence[object]) -> str:
    return f"no plan: the goal {listed(parts)} cannot be reached"


def listed(parts: Sequence[object]) -> str:
    more = len(parts) - _MOST_NAMED
    return " and ".join(map(str, parts[:_MOST_NAMED])) + (f" and {more} more" if more > 0 else "")


def _ever(space: Space, guard: Guard, states: Iterable[int]) -> bool:
    return any(
        state & guard.mask == guard.mask and all(test.holds(space.facts(state)) for test in guard.tests)
        for state in states
    )
