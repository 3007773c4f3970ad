"""The default planner for steps that may overlap. It looks for the plan that ends soonest."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from bt_exec.planning.atoms import Atom, State
from bt_exec.planning.conditions import conjuncts
from bt_exec.planning.domain import TOTAL_TIME
from bt_exec.planning.errors import TaskError
from bt_exec.planning.final_goals import contradiction
from bt_exec.planning.planner import TIME_LIMIT, Solution, solve
from bt_exec.planning.search.clock import Deadline, OutOfTimeError
from bt_exec.planning.search.kairos import ask_for_overlap
from bt_exec.planning.search.reasons import ONE_AT_A_TIME, listed
from bt_exec.planning.search.spread import Spread
from bt_exec.planning.search.trial import space_of
from bt_exec.planning.steps import Step
from bt_exec.planning.task import Task
from bt_exec.planning.temporal.pruning import pruned
from bt_exec.planning.temporal.schedule import Schedule
from bt_exec.planning.temporal.timeline import EPSILON, unfold
from bt_exec.planning.temporal.timetable import NOMINAL, makespan, timetable

_POLISH = 3.5  # seconds for which Kairos looks for better plans
_HASTY_POLISH = 0.5
_KAIROS_SHARE = 0.7
_SPREAD_WORK = 1_500_000
_LAST_PLANS = 3  # of Kairos's, which are timed afresh


def solve_parallel(
    task: Task, state: Iterable[Atom] | None = None, *, time_limit: float = TIME_LIMIT, hasty: bool = False
) -> Solution:
    """Like `solve`, but each step has a `start` and a `duration`. A robot that waits for a replan asks `hasty`."""
    start, deadline = task.state(state), Deadline(time_limit)
    searchable = time_limit > 0 and not task.goal.holds(task.facts(start)) and not contradiction(task)
    if not (task.domain.durative and searchable):
        return _from_single_file(task, start, solve(task, start, time_limit=time_limit), deadline)
    answer = ask_for_overlap(task, start, time_limit * _KAIROS_SHARE, _HASTY_POLISH if hasty else _POLISH)
    if plans := _timed(task, answer.plans[-_LAST_PLANS:], start):
        best = min(plans, key=makespan) if _time_counts(task) else plans[-1]
        if _time_counts(task) and len(leaner := pruned(Schedule(task, best, start))) < len(best):
            best = next(iter(_timed(task, [leaner], start)), best)
        return Solution(best)
    solution = solve(task, start, time_limit=max(deadline.remaining(), time_limit * (1 - _KAIROS_SHARE)))
    if solution.timed_out or (ONE_AT_A_TIME in solution.reason and answer.timed_out):
        unmet = listed([part for part in conjuncts(task.goal) if not part.holds(task.facts(start))])
        reason = f"ran out of time after {time_limit:g} s of planning for {unmet}; a plan may still exist"
        return Solution(None, reason, timed_out=True)
    if ONE_AT_A_TIME in solution.reason:
        return Solution(None, f"{solution.reason.partition(ONE_AT_A_TIME)[0]}{ONE_AT_A_TIME}, and {answer.verdict}")
    return _from_single_file(task, start, solution, deadline)


def _from_single_file(task: Task, start: State, solution: Solution, deadline: Deadline) -> Solution:
    if not solution.steps:
        return solution
    plans = [timetable(Schedule(task, solution.steps, start))]
    if task.domain.may_overlap and _time_counts(task):
        plans += _timed(task, _spread(task, start, plans[0], deadline), start)
    best = min(plans, key=makespan)
    return replace(solution, steps=best, optimal=solution.optimal and not task.domain.may_overlap)


def _spread(task: Task, start: State, known: list[Step], deadline: Deadline) -> list[list[Step]]:
    spread = None
    with suppress(OutOfTimeError):
        if (space := space_of(task, deadline, start)) is not None:
            spread = Spread(task, space, EPSILON if task.domain.durative else NOMINAL)
            spread.run(known, makespan(known) - EPSILON * len(known), _SPREAD_WORK)
    return [] if spread is None else spread.plans


def _timed(task: Task, plans: Iterable[list[Step]], start: State) -> list[list[Step]]:
    """Those that are valid as we read the task, each at its earliest times."""
    found = []
    for plan in plans:
        with suppress(TaskError):
            timed = timetable(Schedule(task, plan, start, EPSILON))
            if task.domain.durative:
                unfold(task, timed, start)
            found.append(timed)
    return found


def _time_counts(task: Task) -> bool:
    """A task with another metric is not made dearer for the sake of time."""
    return task.metric in (None, Atom(TOTAL_TIME))
