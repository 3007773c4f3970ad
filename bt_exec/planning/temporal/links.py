"""Causal links: which step brings about each thing that a later step, or the goal, needs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from bt_exec.planning.atoms import State
from bt_exec.planning.conditions import TRUE, Leaf, Literal
from bt_exec.planning.facts import Facts
from bt_exec.planning.task import Task
from bt_exec.planning.temporal.halves import Halves
from bt_exec.planning.temporal.timeline import Happening


@dataclass(frozen=True, slots=True, eq=False)
class Link:
    literal: Literal
    giver: int | None  # a step; None if the literal held from the first
    taker: int | None  # a step; None for the goal
    early: bool  # given by the giver's start
    late: bool  # needed at the taker's end
    makers: int  # the happenings before the need that make the literal hold, as a bit mask
    breakers: int  # and those that undo it


def find_links(task: Task, happenings: Sequence[Happening], halves: Sequence[Halves | None], end: State) -> list[Link]:
    """Through `or`, quantifiers and derived predicates, a link is to a literal that holds in the planned state."""
    links: list[Link] = []
    made: dict[Literal, int] = {}

    def link(taker: int | None, needs: Iterable[Leaf], *, late: bool = False) -> None:
        for literal in dict.fromkeys(leaf for leaf in needs if isinstance(leaf, Literal)):
            makers = made.get(literal, 0)
            last = happenings[makers.bit_length() - 1] if makers else None
            if last is None or last.step != taker:
                giver, early = (last.step, not last.ends) if last else (None, False)
                links.append(Link(literal, giver, taker, early, late, makers, made.get(literal.negated(), 0)))

    begun: dict[int, Halves] = {}  # those whose `over all` waits for another start at the same instant
    for position, happening in enumerate(happenings):
        facts, own = task.facts(happening.before), halves[happening.step]
        for index in [index for index, each in begun.items() if each.throughout.holds(facts)]:
            link(index, facts.support(begun.pop(index).throughout))
        link(happening.step, _needs(happening, facts), late=happening.ends and own is not None)
        if own is not None and not happening.ends:
            begun[happening.step] = own
        outcome = happening.half.outcome(facts)
        for literal in (*map(Literal, outcome.adds), *(Literal(atom, False) for atom in outcome.deletes)):
            made[literal] = made.get(literal, 0) | 1 << position
    link(None, task.facts(end).support(task.goal))
    return links


def _needs(happening: Happening, facts: Facts) -> Iterator[Leaf]:
    """Its condition, and those of its conditional effects that the plan expects."""
    yield from facts.support(happening.half.condition)
    for effect in happening.half.effects:
        if effect.condition != TRUE and effect.condition.holds(facts):
            yield from facts.support(effect.condition)
