"""The default planner for steps that may overlap. It looks for the plan that ends soonest."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial

from bt_exec.planning.atoms import Atom, State
from bt_exec.planning.domain import TOTAL_TIME
from bt_exec.planning.errors import TaskError
from bt_exec.planning.final_goals import contradiction
from bt_exec.planning.planner import TIME_LIMIT, Solution, out_of_time, solve
from bt_exec.planning.search.clock import Deadline, OutOfTimeError
from bt_exec.planning.search.reasons import ONE_AT_A_TIME
from bt_exec.planning.search.spread import Spread
from bt_exec.planning.search.temporal import TemporalSearch
from bt_exec.planning.search.trial import is_dead_end, space_of
from bt_exec.planning.steps import Step
from bt_exec.planning.task import Task
from bt_exec.planning.temporal.pruning import pruned
from bt_exec.planning.temporal.risks import Fatal, is_a_gamble, never, overlaps
from bt_exec.planning.temporal.schedule import Schedule
from bt_exec.planning.temporal.timeline import EPSILON, unfold
from bt_exec.planning.temporal.timetable import FREE, NOMINAL, makespan, timetable

_POLISH = 3.2  # seconds for which Kairos looks for better plans, and our own search for any
_REPLAN_POLISH = 1.0
_SECONDS_TO_REFINE = 1.5
_KAIROS_SHARE = 0.95
_SPREAD_WORK = 1_500_000
_LAST_PLANS = 3  # of Kairos's, which are timed afresh
_REMEMBERED = 16

_found: dict[Hashable, Solution] = {}  # so that the episodes of an evaluation do not each wait for the same plan


def solve_parallel(
    task: Task, state: Iterable[Atom] | None = None, *, time_limit: float = TIME_LIMIT, cautious: bool = False
) -> Solution:
    """Like `solve`, but each step has a `start` and a `duration`.

    A `cautious` plan is for a run in which something has failed. It comes sooner, and overlaps steps that interfere
    only where it must, so that the next failure can be mended without another.
    """
    start, deadline = task.state(state), Deadline(time_limit)
    searchable = time_limit > 0 and not task.goal.holds(task.facts(start)) and not contradiction(task)
    if not (task.domain.durative and searchable):
        return _from_single_file(task, start, solve(task, start, time_limit=time_limit), deadline)
    key = (task.digest, task.goal, start, frozenset(start.numbers.items()), time_limit, cautious)
    solution = _found.get(key) or _race(task, start, time_limit, cautious)
    if solution.steps is not None:
        _found[key] = solution
        for old in list(_found)[:-_REMEMBERED]:
            _found.pop(old, None)
    return solution


def _race(task: Task, start: State, time_limit: float, cautious: bool) -> Solution:
    """Our own plan overlaps no steps that interfere, so it is taken unless one of Kairos's ends sooner."""
    polish = min(time_limit, _REPLAN_POLISH if cautious else _POLISH)
    deadline, ours = Deadline(time_limit), Deadline(min(time_limit, polish + _SECONDS_TO_REFINE))
    with closing(TemporalSearch(task, start, polish)) as search:
        solution = _from_single_file(task, start, solve(task, start, time_limit=polish), ours)
        hopeless = solution.steps is None and not solution.timed_out and ONE_AT_A_TIME not in solution.reason
        if hopeless or (cautious and solution.steps):
            return solution
        plans = search.plans(Deadline(deadline.remaining() * _KAIROS_SHARE), insist=solution.steps is None)
    proof = partial(is_dead_end, task, Deadline(_SECONDS_TO_REFINE))
    fatal: Fatal = (lambda state: True) if cautious else proof if solution.steps else never
    if theirs := _timed(task, plans[-_LAST_PLANS:], start, fatal):
        best = _soonest(task, theirs, start, fatal) if _time_counts(task) else theirs[-1]
        as_soon = solution.steps and _time_counts(task) and makespan(solution.steps) <= makespan(best) * FREE
        return solution if as_soon or (solution.steps and _gambles(task, best, start)) else Solution(best)
    if solution.timed_out and deadline.remaining() > polish:
        solution = _from_single_file(task, start, solve(task, start, time_limit=deadline.remaining()), deadline)
    if solution.timed_out or (ONE_AT_A_TIME in solution.reason and search.timed_out):
        return out_of_time(task, start, time_limit)
    if ONE_AT_A_TIME in solution.reason:
        return Solution(None, f"{solution.reason.partition(ONE_AT_A_TIME)[0]}{ONE_AT_A_TIME}, and {search.excuse}")
    return solution


def _from_single_file(task: Task, start: State, solution: Solution, deadline: Deadline) -> Solution:
    if not solution.steps:
        return solution
    plans = [timetable(Schedule(task, solution.steps, start))]
    if task.domain.may_overlap and _time_counts(task):
        plans += _timed(task, _spread(task, start, plans[0], deadline), start)
    best = _soonest(task, plans, start) if len(plans) > 1 else plans[0]
    return replace(solution, steps=best, optimal=solution.optimal and not task.domain.may_overlap)


def _spread(task: Task, start: State, known: list[Step], deadline: Deadline) -> list[list[Step]]:
    spread = None
    with suppress(OutOfTimeError):
        if (space := space_of(task, deadline, start)) is not None:
            spread = Spread(task, space, EPSILON if task.domain.durative else NOMINAL)
            spread.run(known, makespan(known) - EPSILON * len(known), _SPREAD_WORK)
    return [] if spread is None else spread.plans


def _timed(task: Task, plans: Iterable[list[Step]], start: State, fatal: Fatal = never) -> list[list[Step]]:
    """Those that are valid as we read the task, each at its earliest times."""
    found = []
    for plan in plans:
        with suppress(TaskError):
            timed = timetable(Schedule(task, plan, start, EPSILON), fatal)
            if task.domain.durative:
                unfold(task, timed, start)
            found.append(timed)
    return found


def _soonest(task: Task, plans: list[list[Step]], start: State, fatal: Fatal = never) -> list[Step]:
    """The one that ends first, less the steps that it can do without."""
    best = min(plans, key=makespan)
    leaner = pruned(Schedule(task, best, start))
    retimed = _timed(task, [leaner], start, fatal) if len(leaner) < len(best) else []
    return next((plan for plan in retimed if makespan(plan) <= makespan(best) * FREE), best)


def _gambles(task: Task, plan: list[Step], start: State) -> bool:
    schedule, proof = Schedule(task, plan, start), partial(is_dead_end, task, Deadline(_SECONDS_TO_REFINE))
    return any(is_a_gamble(schedule, pair, proof) for pair in overlaps(schedule))


def _time_counts(task: Task) -> bool:
    """A task with another metric is not made dearer for the sake of time."""
    return task.metric in (None, Atom(TOTAL_TIME))
