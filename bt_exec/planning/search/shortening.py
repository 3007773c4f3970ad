"""Making a greedy plan cheaper, by dropping needless steps and searching the states around it."""

from __future__ import annotations

import math
from collections import deque
from contextlib import suppress

from bt_exec.planning.search.astar import astar
from bt_exec.planning.search.clock import OutOfTimeError
from bt_exec.planning.search.space import Space

_FIRST_NEIGHBOURHOOD = 500


def shorten(space: Space, plan: list[int], work: float) -> list[int]:
    """Action elimination and plan neighbourhood graph search (Nakhost and Müller, 2010), in turn."""
    limit, size = space.work + work, _FIRST_NEIGHBOURHOOD
    with suppress(OutOfTimeError):
        plan = _without_needless_steps(space, plan, limit)
        while space.work < limit:
            edges, whole = _neighbourhood(space, plan, size, limit)
            better = astar(space, math.inf, lambda state: edges.get(state, ())).plan or plan  # noqa: B023
            if whole:
                return better
            if space.cost(better) < space.cost(plan):
                plan = _without_needless_steps(space, better, limit)
            else:
                size *= 3
    return plan


def _without_needless_steps(space: Space, plan: list[int], limit: float) -> list[int]:
    """Try leaving out each step, along with the later ones that then no longer apply."""
    state: int | None = space.start
    position = 0
    while state is not None and position < len(plan) and space.work < limit:
        space.deadline.check()
        trial, rest = state, []
        for number in plan[position + 1 :]:
            if (result := space.result(trial, number)) is not None:
                trial = result
                rest.append(number)
        if space.is_goal(trial):
            plan = plan[:position] + rest
        else:
            state = space.result(state, plan[position])
            position += 1
    return plan


def _neighbourhood(
    space: Space, plan: list[int], size: int, limit: float
) -> tuple[dict[int, list[tuple[int, int]]], bool]:
    """The successors of the states nearest to the plan's, and whether those are all the states that there are."""
    along = [space.start]
    for number in plan:
        along.append(space.result(along[-1], number) or 0)
    edges: dict[int, list[tuple[int, int]]] = {}
    pending, seen = deque(dict.fromkeys(along)), set(along)
    while pending and (len(edges) < len(along) or (len(edges) < len(along) + size and space.work < limit)):
        space.deadline.check()
        state = pending.popleft()
        edges[state] = space.successors(state)
        for _, result in edges[state]:
            if result not in seen:
                seen.add(result)
                pending.append(result)
    return edges, not pending
