"""A plan file as a demonstration."""

from __future__ import annotations

from itertools import takewhile
from pathlib import Path

from bt_exec.imitation.lessons import Demonstration, Lesson, without_loops
from bt_exec.planning import State, Task, TaskError
from bt_exec.planning.plans.files import review_plan


def read_shown_plan(path: Path, task: Task, state: State) -> Demonstration:
    """It must lead from `state` to the task's goal."""
    reading, line = review_plan(path, task, state), None
    lines: dict[Lesson, int] = {}
    for step, line in zip(reading.steps, reading.lines, strict=True):
        if not step.condition.holds(task.facts(state)):
            break
        lines[lesson := Lesson(task, state, step)] = line
        state = lesson.after
    if reading.fault:
        raise TaskError(reading.fault, path, line)
    early = list(takewhile(lambda lesson: not task.goal.holds(task.facts(lesson.state)), lines))
    if not (kept := without_loops(early)):
        raise TaskError("no step of it is needed to reach the goal, so it shows nothing", path)
    notes = list(reading.notes)
    if idle := min(set(early).difference(kept), key=lines.__getitem__, default=None):
        notes.append(f"steps that come to nothing are left out, such as {idle.step} on line {lines[idle]}")
    for late in list(lines)[len(early) :][:1]:
        notes.append(
            f"a run ends once the goal holds, so the steps from line {lines[late]} on are left out; "
            f"to have {late.step} run, put one of its effects in the goal"
        )
    return Demonstration(path, kept, len(early) - len(kept), tuple(notes))
