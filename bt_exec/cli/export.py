"""`bt-exec export`."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Annotated

import typer

from bt_exec.cli.options import Json, Seed, TaskArgument, read_task
from bt_exec.cli.output import print_json, printable
from bt_exec.files import check_writable, write_atomic
from bt_exec.planning import TaskError
from bt_exec.planning.pddl.export import to_pddl
from bt_exec.sims import start_state

Folder = Annotated[Path, typer.Option("--out", metavar="DIR", help="Where to write the two files.")]
Force = Annotated[bool, typer.Option("--force", help="Replace files that are already there and differ.")]


def command(task: TaskArgument, out: Folder = Path(), seed: Seed = 0, force: Force = False, json: Json = False) -> None:
    """Write a YAML task as NAME-domain.pddl and NAME-problem.pddl, for any other planner.

    The problem starts from the task's init or its scene. `bt-exec run TASK --plan FILE` executes the plan.
    """
    loaded = read_task(task)
    stem = re.sub(r"[^\w-]+", "-", loaded.name).strip("-")[:100] or "task"
    paths = {part: out / f"{stem}-{part}.pddl" for part in ("domain", "problem")}
    texts = dict(zip(paths.values(), to_pddl(loaded.with_init(start_state(loaded, seed))), strict=True))
    for path, text in texts.items():
        check_writable(path)
        if path.exists() and path.read_bytes() != text.encode() and not force:
            raise TaskError("this file exists and differs; replace it with --force, or choose another --out", path)
    for path, text in texts.items():
        write_atomic(path, text)
    if json:
        print_json({part: str(path) for part, path in paths.items()})
    else:
        print(printable("\n".join(map(str, texts))))
