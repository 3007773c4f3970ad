"""The settings that `run` and `eval` share, and which worlds each of them makes sense in."""

from __future__ import annotations

import contextlib
import traceback
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

from typer import Exit, Option

from bt_exec import RunFailed
from bt_exec.cli.options import read_plan_file, read_policy
from bt_exec.cli.output import FAILED, complain
from bt_exec.experiments.episode import Settings
from bt_exec.experiments.improve import improvable
from bt_exec.experiments.outcome import Outcome
from bt_exec.planning import Atom, State, Step, Task, TaskError
from bt_exec.planning.temporal.schedule import Schedule
from bt_exec.sims import Setup, start_state
from bt_exec.trees.regression import regress
from bt_exec.viewer.narrator import some

MaxRetries = Annotated[int, Option("--max-retries", min=0, metavar="N", help="Attempts at a step after the first.")]
MaxReplans = Annotated[int, Option("--max-replans", min=0, metavar="N", help="Planning calls after the first.")]
Noise = Annotated[
    Literal["none", "harsh"], Option("--noise", help="Sensor errors. In the symbolic world, atoms that cannot be seen.")
]
Disturb = Annotated[bool, Option("--disturb", help="Upset the scene twice, at moments drawn from the seed.")]
Predicates = Annotated[
    Literal["learned", "oracle"] | None,
    Option("--predicates", help="The networks (the default), or the simulator's truth."),
]
Skills = Annotated[
    Literal["learned", "expert"] | None,
    Option("--skills", help="The networks (the default), or an expert that knows the true poses."),
]
Masks = Annotated[
    Literal["true", "found"], Option("--masks", help="The simulator's, or those found from colour and depth.")
]
FailRate = Annotated[
    float, Option("--fail-rate", metavar="P", help="In the symbolic world, the chance that an attempt fails.")
]
Robot = Annotated[
    str | None,
    Option("--robot", metavar="MODULE:FACTORY", help="Run on your own bindings, which FACTORY(task) returns."),
]
Cell = Annotated[
    Path | None, Option("--cell", metavar="FILE", help="Run on the real arm and camera that a cell file describes.")
]
Plan = Annotated[
    Path | None, Option("--plan", metavar="FILE", help="Start with this plan, and replan only if it fails.")
]
Experience = Annotated[
    Path | None,
    Option(
        "--experience", metavar="DIR", help="Keep what each attempt saw and chose, and how it ended, for `improve`."
    ),
]
Explore = Annotated[bool, Option("--explore", help="Vary each grasp a little, for more telling experience.")]


