"""Steps side by side: makespans against Kairos's, failures, the cost of a tick, and planning in the background.

    python -m benchmarks.parallel makespans FOLDER [--episodes 100]
    python -m benchmarks.parallel ticks|background

Each sub-folder of FOLDER holds a domain.pddl and a problem.pddl.
"""

from __future__ import annotations

import argparse
import statistics
import tempfile
import time
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import kairos

from benchmarks.ticks import Endless, durations
from bt_exec import Executor, PerAttempt, Task, TaskError, load_task
from bt_exec.experiments.episode import Episode, Settings, run_episode
from bt_exec.planning import State, find_plan
from bt_exec.planning.scheduler import solve_parallel
from bt_exec.runtime.events import TickStarted
from bt_exec.sims import Setup, open_world

FIRST_SEED = 4_000_000
FLEET = """
name: fleet
types: [rover, spot]
predicates: {at: [rover, spot], next: [spot, spot]}
skills:
  go:
    parameters: {r: rover, a: spot, b: spot}
    preconditions: [at(r, a)]
    run_conditions: [next(a, b)]
    effects: [at(r, b), not at(r, a)]
    uses: [r]
"""
# With one peg too many there is no plan, and no planner finds that out in ten seconds.
PEGS = """
name: pegs
types: [peg, hole]
predicates: {loose: [peg], empty: [hole], seated: [peg]}
skills:
  seat:
    parameters: {p: peg, h: hole}
    preconditions: [loose(p), empty(h)]
    effects: [seated(p), not loose(p), not empty(h)]
"""


def task_of(domain: str, objects: dict[str, list[str]], init: list[str], goal: list[str]) -> Task:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "domain.yaml").write_text(domain)
        Path(folder, "task.yaml").write_text(f"domain: domain.yaml\nobjects: {objects}\ninit: {init}\ngoal: {goal}\n")
        return load_task(Path(folder, "task.yaml"))


def makespans(folder: Path, episodes: int) -> None:
    print("| Problem | Kairos | Plan | Run | Goal reached | Seconds | One at a time: goal reached | Seconds |")
    for path in sorted(folder.glob("*/problem.pddl")):
        task, problem = load_task(path), kairos.load_problem(path, kairos.load_domain(path.with_name("domain.pddl")))

        def judged(lines: Iterable[str], problem: kairos.Problem = problem) -> str:
            report = kairos.validate(problem, kairos.parse_plan("\n".join(lines)))
            return f"{report.makespan:.1f}" if report.valid else "invalid"

        theirs = [plan.makespan() for plan in kairos.Planner().plans(problem, timeout=3, threads=1)]
        steps = solve_parallel(task).steps or []
        timeline = run_episode(task, FIRST_SEED, Settings(setup=Setup(parallel=True))).timeline
        run = (f"{e['start']}: {task.step(e['step']).pddl} [{e['end'] - e['start']:.6f}]" for e in timeline)
        cells = [f"{min(theirs):.1f}", judged(step.line for step in steps), judged(run)]
        cells += [cell for parallel in (True, False) for cell in with_failures(task, episodes, parallel)]
        print(f"| {path.parent.name} | {' | '.join(cells)} |", flush=True)


def with_failures(task: Task, episodes: int, parallel: bool) -> tuple[str, str]:
    """One at a time, a skill takes a second in the symbolic world, so such a run is charged its attempts' durations."""

    def seconds(episode: Episode) -> float:
        if parallel:
            return max(each["end"] for each in episode.timeline)
        return sum(task.step(step).span.usual(task.facts().number) for step in episode.steps)

    settings = Settings(setup=Setup(parallel=parallel, fail_rate=0.2))
    if not parallel:  # planned once, and not for each episode
        settings = replace(settings, plan=tuple(map(str, find_plan(task) or ())))
    try:
        runs = [run_episode(task, seed, settings) for seed in range(FIRST_SEED, FIRST_SEED + episodes)]
    except TaskError:
        return "Refused", ""
    reached = [run for run in runs if run.success]
    return f"{len(reached)} of {episodes}", f"{statistics.fmean(map(seconds, reached)):.1f}" if reached else ""


def fleet(rovers: int, steps: int = 200) -> Executor:
    """Every rover has started its first step."""
    names, length = [f"r{number}" for number in range(rovers)], steps // rovers
    init = [*(f"at({name}, s0)" for name in names), *(f"next(s{i}, s{i + 1})" for i in range(length))]
    objects = {"rover": names, "spot": [f"s{i}" for i in range(length + 1)]}
    task = task_of(FLEET, objects, init, [f"at({name}, s{length})" for name in names])
    executor = Executor(
        task,
        observe=lambda: task.init,
        predicates={name: lambda state, *args, name=name: (name, args) in state for name in task.domain.predicates},
        skills={"go": PerAttempt(Endless)},
        plan=[f"go({name}, s{i}, s{i + 1})" for name in names for i in range(length)],
        clock=lambda: 0.0,
        parallel=True,
    )
    print(
        f"{rovers:2} running: the first three ticks take",
        *(f"{us / 1000:.1f}" for us in durations(executor.tick, 3)),
        "ms",
    )
    return executor


def ticks() -> None:
    executors, spent = {rovers: fleet(rovers) for rovers in (1, 20)}, {1: list[float](), 20: list[float]()}
    for _ in range(9):
        for rovers, executor in executors.items():
            spent[rovers] += durations(executor.tick, 200)
    for rovers, times in spent.items():
        tail = statistics.quantiles(times, n=100)[98]
        print(f"{rovers:2} running: median {statistics.median(times):.0f} us, 99th percentile {tail:.0f} us")
    print(f"{statistics.median(spent[20]) / statistics.median(spent[1]):.1f} times (target: 20 at most, and 1 ms)")


def busy(task: Task, state: State) -> None:
    """A user's planner that holds the GIL whenever it can."""
    end = time.monotonic() + 10
    while time.monotonic() < end:
        pass


def background() -> None:
    """Tick at 100 Hz through nine seconds of a planning call, and then cancel."""
    pegs, holes = [f"p{i}" for i in range(25)], [f"h{i}" for i in range(24)]
    init = [*(f"loose({peg})" for peg in pegs), *(f"empty({hole})" for hole in holes)]
    task = task_of(PEGS, {"peg": pegs, "hole": holes}, init, [f"seated({peg})" for peg in pegs])
    for name, planner in (("the built-in planner", None), ("a busy Python planner", busy)):
        bindings = {**open_world(task, 0, Setup()).bindings(), "clock": time.monotonic}
        executor, heard = Executor(task, **bindings, planner=planner, plan_in_background=True), list[float]()
        executor.listen(lambda event, heard=heard: isinstance(event, TickStarted) and heard.append(event.time))
        future = executor.start(rate=100)
        time.sleep(9)
        asked = time.monotonic()
        executor.cancel()
        result, waited = future.result(), time.monotonic() - asked
        assert not result.steps and not result.replans, "the planning call ended too soon"
        gaps = [1000 * (later - earlier) for earlier, later in pairwise(heard)]
        print(
            f"{name}: ticks {statistics.median(gaps):.1f} ms apart, {max(gaps):.1f} at most;",
            f"cancel took {1000 * waited:.1f} ms",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=["makespans", "ticks", "background"])
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--episodes", type=int, default=100)
    options = parser.parse_args()
    if options.part == "ticks":
        ticks()
    elif options.part == "background":
        background()
    elif options.folder is None:
        parser.error("makespans needs a folder")
    else:
        makespans(options.folder, options.episodes)


if __name__ == "__main__":
    main()
