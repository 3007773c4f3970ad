"""`bt-exec list`: the built-in tasks."""

from __future__ import annotations

from typing import Annotated

from typer import Option

from bt_exec.cli.options import Json
from bt_exec.cli.output import print_json
from bt_exec.planning import builtin_tasks, load_task


def command(
    paths: Annotated[bool, Option("--paths", help="Show each task's file, to copy and change.")] = False,
    json: Json = False,
) -> None:
    """Show the built-in tasks, with their domains."""
    rows = []
    for name, path in builtin_tasks().items():
        task = load_task(path)
        rows.append({"name": name, "domain": task.domain.name, "description": task.description, "path": str(path)})
    if json:
        print_json({"tasks": rows})
        return
    names, domains = (max((len(row[key]) for row in rows), default=0) for key in ("name", "domain"))
    for row in rows:
        print(f"{row['name']:{names}}  {row['domain']:{domains}}  {row['path' if paths else 'description']}".rstrip())
