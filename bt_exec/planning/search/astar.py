"""A*, for cheapest plans on small tasks."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from heapq import heappop, heappush

from bt_exec.planning.search.space import Space


@dataclass(frozen=True)
class Found:
    """How a search ended. With no plan, `exhausted` tells "there is none" from "it gave up"."""

    plan: list[int] | None
    exhausted: bool = False
    states: Sequence[int] = ()
    """Every state that can be reached, if the search has seen them all."""


def astar(space: Space, work: float, successors: Callable[[int], Sequence[tuple[int, int]]] | None = None) -> Found:
    """The estimate counts unmet goal literals: weak, but in Python a stronger one costs more states than it saves."""
    successors = successors or space.successors
    costs, goal, limit = space.costs, space.goal.mask, space.work + work
    per_literal = _least_cost_per_literal(space)
    cheapest: dict[int, float] = {space.start: 0}
    parents: dict[int, tuple[int, int]] = {}
    queue: list[tuple[float, float, int, int]] = [(0, 0, 0, space.start)]
    order = 0
    while queue:
        _, depth, _, state = heappop(queue)
        if (cost := -depth) > cheapest[state]:
            continue
        if state & goal == goal and space.is_goal(state):
            return Found(trace_back(parents, state))
        if space.work > limit:
            return Found(None)
        space.deadline.check()
        for number, result in successors(state):
            total = cost + costs[number]
            if result not in cheapest or total < cheapest[result]:
                cheapest[result] = total
                parents[result] = (state, number)
                order += 1
                heappush(queue, (total + per_literal * (goal & ~result).bit_count(), -total, order, result))
    return Found(None, exhausted=True, states=list(cheapest))


def trace_back(parents: Mapping[int, tuple[int, int]], state: int) -> list[int]:
    plan = []
    while state in parents:
        state, number = parents[state]
        plan.append(number)
    return plan[::-1]


def _least_cost_per_literal(space: Space) -> float:
    rates = []
    for action, cost in zip(space.actions, space.costs, strict=True):
        if met := (action.gives() & space.goal.mask).bit_count():
            rates.append(cost / met)
    return min(rates, default=0)
