"""`bt-exec run`: one episode."""

from __future__ import annotations

import contextlib
import functools
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from bt_exec.cli import episode_options as flags
from bt_exec.cli import saying
from bt_exec.cli.options import Arm, Json, Parallel, Policy, Seed, Strategy, TaskArgument, Weights, read_task
from bt_exec.cli.output import FAILED, print_json, stdout_to_stderr
from bt_exec.experiments.episode import Settings, run_episode
from bt_exec.planning import Task, TaskError
from bt_exec.viewer import watch
from bt_exec.viewer.watching import check_files


def command(
    task: TaskArgument,
    seed: Seed = 0,
    strategy: Strategy = Settings.strategy,
    max_retries: flags.MaxRetries = Settings.max_retries,
    max_replans: flags.MaxReplans = Settings.max_replans,
    noise: flags.Noise = "none",
    disturb: flags.Disturb = False,
    predicates: flags.Predicates = None,
    skills: flags.Skills = None,
    masks: flags.Masks = "true",
    weights: Weights = None,
    arm: Arm = None,
    fail_rate: flags.FailRate = 0.0,
    robot: flags.Robot = None,
    plan: flags.Plan = None,
    gui: Annotated[bool, Option("--gui", help="Show the simulator's window.")] = False,
    live: Annotated[bool, Option("--live", help="Serve a page that follows the run.")] = False,
    trace: Annotated[Path | None, Option(metavar="FILE", help="Record the run, for `bt-exec view`.")] = None,
    report: Annotated[Path | None, Option(metavar="FILE.html", help="Write a page that replays the run.")] = None,
    video: Annotated[Path | None, Option(metavar="FILE", help="Write a .gif or .mp4 of the run.")] = None,
    json: Json = False,
    parallel: Parallel = False,
    cell: flags.Cell = None,
    experience: flags.Experience = None,
    explore: flags.Explore = False,
    say: saying.Say = None,
    llm: saying.Llm = None,
    llm_model: saying.LlmModel = None,
    llm_timeout: saying.LlmTimeout = None,
    yes: saying.Yes = False,
    policy: Policy = None,
) -> None:
    """Run one episode: perceive, plan, and tick the tree until the goal holds or the budgets are spent."""
    loaded = read_task(task, parallel)
    ask = saying.asker(say, llm, llm_model, llm_timeout)
    if ask and plan:
        raise TaskError("--plan cannot be used with --say, since the plan is for the task's own goal")
    aim = ask and saying.announced(ask, confirm=bool(robot or cell) and not yes)
    _check_apart(
        {
            "the task": Path(task[-1]),
            "the domain": Path(loaded.domain.place.file or task[0]),
            "--plan": plan,
            "--cell": cell,
            "--arm": Path(arm) if arm else None,
        },
        {"--trace": trace, "--report": report, "--video": video},
    )
    check_files(trace=trace, report=report, video=video)  # before a model is asked, or a person
    settings = flags.make_settings(
        loaded,
        seed=seed,
        strategy=strategy,
        max_retries=max_retries,
        max_replans=max_replans,
        noise=noise,
        disturb=disturb,
        predicates=predicates,
        skills=skills,
        weights=weights,
        fail_rate=fail_rate,
        robot=robot,
        plan=plan,
        arm=arm,
        masks=masks,
        parallel=parallel,
        cell=cell,
        experience=experience,
        explore=explore,
        policy=policy,
        gui=gui,
        watched=bool(live or trace or report or video),
    )
    shown = _header(loaded, seed, settings) | ({"said": say} if say else {})
    watcher = functools.partial(
        watch, settings=shown, trace=trace, report=report, video=video, live=live, terminal=not json
    )
    with stdout_to_stderr() if json else contextlib.nullcontext(), flags.showing_robot_errors(settings):
        episode = run_episode(loaded, seed, settings, watcher, aim)
    if json:
        print_json(episode.to_json())
    if not episode.success:
        raise Exit(FAILED)


def _check_apart(inputs: dict[str, Path | None], outputs: dict[str, Path | None]) -> None:
    taken = {path.resolve(): name for name, path in inputs.items() if path and path.is_file()}
    for name, path in outputs.items():
        if path and taken.setdefault(path.resolve(), name) != name:
            raise TaskError(f"{name} would overwrite the file of {taken[path.resolve()]}", path)


def _header(task: Task, seed: int, settings: Settings) -> dict[str, str | int | float | bool]:
    """The settings that matter in this world, for the head of the replay page."""
    setup = settings.setup
    shown: dict[str, str | int | float | bool] = {"seed": seed, "strategy": settings.strategy}
    shown |= {"parallel": True} if setup.parallel else {}
    shown |= {"explore": True} if setup.explore else {}
    shown |= {"planner": "policy"} if settings.policy else {}
    if settings.robot is not None:
        return shown | {"robot": settings.robot}
    if settings.cell is not None:
        return shown | {"cell": settings.cell.name}
    shown |= {"noise": setup.noise, "disturb": setup.disturb}
    if task.domain.simulator is None:
        return shown | {"fail rate": setup.fail_rate}
    shown |= {"predicates": setup.predicates, "skills": setup.skills, "masks": setup.masks}
    return shown | {"arm": Path(setup.arm).stem} if setup.arm else shown
