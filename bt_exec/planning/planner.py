"""The default planner."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

from bt_exec.planning.atoms import Atom, State
from bt_exec.planning.conditions import conjuncts
from bt_exec.planning.errors import TaskError
from bt_exec.planning.final_goals import contradiction
from bt_exec.planning.search.astar import Found, astar
from bt_exec.planning.search.clock import Deadline, OutOfTimeError
from bt_exec.planning.search.costs import has_fixed_costs
from bt_exec.planning.search.greedy import Greedy
from bt_exec.planning.search.grounding import Grounding, grounded
from bt_exec.planning.search.kairos import Answer, ask_kairos
from bt_exec.planning.search.reasons import Reasons, listed
from bt_exec.planning.search.shortening import shorten
from bt_exec.planning.search.space import Space
from bt_exec.planning.steps import Step
from bt_exec.planning.task import Task
from bt_exec.planning.validation import validate

TIME_LIMIT = 10.0
_SURVEY_TIME_LIMIT = 60.0

# Budgets of counted work (see `Space.work`), so that the same task gives the same plan on any machine.
_ASTAR_WORK = 100_000
_CONFLICT_WORK = 50_000
_GREEDY_WORK = 400_000
_CHEAPER_PLAN_WORK = 1_000_000
_SHORTENING_WORK_PER_STEP = 1_500
_MOST_SHORTENING_WORK = 400_000
_SHORTENING_SHARE = 0.7  # of the time that is left, so that on a busy machine the plan still arrives within the limit

# With more ground steps than this, even preparing the built-in search takes seconds, so Kairos goes first.
_MOST_STEPS_BEFORE_KAIROS = 12_000
_KAIROS_SHARE = 0.8
_KAIROS_PATIENCE = 0.5


@dataclass(frozen=True)
class Solution:
    """A plan, or why there is none."""

    steps: list[Step] | None
    reason: str = ""
    timed_out: bool = False
    """With no steps: time ran out, so a plan may still exist."""
    optimal: bool = False
    """No plan is shorter or, where the task has a metric, cheaper."""


def find_plan(task: Task, state: Iterable[Atom] | None = None, *, time_limit: float = TIME_LIMIT) -> list[Step] | None:
    """The steps from a state (by default `init`) to the goal, or None."""
    return solve(task, state, time_limit=time_limit).steps


def solve(task: Task, state: Iterable[Atom] | None = None, *, time_limit: float = TIME_LIMIT) -> Solution:
    """Like `find_plan`, but says why when there is no plan."""
    if not time_limit > 0:
        raise TaskError(f"the time limit must be more than 0 seconds, not {time_limit}")
    start = task.state(state)
    if task.goal.holds(task.facts(start)):
        return Solution([], optimal=True)
    if reason := contradiction(task):
        return Solution(None, reason)
    deadline = Deadline(time_limit)
    try:
        with grounded(task, start, deadline) as grounding:
            solution = _search(task, start, grounding, deadline)
    except OutOfTimeError:
        return out_of_time(task, start, time_limit)
    if solution.steps is not None and task.domain.durative:
        # How long a step may take, and so its timeout, can depend on the steps before it.
        with suppress(TaskError):
            return replace(solution, steps=validate(task, solution.steps, start))
    return solution


def out_of_time(task: Task, start: State, time_limit: float) -> Solution:
    facts = task.facts(start)
    unmet = listed([part for part in conjuncts(task.goal) if not part.holds(facts)])
    reason = f"ran out of time after {time_limit:g} s of planning for {unmet}; a plan may still exist"
    return Solution(None, reason, timed_out=True)


def survey(task: Task, state: Iterable[Atom] | None = None) -> tuple[int, str]:
    """Ground a task without searching: its number of steps, and why there is plainly no plan, if that is so.

    Raises `TaskError` if the task is past the limits.
    """
    start, deadline = task.state(state), Deadline(_SURVEY_TIME_LIMIT)
    try:
        with grounded(task, start, deadline) as grounding:
            space, reasons = _open(task, start, grounding, deadline)
            reason = space if isinstance(space, str) else reasons.conflict(space, _CONFLICT_WORK)
            return len(grounding.actions(deadline)), contradiction(task) or reason or ""
    except OutOfTimeError:
        raise task.place.error(f"the task is too large: grounding takes more than {_SURVEY_TIME_LIMIT:g} s") from None


def _open(task: Task, start: State, grounding: Grounding, deadline: Deadline) -> tuple[Space | str, Reasons]:
    """The space to search or, where no search is needed to see that there is no plan, the reason."""
    actions = grounding.actions(deadline)
    reasons = Reasons(task, start, grounding.encoding, deadline)
    if (goal := grounding.encoding.guard(task.goal, deadline)) is None:
        return reasons.ruled_out(), reasons
    space = Space(task, start, grounding.encoding, actions, goal, deadline)
    return reasons.before_search(space) or space, reasons


def _search(task: Task, start: State, grounding: Grounding, deadline: Deadline) -> Solution:
    large = grounding.reachable.count > _MOST_STEPS_BEFORE_KAIROS
    answer = ask_kairos(task, start, deadline.remaining() * _KAIROS_SHARE, _KAIROS_PATIENCE) if large else None
    if answer is not None and answer.steps is not None:
        return Solution(answer.steps)
    space, reasons = _open(task, start, grounding, deadline)
    if isinstance(space, str):
        return Solution(None, space)
    found = astar(space, _ASTAR_WORK)
    optimal = found.plan is not None and has_fixed_costs(task)
    if found.plan is None and not found.exhausted:
        if reason := reasons.conflict(space, _CONFLICT_WORK):
            return Solution(None, reason)
        found = _satisfice(task, space, answer)
    if found.plan is None:
        return Solution(None, reasons.after_search(space, found.states))
    chosen = [space.actions[number] for number in found.plan]
    return Solution([task.universe.step(action.operator, action.args) for action in chosen], optimal=optimal)


def _satisfice(task: Task, space: Space, answer: Answer | None) -> Found:
    """Any plan, then a shorter one. Kairos gets its turn only when greedy search does not finish soon."""
    greedy = Greedy(space)
    found = greedy.run(_GREEDY_WORK)
    if found.plan is None and not found.exhausted:
        greedy = Greedy(space, landmarks=True)
        found = greedy.run(_GREEDY_WORK)
    if found.plan is None and not found.exhausted:
        answer = answer or ask_kairos(task, space.given, space.deadline.remaining() * _KAIROS_SHARE)
        found = Found(None if answer.steps is None else space.plan_of(answer.steps), answer.unsolvable)
    if found.plan is None and not found.exhausted:
        found = greedy.run(math.inf)
    if found.plan is None:
        return found
    space.deadline = Deadline(space.deadline.remaining() * _SHORTENING_SHARE)
    # Greedy search is blind to costs, so where they differ its plan needs the most work.
    priced = len(set(space.costs)) > 1
    work = _MOST_SHORTENING_WORK if priced else min(_SHORTENING_WORK_PER_STEP * len(found.plan), _MOST_SHORTENING_WORK)
    plan = shorten(space, found.plan, work)
    if priced:
        with suppress(OutOfTimeError):
            plan = shorten(space, Greedy(space, bound=space.cost(plan)).run(_CHEAPER_PLAN_WORK).plan or plan, work)
    return Found(plan)
