"""Keeping the reactive strategy from skipping steps that were shown, though the goal does not need them."""

from __future__ import annotations

from collections.abc import Sequence

from bt_exec.planning import Comparison, Leaf, Literal, State, Step, Task
from bt_exec.runtime.needs import Needs


def insist(task: Task, steps: Sequence[Step], start: State, needs: Needs) -> Needs:
    """Wherever a step could start too early, it also waits for what the steps before it were to change."""
    states = [start]
    for step in steps:
        states.append(step.outcome(task.facts(states[-1])).apply(states[-1]))
    enabling = dict(needs.enabling)
    stricter = Needs(needs.spans, enabling, needs.purposes)
    for index in reversed(range(len(steps))):
        facts = task.facts(states[index])
        for later in range(index + 1, len(steps)):
            if steps[later].condition.holds(facts) and stricter.failing(later, facts) is None:
                enabling[later] = (*enabling.get(later, ()), *_changes(states[index], states[later]))
    return stricter


def _changes(before: State, after: State) -> list[Leaf]:
    """A number is seldom sensed just as it was planned, so it need only have moved, and counts only if no atom has."""
    literals: list[Leaf] = [Literal(atom, atom in after) for atom in sorted(before ^ after)]
    moved = ((fluent, was) for fluent, was in before.numbers.items() if after.numbers[fluent] != was)
    return literals or [Comparison(">" if after.numbers[fluent] > was else "<", fluent, was) for fluent, was in moved]
