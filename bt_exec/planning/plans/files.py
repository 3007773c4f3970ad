"""Reading a plan that another planner wrote, from its plan file or from its saved log."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from bt_exec.planning.atoms import Atom, State
from bt_exec.planning.errors import Place, TaskError
from bt_exec.planning.plans.lines import Line, split_line
from bt_exec.planning.plans.logs import split_plans
from bt_exec.planning.plans.sieve import Sieve
from bt_exec.planning.plans.written import Entry, Reading, judge
from bt_exec.planning.sources import read_text
from bt_exec.planning.steps import Step
from bt_exec.planning.task import Task


def read_plan(path: str | os.PathLike[str], task: Task) -> list[Step]:
    """The steps of a plan file, which may yet be invalid.

    A line is `(pick gear bin)` or `pick(gear, bin)`, perhaps as `0.5: (pick gear bin) [2.0]`. Timed steps are put in
    order of their start or, if they overlap, in an order that works from `init`. Comments follow `;` or `#`. A
    planner's log is skipped, and of several plans the last sound one is taken. Names may be spelt as `export` spells
    them. Timed steps keep their times, which an executor with `parallel` goes by.
    """
    return review_plan(path, task).steps


def review_plan(
    path: str | os.PathLike[str], task: Task, state: Iterable[Atom] | None = None, *, parallel: bool = False
) -> Reading:
    """Like `read_plan`, from any state, and with what is wrong with the plan and how the file was read."""
    file, start = str(path), task.state(state)
    lines = [split_line(*each) for each in enumerate(read_text(Path(path), terminal=True).split("\n"), 1)]
    sieve = Sieve(task, file)
    sifted = sieve.sift(lines)
    steps = {number: step for number, step in sifted.items() if isinstance(step, Step)}
    errors = [error for error in sifted.values() if isinstance(error, TaskError)]
    # A planner that is killed while it prints a better plan leaves half a line, with no line end.
    cut_off = len(errors) == 1 and errors[0].line == len(lines) and bool(steps)
    cut_off = cut_off and not lines[-1].body.count("(") == lines[-1].body.count(")") > 0
    if errors and not cut_off:
        raise errors[0]
    if not steps:
        _check_empty(lines, task, start, file)
    plans = split_plans(lines, steps, lambda entries: judge(task, entries, start).sound)
    if cut_off and not any(line.boundary for line in lines[plans[-1][-1][0].number :]):
        plans.pop()
    if not plans:
        raise errors[0]
    chosen, reading = _choose(task, plans, start, parallel)
    if cut_off and not reading.sound:
        raise errors[0]
    log = [line.number for line in lines if line.text and line.number not in sifted]
    notes = _account(plans, chosen, log, cut_off=cut_off)
    if passed := next(((number, step) for number in log if (step := sieve.quoted(lines[number - 1]))), None):
        notes.append("line {} is skipped as log, though it names the step {}".format(*passed))
    return replace(reading, notes=(*notes, *reading.notes), lines=_lines_of(reading.steps, plans[chosen]))


def _lines_of(steps: Sequence[Step], entries: Sequence[Entry]) -> tuple[int, ...]:
    """The steps may be in another order than the file's."""
    numbers: dict[Step, list[int]] = {}
    for line, step in reversed(entries):
        numbers.setdefault(step, []).append(line.number)
    return tuple(numbers[step].pop() for step in steps)


def _check_empty(lines: Sequence[Line], task: Task, start: State, file: str) -> None:
    """A file with no steps is the empty plan, unless it is a log that never came to one."""
    log = [line for line in lines if line.text]
    if task.goal.holds(task.facts(start)) and (not log or any(line.boundary for line in lines)):
        return
    if failure := next((line for line in reversed(lines) if line.failure), None):
        raise Place(file, failure.number).error(f"this file holds no plan: the planner says '{failure.raw}'")
    if log:
        raise Place(file, log[-1].number).error(
            f"this file holds no step of the domain {task.domain.name}, and ends with '{log[-1].text}'; "
            "if it is a planner's log, it is cut off or the planner wrote its plan to another file"
        )


def _choose(task: Task, plans: Sequence[Sequence[Entry]], start: State, parallel: bool) -> tuple[int, Reading]:
    """An anytime planner's last plan is its best, but an earlier one is better than one that cannot run."""
    readings: dict[int, Reading] = {}
    for index in reversed(range(len(plans))):
        readings[index] = judge(task, plans[index], start, parallel=parallel)
        if not readings[index].fault:
            return index, readings[index]
    return max(readings.items(), key=lambda each: (each[1].sound, each[0]))


def _account(plans: Sequence[Sequence[Entry]], chosen: int, log: Sequence[int], *, cut_off: bool) -> list[str]:
    """Which lines were taken, unless that is all of them."""
    plan, count = plans[chosen], len(plans) + cut_off
    if not plan or (count == 1 and not log):
        return []
    first, last = plan[0][0].number, plan[-1][0].number
    taken = f"the step on line {first}" if first == last else f"the {len(plan)} steps on lines {first} to {last}"
    inside = [str(number) for number in log if first < number < last]
    among = f", and skipped line{'s' * (len(inside) > 1)} {', '.join(inside[:8])} among them" if inside else ""
    if count == 1:
        return [f"took {taken}{among}; the rest is a planner's log"]
    why = "the last" if chosen == count - 1 else "the last that is whole and works"
    return [f"it holds {count} plans; took plan {chosen + 1}, {why}: {taken}{among}"]
