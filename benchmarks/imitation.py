"""How well `imitate` keeps an order that was only shown, for docs/results.md: `python -m benchmarks.imitation`.

Like benchmarks.results, it carries on after a kill.
"""

from __future__ import annotations

import argparse
import contextlib
import io
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from random import Random

from benchmarks.results import DOCS, Table, publish, rate, share
from bt_exec import load_task
from bt_exec.experiments.episode import Episode, Settings, run_episode
from bt_exec.experiments.evaluate import evaluate
from bt_exec.experiments.pool import map_jobs
from bt_exec.imitation import Policy, imitate
from bt_exec.planning import Task, find_plan
from bt_exec.sims import Setup, start_state
from bt_exec.viewer import watch

TABLE = Path(__file__).parent.parent / "examples" / "table" / "task.yaml"
DEMONSTRATIONS, CUSTOMS, RUNS, KITCHEN_RUNS = 30, 20, 50, 50
SHOWN_SEED, SEED = 20_000, 4_600_000
FAULTY = Setup(fail_rate=0.1)
KITCHENS = (  # how the demonstrations are run, and how the policy is
    ("`put-away-both`, shown with the can first", Setup(), Setup()),
    ("With `--noise harsh`", Setup(), Setup(noise="harsh")),
    ("With `--disturb`, which was never shown", Setup(), Setup(disturb=True)),
    ("With `--disturb`, in the demonstrations too", Setup(disturb=True), Setup(disturb=True)),
)

Custom = Mapping[str, set[str]]  # for each job, those that must be finished before it


def draw_custom(task: Task, random: Random) -> Custom:
    """Wipe, then the cloth, and then the rest, of which each pair has an order with a chance of 0.3."""
    items = [f"lay({x})" for x in task.objects if x != "cloth"]
    random.shuffle(items)
    rest = {x: {"lay(cloth)", *(y for y in items[:index] if random.random() < 0.3)} for index, x in enumerate(items)}
    return {"wipe": set(), "lay(cloth)": {"wipe"}, **rest}


def draw_plan(custom: Custom, random: Random) -> list[str]:
    jobs: list[str] = []
    while ready := [job for job, earlier in custom.items() if job not in jobs and earlier <= set(jobs)]:
        jobs.append(random.choice(ready))
    return [step for job in jobs for step in dict.fromkeys((job.replace("lay", "fetch"), job))]


def finished(run: Episode) -> list[str]:
    return [str(each["step"]) for each in run.timeline if each["outcome"] == "done"]


def keeps(custom: Custom, steps: Sequence[str]) -> bool:
    return all(job in steps and earlier <= set(steps[: steps.index(job)]) for job, earlier in custom.items())


def record(task: Task, folder: Path, job: tuple[int, Settings]) -> Path | None:
    """A run that fails is no demonstration."""
    seed, settings = job
    if not (path := folder / f"{seed}.jsonl").exists():
        draft = path.with_suffix(".part")
        with contextlib.redirect_stderr(io.StringIO()):  # which would name each trace
            if not run_episode(task, seed, settings, partial(watch, trace=draft, terminal=False)).success:
                return None
        draft.rename(path)
    return path


def teach(task: Task, shown: Sequence[Settings], first: int, folder: Path, jobs: int) -> tuple[Policy, float]:
    """The policy, and the seconds that reading the traces and training took."""
    traces = dict(map_jobs(partial(record, task, folder), enumerate(shown, first), workers=jobs))
    began = time.monotonic()
    return imitate(task, sorted(filter(None, traces.values()))), time.monotonic() - began


def table_runs(task: Task, custom: Custom, policy: Policy, seed: int) -> Iterator[tuple[str, Episode, bool | None]]:
    """For each row, an episode and whether it kept the order, if it could."""
    random, settings = Random(seed), Settings(setup=FAULTY, policy=policy)
    anyhow = {job: set[str]() for job in custom}
    for name, done, how in (
        ("The table", [], settings),
        ("From partway through an allowed order", draw_plan(custom, random)[: random.randrange(1, 15)], settings),
        ("From partway through any order", draw_plan(anyhow, random)[: random.randrange(1, 14)], settings),
        ("With `--disturb`", [], replace(settings, setup=replace(FAULTY, disturb=True))),
        ("The table, planned by search", [], Settings(setup=FAULTY)),
    ):
        state = task.init
        for step in map(task.step, done):
            state = step.outcome(task.facts(state)).apply(state)
        run = run_episode(task.with_init(state), seed, how)
        yield name, run, None if "any order" in name else keeps(custom, [*done, *finished(run)])


def table_rows(runs: Path, first: int) -> Table:
    task, longest = load_task(TABLE), 0.0
    task = task.with_goal([*map(str, task.goals), "wiped"])  # or the demonstrations' own runs would skip that
    reached, ordered = Counter[str](), Counter[str]()
    for index in range(CUSTOMS):
        custom = draw_custom(task, Random(f"custom {first + index}"))
        random, upset = Random(SHOWN_SEED + index), replace(FAULTY, disturb=True)
        shown = [Settings(setup=upset, plan=tuple(draw_plan(custom, random))) for _ in range(DEMONSTRATIONS)]
        policy, seconds = teach(task, shown, SHOWN_SEED + index * DEMONSTRATIONS, runs / f"table-{first + index}", 1)
        longest = max(longest, seconds)
        for seed in range(first + index * RUNS, first + (index + 1) * RUNS):
            for name, run, kept in table_runs(task, custom, policy, seed):
                reached[name] += run.success
                if kept is not None:
                    ordered[name] += run.success and kept
    print(f"The table: imitate took {longest:.1f} s at most")
    total = CUSTOMS * RUNS
    return [
        [name, str(total), share(count, total), share(ordered[name], total) if name in ordered else ""]
        for name, count in reached.items()
    ]


def kitchen_rows(runs: Path, first: int, jobs: int) -> Table:
    task = load_task("put-away-both")
    swap = {"sugar": "can", "can": "sugar"}
    plan = [(step.skill, *(swap.get(x, x) for x in step.args)) for step in find_plan(task, start_state(task, 0)) or ()]
    can_first, rows = tuple(str(task.step(step)) for step in plan), []
    for index, (name, shown, setup) in enumerate(KITCHENS):
        folder = runs / f"kitchen{'-disturbed' * shown.disturb}"
        policy, seconds = teach(
            task, [Settings(setup=shown, plan=can_first)] * DEMONSTRATIONS, SHOWN_SEED, folder, jobs
        )
        settings, out = Settings(setup=setup, policy=policy), runs / f"kitchen-{first}-{index}.json"
        results = evaluate(task, settings, episodes=KITCHEN_RUNS, seed=first, jobs=jobs, out=out)
        print(f"{name}: {len([*folder.glob('*.jsonl')])} traces, imitate took {seconds:.1f} s, {results.failures}")
        lowered = [[step for step in finished(run) if step.startswith("lower")] for run in results.runs if run.success]
        ordered = sum(steps[:1] == ["lower(can)"] for steps in lowered)
        rows.append([name, str(KITCHEN_RUNS), rate(results), share(ordered, KITCHEN_RUNS)])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=Path, default=Path("runs/imitation"), help="where traces and episodes are kept")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--seed", type=int, default=SEED, help="with another, nothing is published")
    options = parser.parse_args()
    rows = [*table_rows(options.runs, options.seed), *kitchen_rows(options.runs, options.seed, options.jobs)]
    page = DOCS / "results.md" if options.seed == SEED else None
    publish("imitation", [["Task", "Runs", "Goal reached", "And in the shown order"], *rows], page)


if __name__ == "__main__":
    main()
