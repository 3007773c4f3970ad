"""What was learned, rolled forward into a plan."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bt_exec.imitation.lessons import Situation, situation
from bt_exec.imitation.network import Network
from bt_exec.planning import Atom, Solution, State, Step, Task, TaskError
from bt_exec.planning.final_goals import origin
from bt_exec.planning.names import fold
from bt_exec.planning.search.reasons import listed

_Move = tuple[Step, State]


@dataclass(frozen=True, eq=False, repr=False)
class Policy:
    """A `planner=`. It proposes only steps that it was shown, and never searches."""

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
        """From a state (by default `init`), take the best-scored step that can start, until the goal holds."""
        steps, start = self.check(task), task.state(state)
        plan: list[Step] = []
        now, visited = start, {situation(task, start)}
        while (missing := task.facts(now).failing(task.goal)) is not None:
            move = self._choose(task, steps, now, visited) if len(plan) < self.longest else "it would be too long"
            if isinstance(move, str):
                where = f"after its step {len(plan)}, {plan[-1]}" if plan else "from here"
                reason = f"no plan: the policy does not reach {missing}: {where}, {move}"
                return Solution(None, reason + origin(task, [missing]))
            step, now = move
            plan.append(replace(step, shown=True))
            visited.add(situation(task, now))
        return Solution(_without(self._unasked(task, now), task, plan, start))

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

    def _choose(self, task: Task, steps: Sequence[Step], state: State, visited: set[Situation]) -> _Move | str:
        """The next step and its result, or why there is none. One that leads back would do so for ever."""
        facts, reason = task.facts(state), "no step that it was shown can start"
        for index in np.argsort(-self.network.scores(situation(task, state)), kind="stable"):
            if (step := steps[index]).condition.holds(facts):
                if situation(task, after := step.outcome(facts).apply(state)) not in visited:
                    return step, after
                reason = "the steps that it was shown only lead in a circle"
        return reason

    def _unasked(self, task: Task, end: State) -> frozenset[Atom]:
        """What its plan achieves for a goal that it was shown, and that this task does not ask for."""
        parts = set(map(fold, self.goals)) - {fold(str(part)) for part in task.goals}
        return frozenset(atom for atom in end if fold(str(atom)) in parts)


def _without(unasked: frozenset[Atom], task: Task, plan: list[Step], start: State) -> list[Step]:
    """Leave out a step, and those that relied on it, wherever that loses an unasked atom and none of the goal."""
    index = 0
    while unasked and index < len(plan):
        shorter, state = [], start
        for step in plan[:index] + plan[index + 1 :]:
            if step.condition.holds(facts := task.facts(state)):
                shorter.append(step)
                state = step.outcome(facts).apply(state)
        if unasked - state and task.goal.holds(task.facts(state)):
            plan, unasked = shorter, unasked & state
        else:
            index += 1
    return plan
