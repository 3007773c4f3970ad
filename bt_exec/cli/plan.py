"""`bt-exec plan`."""

from __future__ import annotations

import io
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from bt_exec.cli import saying
from bt_exec.cli.options import Json, Parallel, Policy, Seed, TaskArgument, read_policy, read_task
from bt_exec.cli.output import FAILED, complain, print_json, printable
from bt_exec.planning import Solution, State, Task, TaskError, solve, validate
from bt_exec.planning.planner import TIME_LIMIT
from bt_exec.sims import start_state

if TYPE_CHECKING:
    from bt_exec import imitation

TimeLimit = Annotated[float, typer.Option("--time-limit", metavar="SECONDS", help="Give up planning after this long.")]


def command(
    task: TaskArgument,
    seed: Seed = 0,
    time_limit: TimeLimit = TIME_LIMIT,
    json: Json = False,
    parallel: Parallel = False,
    say: saying.Say = None,
    llm: saying.Llm = None,
    llm_model: saying.LlmModel = None,
    llm_timeout: saying.LlmTimeout = None,
    policy: Policy = None,
) -> None:
    """Print the plan from the task's init or its scene: one step to a line, with comments after a semicolon.

    With --parallel, each line has the step's start and duration, as a temporal planner writes them.
    """
    loaded = read_task(task, parallel)
    learned = None if policy is None else read_policy(policy, loaded, parallel)
    parallel &= learned is None
    ask, state = saying.asker(say, llm, llm_model, llm_timeout), start_state(loaded, seed)
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")  # so that --plan can read it back under any locale
    if ask:
        loaded = loaded.with_goal(goal := ask(loaded, loaded.state(state)))
        if not json:
            print(printable(f"; goal: {', '.join(goal)}"))
    solution = _solve(loaded, loaded.state(state), learned, parallel, time_limit)
    steps = solution.steps
    times = [(step.start or 0.0, round((step.start or 0.0) + step.duration, 6)) for step in steps or ()]
    makespan = max((end for _, end in times), default=0.0)
    if json:
        timeline = [
            {"step": str(s), "start": start, "end": end} for s, (start, end) in zip(steps or (), times, strict=True)
        ]
        print_json(
            {
                "task": loaded.name,
                "seed": seed,
                **({"goal": goal} if ask else {}),
                "steps": None if steps is None else [str(step) for step in steps],
                "optimal": solution.optimal,
                "timed_out": solution.timed_out,
                "reason": solution.reason,
                **({"timeline": timeline, "makespan": None if steps is None else makespan} if parallel else {}),
            }
        )
    elif steps is None:
        complain(solution.reason, kind="bt-exec")
    else:
        for step in steps:
            print(printable(step.line))
        best = f", and no plan is {'shorter' if loaded.metric is None else 'cheaper'}" if solution.optimal else ""
        best = f", and a makespan of {makespan:.3f}" if parallel else best
        print(f"; {len(steps)} step{'s' * (len(steps) != 1)}{best if steps else ': the goal already holds'}")
    if steps is None:
        raise typer.Exit(FAILED)


def _solve(task: Task, state: State, policy: imitation.Policy | None, parallel: bool, time_limit: float) -> Solution:
    if parallel:
        from bt_exec.planning.scheduler import solve_parallel

        return solve_parallel(task, state, time_limit=time_limit)
    if policy is None:
        return solve(task, state, time_limit=time_limit)
    solution = policy(task, state)
    try:
        return solution if solution.steps is None else Solution(validate(task, solution.steps, state))
    except TaskError as error:
        return Solution(None, f"no valid plan: {error}")
