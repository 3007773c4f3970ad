"""What a demonstration teaches: in this state, and for this goal, that step."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bt_exec.planning import State, Step, Task
from bt_exec.planning.arithmetic import fluents_in
from bt_exec.planning.domain import TOTAL_COST
from bt_exec.planning.names import fold

Situation = frozenset[tuple[str, float]]
"""All that a policy is told, by name: the true atoms and the parts of the goal, as 1, and the numbers that change."""

GOAL = "goal: "


@dataclass(frozen=True, eq=False)
class Lesson:
    task: Task  # with the goal that was being pursued
    state: State
    step: Step

    @property
    def after(self) -> State:
        return self.step.outcome(self.task.facts(self.state)).apply(self.state)


@dataclass(frozen=True)
class Demonstration:
    path: Path
    lessons: Sequence[Lesson]  # in order, and at least one
    left_out: int  # attempts that failed or were undone
    notes: tuple[str, ...] = ()  # each choice that was made for the user


def situation(task: Task, state: State) -> Situation:
    """Costs are left out, since they would tell apart two states that call for the same step."""
    costs = {TOTAL_COST, *(fold(each.predicate) for each in (() if task.metric is None else fluents_in(task.metric)))}
    counted = {name for name in task.domain.changed_functions if fold(name) not in costs}
    numbers = {f"number: {each}": value for each, value in state.numbers.items() if each.predicate in counted}
    truths = dict.fromkeys([*map(str, state), *(f"{GOAL}{part}" for part in task.goals)], 1.0)
    return frozenset((fold(name), value) for name, value in (truths | numbers).items())


def without_loops(lessons: Sequence[Lesson]) -> list[Lesson]:
    """Leave out steps that only lead back to where they began. Those that mend what the world did are no loop."""
    kept: list[Lesson] = []
    positions: dict[Situation, int] = {}  # of the kept lessons, since the world last did something by itself
    reached = None
    for lesson in lessons:
        if (before := situation(lesson.task, lesson.state)) != reached:
            positions.clear()
        positions[before] = len(kept)
        kept.append(lesson)
        reached = situation(lesson.task, lesson.after)
        while reached in positions:
            del kept[positions.popitem()[1] :]
    return kept