def make_settings(
    task: Task,
    *,
    seed: int,
    strategy: Literal["reactive", "backtrack"],
    max_retries: int,
    max_replans: int,
    noise: Literal["none", "harsh"],
    disturb: bool,
    predicates: Literal["learned", "oracle"] | None,
    skills: Literal["learned", "expert"] | None,
    weights: Path | None,
    fail_rate: float,
    robot: str | None,
    plan: Path | None,
    arm: str | None,
    masks: Literal["true", "found"],
    parallel: bool,
    experience: Path | None,
    explore: bool,
    policy: Path | None,
    gui: bool = False,
    watched: bool = False,
    no_reset: bool = False,
    cell: Path | None = None,
) -> Settings:
    """Check the flags against the world that the task will run in."""
    if not 0 <= fail_rate <= 1:
        raise TaskError(f"--fail-rate is a probability, from 0 to 1, not {fail_rate:g}")
    simulator_flags = {
        "--predicates": predicates,
        "--skills": skills,
        "--weights": weights,
        "--arm": arm,
        "--gui": gui,
        "--no-reset": no_reset,
        "--masks found": masks == "found",
    }
    faults = {"--noise": noise != "none", "--disturb": disturb, "--fail-rate": fail_rate}
    if cell is not None:
        truths = {"--predicates oracle": predicates == "oracle", "--skills expert": skills == "expert"}
        others = {"--robot": robot, "--arm": arm, "--gui": gui}
        _refuse(truths | others | faults, "with --cell, whose arm and camera take the place of the simulated world")
    elif robot is not None:
        _refuse(
            {"--masks found": masks == "found"}, "with --robot; pass the factory's observations through a Segmenter"
        )
        _refuse(simulator_flags | faults, "with --robot, whose factory takes the place of the simulated world")
    elif task.domain.simulator is None:
        _refuse(simulator_flags, f"with the domain {task.domain.name}, which has no simulator")
    else:
        _refuse({"--fail-rate": fail_rate}, f"in the {task.simulator} simulator. Try --noise or --disturb")
    if (predicates, skills) == ("oracle", "expert"):
        _refuse({"--weights": weights}, "with oracle predicates and expert skills, which need no network")
    if weights is not None and not weights.is_dir():
        raise TaskError("--weights names no folder", weights)
    if explore and robot is None and task.domain.simulator not in improvable():
        complain(f"no skill of {task.domain.name} has a choice to vary, so --explore changes nothing", kind="note")

    start = start_state(task, seed, arm) if robot is None and cell is None else None
    steps = None if plan is None else _opening_plan(plan, task, start, strategy, max_replans, parallel)
    setup = Setup(
        predicates or "learned", skills or "learned", noise, disturb, weights, gui, fail_rate, arm, watched, masks
    )
    setup = replace(setup, parallel=parallel, explore=explore)
    learned = None if policy is None else read_policy(policy, task, parallel)
    return Settings(strategy, max_retries, max_replans, setup, steps, robot, cell, experience, learned)


def _opening_plan(
    path: Path, task: Task, state: Iterable[Atom] | None, strategy: str, max_replans: int, parallel: bool
) -> tuple[str, ...] | None:
    """The steps that a run starts with. With no `state`, it is not known before the robot has looked."""
    reading = read_plan_file(path, task, state, parallel)
    if not reading.fault:
        needed = _needed(task, reading.steps, task.state(state), parallel)
        # `backtrack` runs every step, but it too ends as soon as the goal holds.
        first = 0 if strategy == "reactive" else max(needed, default=-1) + 1
        if idle := [str(step) for index, step in enumerate(reading.steps) if index >= first and index not in needed]:
            advice = "to have a step run, put one of its effects in the goal"
            complain(f"{path}: the goal does not need {some(idle)}, which may be skipped; {advice}", kind="warning")
    elif state is not None or reading.needs_overlap:
        complain(f"{path}: this plan will not be used: {reading.fault}", kind="warning")
    if not reading.needs_overlap:
        return tuple(step.line if parallel else str(step) for step in reading.steps)
    # The executor would blame one of its steps. With no replans, the user has asked that no other plan be run.
    if not max_replans:
        raise Exit(FAILED)
    return None


def _needed(task: Task, steps: Sequence[Step], state: State, parallel: bool) -> Collection[int]:
    if not parallel:
        return regress(task, steps, state).purposes
    schedule = Schedule(task, steps, state)
    return {link.giver for link in schedule.links if link.giver is not None} | schedule.counting


def _refuse(flags: Mapping[str, object], why: str) -> None:
    if given := [flag for flag, value in flags.items() if value]:
        raise TaskError(f"{' and '.join(given)} cannot be used {why}")


@contextlib.contextmanager
def showing_robot_errors(settings: Settings) -> Iterator[None]:
    """An exception in a user's own skill is no bad input, even an `OSError`, and they need to see where it arose."""
    try:
        yield
    except Exception as error:
        *_, (frame, _) = traceback.walk_tb(error.__traceback__)
        module = frame.f_globals.get("__name__", "")
        ours = module.startswith("bt_exec.") and module != Outcome.__module__  # which raises what a worker caught
        if settings.robot is None or ours or isinstance(error, TaskError | RunFailed):
            raise
        traceback.print_exception(error)
        raise Exit(FAILED) from None
