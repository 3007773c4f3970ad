"""Greedy best-first search with the FF estimate, for tasks too large for A*."""

from __future__ import annotations

import math
from heapq import heappop, heappush

from bt_exec.planning.search.astar import Found, trace_back
from bt_exec.planning.search.landmarks import find_landmarks
from bt_exec.planning.search.relaxation import Relaxation
from bt_exec.planning.search.space import Space

_TURNS_AFTER_PROGRESS = 100
_WEIGHT = 2


class Greedy:
    """States are estimated when taken from a queue, not when put in. Three queues take turns.

    One holds every successor, and one those by actions of the relaxed plan. The third prefers states with an atom that
    is new among states as far from the goal, which leads off plateaus.

    With `landmarks`, those that a path has yet to pass count as unmet goals, and a fourth queue goes by their number.
    With a `bound` it is weighted A* instead: it heeds costs, and looks only for a plan that is cheaper than that.
    """

    def __init__(self, space: Space, bound: float | None = None, *, landmarks: bool = False) -> None:
        self._space = space
        self._bound = bound
        self._relaxation = Relaxation(space.encoding, space.actions, space.goal.relaxed, space.relevant)
        self._queues: list[list[tuple[tuple[float, ...], int, int, int, int]]] = [
            [((), 0, space.start, -1, -1)],
            [],
            [],
            [],
        ]
        self._turns = [0, 0, 0, 0]
        self._landmarks = find_landmarks(space, self._relaxation) if landmarks else 0
        self._ahead: dict[int, int] = {}  # for each state, the landmarks that its path has yet to pass
        self._fewest_unmet = math.inf
        self._closed: dict[int, float] = {}
        self._parents: dict[int, tuple[int, int]] = {}
        self._seen: dict[tuple[int, int], int] = {}
        self._best = len(self._relaxation) + 1
        self._order = 0

    def run(self, work: float) -> Found:
        """Search on from where the last call stopped."""
        space, queues, turns = self._space, self._queues, self._turns
        limit = space.work + work
        while queues[0]:
            if space.work > limit:
                return Found(None)
            turn = min((each for each, queue in enumerate(queues) if queue), key=turns.__getitem__)
            _, _, state, parent, number = heappop(queues[turn])
            if state in self._closed:
                continue
            turns[turn] += 1
            self._closed[state] = 0 if number < 0 else self._closed[parent] + space.costs[number]
            if number >= 0:
                self._parents[state] = (parent, number)
            if space.is_goal(state):
                return Found(trace_back(self._parents, state))
            space.deadline.check()
            self._expand(state)
        return Found(None, exhausted=True)

    def _expand(self, state: int) -> None:
        space = self._space
        start = space.relaxed(self._relaxation, state)
        if (estimate := self._relaxation.estimate(start)) is None:
            return
        distance, helpful = estimate
        wanted = space.goal.mask | self._landmarks_ahead(state)
        self._note_progress(distance, (wanted & ~state).bit_count() if self._landmarks else math.inf)
        everything, preferred, novel, by_landmarks = self._queues
        ahead = 0.0 if self._bound is None else _WEIGHT * math.fsum(space.costs[number] for number in helpful)
        for number, result in space.successors(state):
            cost = self._closed[state] + space.costs[number]
            if result in self._closed or (self._bound is not None and cost >= self._bound):
                continue
            key = (distance,) if self._bound is None else (cost + ahead, distance)
            self._order += 1
            entry = (self._order, result, state, number)
            heappush(everything, (key, *entry))
            unmet = (wanted & ~result).bit_count()
            if number in helpful:
                heappush(preferred, (key, *entry))
                if self._landmarks:
                    heappush(by_landmarks, ((unmet, distance), *entry))
            seen = self._seen.get((unmet, distance), 0)
            if self._bound is None and space.atoms(result) & ~seen:
                self._seen[unmet, distance] = seen | result
                heappush(novel, ((unmet, distance), *entry))

    def _landmarks_ahead(self, state: int) -> int:
        if not self._landmarks:
            return 0
        before = self._ahead[self._parents[state][0]] if state in self._parents else self._landmarks
        self._ahead[state] = before & ~state
        return self._ahead[state]

    def _note_progress(self, distance: int, unmet: float) -> None:
        if distance < self._best or unmet < self._fewest_unmet:
            self._best, self._fewest_unmet = min(distance, self._best), min(unmet, self._fewest_unmet)
            self._turns[1] -= _TURNS_AFTER_PROGRESS
            self._turns[3] -= _TURNS_AFTER_PROGRESS
