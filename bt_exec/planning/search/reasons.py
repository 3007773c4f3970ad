"""Saying why there is no plan, in words that name the part of the goal at fault."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial

from bt_exec.planning.atoms import State
from bt_exec.planning.bits import bits
from bt_exec.planning.conditions import FALSE, Condition, Literal, conjuncts
from bt_exec.planning.final_goals import added_parts, origin, without_finally
from bt_exec.planning.search.clock import Deadline
from bt_exec.planning.search.conflicts import compatible_bits
from bt_exec.planning.search.encoding import Encoding, Guard
from bt_exec.planning.search.obstacles import explain
from bt_exec.planning.search.overlap import overlap_may_help
from bt_exec.planning.search.space import Space
from bt_exec.planning.search.trial import has_plan
from bt_exec.planning.task import Task

ONE_AT_A_TIME = " while one skill runs at a time"

_MOST_NAMED = 6
_SECONDS_TO_EXPLAIN = 3.0


class Reasons:
    """Each is called only once the search has its proof, which is of plans that take one step after another."""

    def __init__(self, task: Task, start: State, encoding: Encoding, deadline: Deadline) -> None:
        self._task, self._start, self._deadline = task, start, deadline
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
        missed = [part for part, guard in self._parts.items() if guard.relaxed & ~space.reached]
        return self._explained(missed, partial(self._possible, space)) if missed else None

    def conflict(self, space: Space, work: float) -> str | None:
        if (together := compatible_bits(space, work)) is None:
            return None
        literals = {part: guard.mask for part, guard in self._parts.items() if guard.mask}
        beside = {part: together.get(next(bits(mask)), 0) for part, mask in literals.items()}
        if missed := [part for part in literals if not beside[part]]:
            return self._unreachable(missed)
        for part in literals:
            if space.goal.mask & ~beside[part]:
                other = next(other for other, mask in literals.items() if mask & ~beside[part])
                return self._unreachable([part], [other])
        return None

    def after_search(self, space: Space, states: Sequence[int]) -> str:
        """`states` are all that can be reached, or none if the search did not keep them."""
        if missed := [part for part, guard in self._parts.items() if states and not _where(space, guard, states)]:
            return self._explained(missed, partial(self._possible, space))
        if clash := self._clash_with_finally(space, states):
            return clash
        closest = min(states, key=lambda state: (space.goal.mask & ~state).bit_count(), default=space.start)
        unmet = [part for part, guard in self._parts.items() if not _where(space, guard, [closest])]
        return self._unreachable(unmet, ["the rest of the goal"] * (len(unmet) < len(self._parts)))

    def _clash_with_finally(self, space: Space, states: Sequence[int]) -> str:
        """Where the goal as it was written can be reached, the parts of `finally` that spoil it."""
        added = {part: self._parts[part] for part in added_parts(self._task)}
        own = [part for part in self._parts if part not in added]
        if not added or not own:
            return ""
        if not states:
            alone = has_plan(without_finally(self._task).with_init(self._start), self._patience())
            return self._unreachable(own, list(added)) if alone else ""
        for part in own:
            states = _where(space, self._parts[part], states)
        failing = [part for part, guard in added.items() if len(_where(space, guard, states)) < len(states)]
        never = [part for part in failing if not _where(space, added[part], states)]
        return self._unreachable(own, never[:1] or failing) if states else ""

    def _possible(self, space: Space, literal: Literal) -> bool:
        atom, positions = literal.atom, space.encoding.positions
        if atom in positions:
            return bool(space.reached >> (positions[atom] + (not literal.positive)) & 1)
        return atom.predicate in self._task.domain.derived or (atom in self._start) == literal.positive

    def _explained(self, parts: Sequence[object], possible: Callable[[Literal], bool]) -> str:
        first = parts[0]
        why = explain(self._task, self._start, first, possible, self._patience()) if isinstance(first, Literal) else ""
        return self._unreachable(parts, obstacle=why)

    def _unreachable(self, parts: Sequence[object], others: Sequence[object] = (), obstacle: str = "") -> str:
        words = f"no plan: the goal {listed(parts)} cannot be reached"
        words += f" together with {listed(others)}" if others else ""
        aside = f" ({obstacle})" if obstacle else ""
        if overlap_may_help(self._task, self._start, self._patience()):
            return f"{words}{ONE_AT_A_TIME}{aside}; with steps that overlap, a plan may still exist"
        return f"{words}{aside}{origin(self._task, [*parts, *others])}"

    def _patience(self) -> Deadline:
        return Deadline(min(self._deadline.remaining(), _SECONDS_TO_EXPLAIN))


def listed(parts: Sequence[object]) -> str:
    more = len(parts) - _MOST_NAMED
    return " and ".join(map(str, parts[:_MOST_NAMED])) + (f" and {more} more" if more > 0 else "")


def _where(space: Space, guard: Guard, states: Iterable[int]) -> list[int]:
    """The states in which it holds."""
    return [
        state
        for state in states
        if state & guard.mask == guard.mask and all(test.holds(space.facts(state)) for test in guard.tests)
    ]
