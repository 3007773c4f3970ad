"""Causal links: which step brings about each thing that a later step, or the goal, needs."""

from __future__ import annotations

import typing
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from bt_exec.planning.atoms import State
from bt_exec.planning.conditions import Condition, Leaf, Literal
from bt_exec.planning.facts import Facts
from bt_exec.planning.task import Task
from bt_exec.planning.temporal.halves import Halves
from bt_exec.planning.temporal.timeline import Happening

When = typing.Literal["start", "midway", "end"]


@dataclass(frozen=True, slots=True, eq=False)
class Link:
    literal: Literal
    giver: int | None  # a step; None if the literal held from the first
    taker: int | None  # a step; None for the goal
    when: When  # in the taker's course it is first needed
    makers: int  # the happenings before the need that make the literal hold, as a bit mask
    breakers: int  # and those that undo it


def find_links(task: Task, happenings: Sequence[Happening], halves: Sequence[Halves | None], end: State) -> list[Link]:
    """Through `or`, quantifiers and derived predicates, a link is to a literal that holds in the planned state."""
    links: list[Link] = []
    made: dict[Literal, int] = {}

    def link(taker: int | None, needs: Iterable[Leaf], when: When) -> None:
        for literal in dict.fromkeys(leaf for leaf in needs if isinstance(leaf, Literal)):
            makers = made.get(literal, 0)
            giver = happenings[makers.bit_length() - 1].step if makers else None
            if giver is None or giver != taker:
                links.append(Link(literal, giver, taker, when, makers, made.get(literal.negated(), 0)))

    running: dict[int, tuple[Condition, tuple[Leaf, ...] | None]] = {}  # each `over all`, and what it rests on
    for position, happening in enumerate(happenings):
        facts, own = task.facts(happening.before), halves[happening.step]
        for index, (throughout, support) in running.items():
            # It may wait for another start at the same instant and, through an `or`, come to rest on something else.
            if (support is None or not all(leaf.holds(facts) for leaf in support)) and throughout.holds(facts):
                running[index] = throughout, (leaves := facts.support(throughout))
                fresh = (leaf for leaf in leaves if leaf not in (support or ()))
                link(index, fresh, "start" if support is None else "midway")
        needs = [*facts.support(happening.half.condition)]
        needs += _as_planned((effect.condition for effect in happening.half.effects), facts)
        if own is None or happening.ends:
            running.pop(happening.step, None)
        else:
            running[happening.step] = own.throughout, None
            needs += _as_planned(own.provisos, facts)
        link(happening.step, needs, "end" if happening.ends and own is not None else "start")
        outcome = happening.half.outcome(facts)
        for literal in (*map(Literal, outcome.adds), *(Literal(atom, False) for atom in outcome.deletes)):
            made[literal] = made.get(literal, 0) | 1 << position
    link(None, task.facts(end).support(task.goal), "start")
    return links


def _as_planned(conditions: Iterable[Condition], facts: Facts) -> Iterator[Leaf]:
    """What makes conditional effects fire as the plan expects, and keeps the others from firing."""
    for condition in conditions:
        expected = condition if condition.holds(facts) else condition.negated()
        if expected.holds(facts):  # a comparison with an undefined number fails both ways
            yield from facts.support(expected)
