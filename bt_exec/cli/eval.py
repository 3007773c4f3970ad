"""`bt-exec eval`: many episodes, and how many of them succeed."""

from __future__ import annotations

from pathlib import Path
from statistics import fmean
from typing import Annotated

from typer import Option

from bt_exec.cli import episode_options as flags
from bt_exec.cli.options import Arm, Jobs, Json, Parallel, Policy, Ray, Seed, Strategy, TaskArgument, Weights, read_task
from bt_exec.cli.output import complain, print_json, printable, progress, stdout_to_stderr
from bt_exec.experiments.episode import Settings
from bt_exec.experiments.evaluate import CHAIN, evaluate
from bt_exec.experiments.results import Results

SEEDS_SHOWN = 5


def command(
    task: TaskArgument,
    episodes: Annotated[int, Option(min=1, max=10**9, metavar="N", help="Episode i is `run --seed SEED+i`.")] = 20,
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
    no_reset: Annotated[
        bool, Option("--no-reset", help=f"Begin where the last episode ended, in chains of {CHAIN}.")
    ] = False,
    jobs: Jobs = None,
    ray: Ray = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Keep the results here, and resume from it.")] = None,
    json: Json = False,
    parallel: Parallel = False,
    experience: flags.Experience = None,
    explore: flags.Explore = False,
    policy: Policy = None,
) -> None:
    """Run many episodes, and report the successes with a 95% interval, and the failures by cause."""
    loaded = read_task(task, parallel)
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
        no_reset=no_reset,
        experience=experience,
        explore=explore,
        policy=policy,
    )
    try:
        with stdout_to_stderr(), flags.showing_robot_errors(settings), progress(loaded.name, episodes) as update:
            results = evaluate(
                loaded,
                settings,
                episodes=episodes,
                seed=seed,
                reset=not no_reset,
                jobs=jobs,
                ray=ray,
                out=out,
                progress=lambda done, successes: update(done, f"({done - successes} failed)"),
            )
    except KeyboardInterrupt:
        if out is not None:
            complain(f"the finished episodes are in {out}; the same command resumes", kind="bt-exec")
        raise
    if json:
        print_json(results.to_json())
    else:
        print(printable(_summary(loaded.name, results)))
        if out is not None:
            print(printable(f"Results are in {out}"))
        if experience is not None:
            print(printable(f"Experience is in {experience}"))


def _summary(name: str, results: Results) -> str:
    runs, (low, high) = results.runs, results.interval
    lines = [
        f"{name}: {results.successes} of {results.episodes} succeeded, {results.successes / results.episodes:.1%} "
        f"(95% interval {low:.1%} to {high:.1%})",
        f"False successes: {results.false_successes}",
        f"Mean of an episode: {fmean(len(run.steps) for run in runs):.1f} attempts, "
        f"{fmean(run.retries for run in runs):.2f} retries, {fmean(run.replans for run in runs):.2f} replans, "
        f"{fmean(run.sim_seconds for run in runs):.1f} s simulated in {fmean(run.wall_seconds for run in runs):.2f} s",
    ]
    if failures := results.failures:
        lines.append("Failures by cause:")
    for cause, count in failures.items():
        seeds = [str(run.seed) for run in runs if run.cause == cause]
        more = " ..." if count > SEEDS_SHOWN else ""
        lines.append(f"  {count:5}  {cause} (seed{'s' * (count > 1)} {', '.join(seeds[:SEEDS_SHOWN])}{more})")
    return "\n".join(lines)
