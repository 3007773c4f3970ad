"""Arguments and options that several commands share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from bt_exec.cli.output import complain
from bt_exec.planning import Atom, Task, TaskError, load_task
from bt_exec.planning.plans.files import review_plan
from bt_exec.planning.plans.written import Reading

if TYPE_CHECKING:
    from bt_exec import imitation

TaskArgument = Annotated[
    list[str],
    Argument(metavar="TASK", help="A built-in name (see `bt-exec list`), a YAML file, or DOMAIN.pddl PROBLEM.pddl."),
]
Seed = Annotated[int, Option("--seed", min=0, metavar="N", help="Draws the scene, the noise and the faults.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object on stdout, and nothing else.")]
Strategy = Annotated[Literal["reactive", "backtrack"], Option("--strategy", help="How the tree picks the next step.")]
Parallel = Annotated[bool, Option("--parallel", help="Let steps overlap, where `uses` or durative actions allow it.")]
Weights = Annotated[
    Path | None,
    Option("--weights", metavar="DIR", help="Use these networks, laid out like models/weights, not the shipped ones."),
]
Arm = Annotated[
    str | None,
    Option("--arm", metavar="ARM", help="The simulated arm: panda (the default), fr3, xarm6, or an arm file."),
]
Jobs = Annotated[
    int | None,
    Option("--jobs", min=1, metavar="N", help="Workers, of one thread each. By default, one for each core, up to 8."),
]
Policy = Annotated[
    Path | None, Option("--policy", metavar="DIR", help="Plan with what `imitate` learned, in place of the planner.")
]
Ray = Annotated[str | None, Option("--ray", metavar="ADDRESS", help="Work on the Ray cluster at HOST:PORT.")]


def read_task(words: Sequence[str], parallel: bool | None = None) -> Task:
    """The task that TASK names. Its warnings are printed. `parallel` is that flag, for a command that has it."""
    if len(words) > 2:
        raise TaskError(f"TASK is a built-in name, a YAML file, or DOMAIN.pddl PROBLEM.pddl, not: {' '.join(words)}")
    task = load_task(words[-1], domain=words[0] if len(words) == 2 else None)
    for warning in task.warnings:
        complain(warning, kind="warning")
    if parallel is False and task.domain.durative:
        from bt_exec.planning.pddl.durative import refuse_required_concurrency

        refuse_required_concurrency(task, "add --parallel")
    if parallel and not task.domain.may_overlap:
        complain(f"no skill of {task.domain.name} has 'uses' or a duration, so each step runs alone", kind="note")
    return task


def read_policy(folder: Path, task: Task, parallel: bool) -> imitation.Policy:
    """The policy that `--policy` names, once it is known to fit the task."""
    from bt_exec.imitation import load_policy

    (policy := load_policy(folder)).check(task)
    if parallel and task.domain.may_overlap:
        complain("to keep the shown order, a policy's steps run one at a time, even with --parallel", kind="note")
    return policy


def read_plan_file(path: Path, task: Task, state: Iterable[Atom] | None, parallel: bool) -> Reading:
    """The plan that `--plan` names. Each choice that was made in reading it is printed."""
    reading = review_plan(path, task, state, parallel=parallel)
    for note in reading.notes:
        complain(f"{path}: {note}", kind="note")
    return reading
