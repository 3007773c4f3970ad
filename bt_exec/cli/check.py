"""`bt-exec check`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from bt_exec.cli.options import Json, Parallel, Seed, TaskArgument, read_plan_file, read_task
from bt_exec.cli.output import FAILED, complain, print_json, printable
from bt_exec.planning import Domain
from bt_exec.planning.loading import domain_in
from bt_exec.planning.planner import survey
from bt_exec.planning.search.reasons import ONE_AT_A_TIME
from bt_exec.sims import start_state

PlanFile = Annotated[Path | None, typer.Option("--plan", metavar="FILE", help="Also check that this plan solves it.")]


def command(
    task: TaskArgument, seed: Seed = 0, plan: PlanFile = None, json: Json = False, parallel: Parallel = False
) -> None:
    """Read a task and its domain, check its scene and its size, and run nothing.

    It does not search for a plan, but warns of a goal that is plainly out of reach. TASK may be a domain alone.
    """
    if len(task) == 1 and plan is None and (alone := domain_in(task[0])) is not None:
        _report_domain(alone, json)
        return
    loaded = read_task(task, parallel)
    state = start_state(loaded, seed)
    steps, obstacle = survey(loaded, state)
    obstacle = "" if parallel and ONE_AT_A_TIME in obstacle else obstacle
    if obstacle:
        complain(obstacle, kind="warning")
    reading = None if plan is None else read_plan_file(plan, loaded, state, parallel)
    fault = reading.fault if reading and reading.fault else None
    if fault is not None:
        complain(f"{plan}: {fault}", kind="bt-exec")
    domain = loaded.domain
    counts = {
        "objects": len(loaded.objects),
        "predicates": len(domain.predicates),
        "skills": len(domain.skills),
        "ground_steps": steps,
    }
    if json:
        warnings = [*loaded.warnings, obstacle] if obstacle else loaded.warnings
        judged = {
            "plan_fault": fault,
            "plan_steps": reading and [str(step) for step in reading.steps],
            "plan_notes": reading.notes if reading else [],
        }
        print_json({"task": loaded.name, "domain": domain.name, **counts, "warnings": warnings, **judged})
    elif fault is None:
        print(printable(f"ok: {loaded.name}, in the domain {domain.name}: {_sizes(counts)}"))
        if plan is not None:
            print(printable(f"ok: {plan} reaches the goal"))
    if fault is not None:
        raise typer.Exit(FAILED)


def _report_domain(domain: Domain, json: bool) -> None:
    for warning in domain.warnings:
        complain(warning, kind="warning")
    counts = {"predicates": len(domain.predicates), "skills": len(domain.skills)}
    if json:
        print_json({"task": None, "domain": domain.name, **counts, "warnings": domain.warnings})
    else:
        print(printable(f"ok: the domain {domain.name}, with no task: {_sizes(counts)}"))


def _sizes(counts: dict[str, int]) -> str:
    return ", ".join(f"{n} {name.replace('_', ' ')[: -1 if n == 1 else None]}" for name, n in counts.items())
