"""What was learned, rolled forward into a plan."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from bt_exec.imitation.lessons import Lesson, without_loops
from bt_exec.imitation.network import Network
from bt_exec.imitation.rollout import roll_forward
from bt_exec.planning import Atom, Solution, State, Step, Task, TaskError
from bt_exec.planning.names import fold
from bt_exec.planning.search.reasons import listed


@dataclass(frozen=True, eq=False, repr=False)
class Policy:
    """A `planner=`. It proposes only steps that it was shown, and never asks the built-in planner."""

    domain: str
    objects: tuple[str, ...]
    goals: tuple[str, ...]  # each part of any goal that was shown
    steps: tuple[str, ...]  # one for each of the network's scores
    longest: int  # steps in a plan
    network: Network
    path: Path | None = None

    def __repr__(self) -> str:
        return f"<Policy for {self.domain}>"

    def __call__(self, task: Task, state: Iterable[Atom] | None = None) -> Solution:
        """The steps from a state (by default `init`) to the goal, or why it has none."""
        start = task.state(state)
        solution = roll_forward(self.network, self.check(task), task, start, self.longest)
        if solution.steps is None:
            return solution
        unasked = set(map(fold, self.goals)) - {fold(str(part)) for part in task.goals}
        return Solution([replace(step, shown=True) for step in _without(unasked, task, solution.steps, start)])

    def check(self, task: Task) -> list[Step]:
        """Its steps in a task, or a `TaskError` if that has another domain or other objects."""
        if fold(task.domain.name) != fold(self.domain):
            raise TaskError(f"this policy is for the domain {self.domain}, not {task.domain.name}", self.path)
        own = set(map(fold, self.objects))
        if lacking := [name for name in self.objects if name not in task.objects]:
            raise TaskError(f"this policy is for other objects: {task.name} has no {listed(lacking)}", self.path)
        if new := [name for name in task.objects if fold(name) not in own]:
            raise TaskError(f"this policy is for other objects: it was never shown {listed(new)}", self.path)
        try:
            return [task.step(text) for text in self.steps]
        except TaskError as error:
            raise TaskError(f"this policy's steps no longer fit {task.name}: {error.cause}", self.path) from None


def _without(unasked: set[str], task: Task, plan: list[Step], start: State) -> list[Step]:
    """Leave out the work for parts of a shown goal that this task does not ask for.

    A step goes, with those that relied on it, wherever that loses such a part and none of the goal.
    """

    def follow(steps: list[Step]) -> tuple[list[Step], State]:
        moves, state = [], start
        for step in steps:
            if step.condition.holds(task.facts(state)):
                moves.append(Lesson(task, state, step))
                state = moves[-1].after
        return [move.step for move in without_loops(moves)], state

    index, spare = 0, {atom for atom in follow(plan)[1] - start if fold(str(atom)) in unasked}
    while spare and index < len(plan):
        shorter, end = follow(plan[:index] + plan[index + 1 :])
        if spare - end and task.goal.holds(task.facts(end)):
            index, plan, spare = 0, shorter, spare & end
        else:
            index += 1
    return plan
