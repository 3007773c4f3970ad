"""Reading a plan that another planner wrote."""

from __future__ import annotations

import os
import re
from pathlib import Path

from bt_exec.planning.atoms import Atom, split_call
from bt_exec.planning.errors import Place
from bt_exec.planning.names import fold
from bt_exec.planning.pddl.spelling import Spelling
from bt_exec.planning.sources import read_text
from bt_exec.planning.steps import Step
from bt_exec.planning.task import Task

_STAMP = re.compile(r"(?:step\s+)?([0-9]+(?:\.[0-9]+)?)(?:\s*:|\.\s)", re.IGNORECASE)
_TIMED_STEP = re.compile(r"[0-9]+\.[0-9]+\s*:\s*\(")


def read_plan(path: str | os.PathLike[str], task: Task) -> list[Step]:
    """The steps of a plan file, not yet validated.

    A line is `(pick gear bin)` or `pick(gear, bin)`, perhaps as `0.5: (pick gear bin) [2.0]`. Timed steps are put in
    order of their start. Comments follow `;` or `#`. Names may be spelt as `export` spells them.
    """
    steps: list[tuple[float, Step]] = []
    time = 0.0
    spelling = Spelling(task)
    skills, objects = (
        {fold(safe): name for name, safe in each.items()} for each in (spelling.skills, spelling.objects)
    )
    lines = read_text(Path(path)).split("\n")
    # A temporal planner's log may come before the plan, and is told from it by its lack of time stamps.
    first = next((index for index, line in enumerate(lines) if _TIMED_STEP.match(line.strip())), 0)
    first = 0 if any(line.lstrip().startswith("(") for line in lines[:first]) else first
    for number, line in enumerate(lines[first:], first + 1):
        text = line.partition(";")[0].strip()
        if not text or text.startswith("#"):
            continue
        if stamp := _STAMP.match(text):
            time, text = float(stamp[1]), text[stamp.end() :]
        text = text.partition("[")[0].partition(" #")[0].strip()
        if "(" not in text:
            text = f"({text})"
        place = Place(str(path), number)
        skill, args = split_call(text, place)
        call = Atom(skills.get(fold(skill), skill), tuple(objects.get(fold(arg), arg) for arg in args))
        steps.append((time, task.step(str(call), place)))
    return [step for _, step in sorted(steps, key=lambda timed: timed[0])]
