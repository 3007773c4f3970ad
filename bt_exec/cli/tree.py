"""`bt-exec tree`: the behaviour tree that a task compiles to."""

from __future__ import annotations

import sys
from typing import Annotated, Literal

from typer import Exit, Option

from bt_exec.cli.options import Parallel, Seed, Strategy, TaskArgument, read_task
from bt_exec.cli.output import FAILED, complain
from bt_exec.planning import solve
from bt_exec.planning.scheduler import solve_parallel
from bt_exec.sims import start_state
from bt_exec.trees.build import preview
from bt_exec.trees.export import to_dot, to_svg, to_text, to_xml

Format = Annotated[
    Literal["text", "dot", "svg", "xml"],
    Option("--format", help="dot is for Graphviz, and xml for BehaviorTree.CPP v4 and Groot2."),
]


def command(
    task: TaskArgument,
    form: Format = "text",
    strategy: Strategy = "reactive",
    seed: Seed = 0,
    parallel: Parallel = False,
) -> None:
    """Plan from `init` or the scene, and print the tree that would run the plan."""
    loaded = read_task(task, parallel)
    state = start_state(loaded, seed)
    solution = (solve_parallel if parallel else solve)(loaded, state)
    if solution.steps is None:
        complain(solution.reason, kind="bt-exec")
        raise Exit(FAILED)
    root = preview(loaded, solution.steps, strategy, state=state, parallel=parallel)
    writers = {"text": to_text, "dot": to_dot, "svg": to_svg, "xml": lambda root: to_xml(root, loaded.domain)}
    sys.stdout.flush()
    sys.stdout.buffer.write(writers[form](root).encode())  # UTF-8, whatever the locale says
