"""Where plans come from. Whatever the source, a plan is validated before it moves anything."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from bt_exec import planning
from bt_exec.planning import Solution, State, Step, Task, TaskError, validate
from bt_exec.planning.final_goals import contradiction, origin
from bt_exec.planning.plans.written import validate_parallel
from bt_exec.planning.scheduler import solve_parallel

PlanFunction: TypeAlias = Callable[[Task, State], Iterable[Step | str] | Solution | None]
Solver: TypeAlias = Callable[[Task, State, bool, bool], Solution]
Found: TypeAlias = list[Step] | str
"""A valid plan, or why there is none."""


class _Readable(State):
    """For a user's planner, to which `"at(gear, bin)" in state` would otherwise be silently false."""

    _task: Task

    def __new__(cls, task: Task, state: State) -> _Readable:
        readable = frozenset.__new__(cls, state)
        readable.numbers, readable._task = dict(state.numbers), task
        return readable

    def __contains__(self, atom: object) -> bool:
        return super().__contains__(self._task.atom(atom) if isinstance(atom, str) else atom)

    def __reduce__(self) -> tuple[type[State], tuple[object, ...]]:
        return State, (tuple(self), self.numbers)


class Planner:
    def __init__(
        self, function: PlanFunction | None = None, given: Sequence[Step] | None = None, *, parallel: bool = False
    ) -> None:
        self._function = function
        self._given = given
        self._parallel = parallel
        self._hopeless: tuple[Task, State, str] | None = None

    def plan(self, task: Task, state: State, *, opening: bool, cautious: bool, solver: Solver | None = None) -> Found:
        """The `opening` call takes the given plan, if there is one. A `cautious` one is a replan."""
        if reason := contradiction(task):
            return reason
        proposed: Iterable[Step | str] | Solution | None
        if opening and self._given is not None:
            proposed = self._given
        elif self._function is None:
            return self._search(task, state, cautious, solver or solve_here)
        else:
            proposed = self._function(task, _Readable(task, state))
        if isinstance(proposed, Solution):
            if proposed.steps is None and proposed.reason:
                return proposed.reason
            proposed = proposed.steps
        if proposed is None:
            missing = task.facts(state).failing(task.goal)
            return f"no plan: the planner found no way to {missing}{origin(task, [missing])}"
        return self.check(task, proposed, state)

    def check(self, task: Task, proposed: Iterable[Step | str], state: State, blame: str = "no valid plan") -> Found:
        try:
            return (validate_parallel if self._parallel else validate)(task, proposed, state)
        except TaskError as error:
            return f"{blame}: {error}"

    def has_given(self, *, opening: bool) -> bool:
        return opening and self._given is not None

    def forget(self) -> None:
        self._hopeless = None

    def _search(self, task: Task, state: State, cautious: bool, solver: Solver) -> Found:
        # A search that has run out of time would only do so again, once for each replan that is left.
        if self._hopeless is not None:
            same_task, same_state, reason = self._hopeless
            if same_task is task and same_state == state and same_state.numbers == state.numbers:
                return reason
        solution = solver(task, state, self._parallel, cautious)
        if solution.steps is None:
            self._hopeless = (task, state, solution.reason)
            return solution.reason
        return self.check(task, solution.steps, state)


def solve_here(task: Task, state: State, parallel: bool, cautious: bool) -> Solution:
    return solve_parallel(task, state, cautious=cautious) if parallel else planning.solve(task, state)
