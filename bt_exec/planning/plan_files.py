"""Reading a plan that another planner wrote."""

from __future__ import annotations

import os
import re
from pathlib import Path

from bt_exec.planning.errors import Place
from bt_exec.planning.sources import read_text
from bt_exec.planning.steps import Step
from bt_exec.planning.task import Task

_STAMP = re.compile(r"(?:step\s+)?([0-9]+(?:\.[0-9]+)?)(?:\s*:|\.\s)", re.IGNORECASE)


def read_plan(path: str | os.PathLike[str], task: Task) -> list[Step]:
    """The steps of a plan file, not yet validated.

    A line is `(pick gear bin)` or `pick(gear, bin)`, perhaps as `0.5: (pick gear bin) [2.0]`. Timed steps are put in
    order of their start. Comments follow `;` or `#`.
    """
    steps: list[tuple[float, Step]] = []
    time = 0.0
    for number, line in enumerate(read_text(Path(path)).split("\n"), 1):
        text = line.partition(";")[0].strip()
        if not text or text.startswith("#"):
            continue
        if stamp := _STAMP.match(text):
            time, text = float(stamp[1]), text[stamp.end() :]
        text = text.partition("[")[0].partition(" #")[0].strip()
        if "(" not in text:
            text = f"({text})"
        steps.append((time, task.step(text, Place(str(path), number))))
    return [step for _, step in sorted(steps, key=lambda timed: timed[0])]
