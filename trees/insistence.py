"""Keeping the reactive strategy from skipping steps that were shown, though the goal does not need them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby

from bt_exec.planning import Comparison, Leaf, Literal, State, Step, Task
from bt_exec.runtime.needs import Need, Needs


def insist(task: Task, steps: Sequence[Step], start: State, needs: Needs) -> Needs:
    """Wherever a step could start too early, it also waits for what the steps before it were to change.

    Those changes are then needed for as long as the plan leaves them alone, so that they are mended if undone.
    """
    states = [start]
    for step in steps:
        states.append(step.outcome(task.facts(states[-1])).apply(states[-1]))
    enabling, awaited = dict(needs.enabling), dict[Leaf, set[int]]()
    stricter = Needs(needs.spans, enabling, needs.purposes)
    for index in reversed(range(len(steps))):
        facts = task.facts(states[index])
        for later in range(index + 1, len(steps)):
            if steps[later].condition.holds(facts) and stricter.failing(later, facts) is None:
                changes = _changes(states[index], states[later])
                enabling[later] = (*enabling.get(later, ()), *changes)
                for leaf in changes:
                    awaited.setdefault(leaf, set()).add(later)
    lasting = (need for leaf, by in awaited.items() if isinstance(leaf, Literal) for need in _spans(leaf, by, states))
    return Needs(dict.fromkeys((*needs.spans, *lasting)), enabling, needs.purposes)


def _changes(before: State, after: State) -> list[Leaf]:
    """A number is seldom sensed just as it was planned, so it need only have moved, and counts only if no atom has."""
    literals: list[Leaf] = [Literal(atom, atom in after) for atom in sorted(before ^ after)]
    moved = ((fluent, was) for fluent, was in before.numbers.items() if after.numbers[fluent] != was)
    return literals or [Comparison(">" if after.numbers[fluent] > was else "<", fluent, was) for fluent, was in moved]


def _spans(literal: Literal, waiting: set[int], states: Sequence[State]) -> Iterator[Need]:
    """Each run of steps that leave it alone, round one that waits for it."""
    for _, run in groupby(range(len(states)), lambda index: literal.atom in states[index]):
        if len(stretch := list(run)) > 1 and not waiting.isdisjoint(stretch):
            yield Need(literal, stretch[0], stretch[-1] - 1)
