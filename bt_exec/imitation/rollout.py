"""Rolling a network forward into a plan, as a sequence model is decoded."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bt_exec.imitation.lessons import Lesson, Situation, situation
from bt_exec.imitation.network import Network
from bt_exec.planning import Solution, State, Step, Task
from bt_exec.planning.final_goals import origin

_SECOND_THOUGHTS = 2  # steps in a plan that may be other than the network's first choice
_CHOICES = 3  # that are kept in mind at each state
_TRIES = 20  # states that are visited, for each step that a plan may have


@dataclass(frozen=True, order=True)
class _Draft:
    regret: float  # by how much its steps scored below the best that could start
    age: int  # the newest goes first
    second_thoughts: int = field(compare=False)
    steps: tuple[Step, ...] = field(compare=False)
    state: State = field(compare=False)


def roll_forward(network: Network, steps: Sequence[Step], task: Task, start: State, longest: int) -> Solution:
    """Take the best-scored step that can start. At a dead end, go back to the choice that was the closest.

    Many close choices can use up the tries, so the first choices then get a pass of their own.
    """
    thoughtful = _decode(network, steps, task, start, longest, _SECOND_THOUGHTS)
    return thoughtful if thoughtful.steps is not None else _decode(network, steps, task, start, longest, 0)


def _decode(network: Network, steps: Sequence[Step], task: Task, start: State, longest: int, allowed: int) -> Solution:
    drafts, ages, reason = [_Draft(0.0, 0, 0, (), start)], itertools.count(-1, -1), ""
    visited: set[Situation] = set()
    while drafts and len(visited) <= _TRIES * longest:
        draft = heapq.heappop(drafts)
        if (here := situation(task, draft.state)) in visited:
            continue
        visited.add(here)
        facts = task.facts(draft.state)
        if (missing := facts.failing(task.goal)) is None:
            return Solution(list(draft.steps))
        scores = network.scores(here)
        ranked = [index for index in np.argsort(-scores, kind="stable") if steps[index].condition.holds(facts)]
        results = ((index, Lesson(task, draft.state, steps[index]).after) for index in ranked)
        onward = ((index, after) for index, after in results if situation(task, after) not in visited)
        choices = list(itertools.islice(onward, 1 if draft.second_thoughts == allowed else _CHOICES))
        if not choices or len(draft.steps) >= longest:
            where = f"after its step {len(draft.steps)}, {draft.steps[-1]}" if draft.steps else "from here"
            stuck = f"no step that it was shown {'leads on' if ranked else 'can start'}"
            why = "the plan is too long" if choices else stuck
            reason = reason or f"no plan: the policy does not reach {missing}: {where}, {why}{origin(task, [missing])}"
            continue
        for rank, (index, after) in reversed(list(enumerate(choices))):
            regret = draft.regret + float(scores[ranked[0]] - scores[index])
            thoughts = draft.second_thoughts + (rank > 0)
            heapq.heappush(drafts, _Draft(regret, next(ages), thoughts, (*draft.steps, steps[index]), after))
    return Solution(None, reason)
