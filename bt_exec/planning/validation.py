"""Checking a plan against its domain."""

from __future__ import annotations

import math
from collections.abc import Iterable

from bt_exec.planning.atoms import Atom
from bt_exec.planning.errors import TaskError
from bt_exec.planning.final_goals import origin
from bt_exec.planning.steps import Step
from bt_exec.planning.task import Task


def validate(task: Task, plan: Iterable[Step | str], state: Iterable[Atom] | None = None) -> list[Step]:
    """The plan's steps, if they lead from the state (by default `init`) to the goal. Otherwise a `TaskError`."""
    if isinstance(plan, str | bytes) or not isinstance(plan, Iterable):
        raise TaskError(f"a plan is a list of steps such as 'pick(gear, bin)', not {plan!r}")
    current = task.state(state)
    steps = []
    for number, written in enumerate(plan, 1):
        try:
            step = task.step(written)
        except TaskError as error:
            raise TaskError(f"step {number}: {error.cause}") from None
        facts = task.facts(current)
        if fault := step.span.fault(facts.number):
            raise TaskError(f"step {number}, {step}, {fault}")
        if (missing := facts.failing(step.condition)) is not None:
            raise TaskError(f"step {number}, {step}, needs {missing}")
        outcome = step.outcome(facts)
        for fluent, value in outcome.numbers.items():
            if math.isnan(value):
                raise TaskError(f"step {number}, {step}, leaves {fluent} undefined")
        current = outcome.apply(current)
        steps.append(step.timed(facts))
    if (missing := task.facts(current).failing(task.goal)) is not None:
        raise TaskError(f"the plan ends short of the goal {missing}{origin(task, [missing])}")
    return steps
