"""`bt-exec plan`."""

from __future__ import annotations

import io
import sys
from typing import Annotated

import typer

from bt_exec.cli.options import Json, Seed, TaskArgument, read_task
from bt_exec.cli.output import FAILED, complain, print_json, printable
from bt_exec.planning import solve
from bt_exec.planning.planner import TIME_LIMIT
from bt_exec.sims import start_state

TimeLimit = Annotated[float, typer.Option("--time-limit", metavar="SECONDS", help="Give up planning after this long.")]


def command(task: TaskArgument, seed: Seed = 0, time_limit: TimeLimit = TIME_LIMIT, json: Json = False) -> None:
    """Print the plan from the task's init or its scene: one step to a line, with comments after a semicolon."""
    loaded = read_task(task)
    solution = solve(loaded, start_state(loaded, seed), time_limit=time_limit)
    steps = solution.steps
    if json:
        print_json(
            {
                "task": loaded.name,
                "seed": seed,
                "steps": None if steps is None else [str(step) for step in steps],
                "optimal": solution.optimal,
                "timed_out": solution.timed_out,
                "reason": solution.reason,
            }
        )
    elif steps is None:
        complain(solution.reason, kind="bt-exec")
    else:
        if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
            sys.stdout.reconfigure(encoding="utf-8")  # so that --plan can read it back under any locale
        for step in steps:
            print(printable(step.pddl))
        best = f", and no plan is {'shorter' if loaded.metric is None else 'cheaper'}" if solution.optimal else ""
        print(f"; {len(steps)} step{'s' * (len(steps) != 1)}{best if steps else ': the goal already holds'}")
    if steps is None:
        raise typer.Exit(FAILED)
