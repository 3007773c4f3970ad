"""What tracing adds to an episode, and how long a trace of 100,000 ticks takes to open.

python benchmarks/tracing.py [--task stack] [--predicates oracle] [--skills expert] [--repeats 7]

Episodes run on one thread, and are timed in CPU seconds. Opening is `bt-exec view --out` in a new process, and then
headless Chromium up to its first drawn frame, on the wall clock.
"""

import argparse
import contextlib
import functools
import io
import itertools
import random
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from playwright.sync_api import sync_playwright

from bt_exec import Executor, load_task
from bt_exec.experiments.episode import Settings, run_episode
from bt_exec.sims import Setup
from bt_exec.viewer import watch

TICKS = 100_000
PARTS = 50
DOMAIN = """
name: sorting
types: [part]
predicates: {holding: [part], sorted: [part], powered: []}
skills:
  pick:
    parameters: {p: part}
    preconditions: [not holding(_)]
    run_conditions: [powered]
    effects: [holding(p)]
  place:
    parameters: {p: part}
    preconditions: [holding(p)]
    run_conditions: [powered]
    effects: [sorted(p), not holding(p)]
"""


def overhead(task_name: str, setup: Setup, repeats: int, folder: Path) -> None:
    """Each seed is run with and without a trace, in alternating order."""
    task, settings, trace = load_task(task_name), Settings(setup=setup), folder / "episode.jsonl"

    def cost(seed: int, path: Path | None) -> float:
        spent: list[float] = []

        @contextlib.contextmanager
        def timed(*arguments):
            started = time.process_time()
            with contextlib.redirect_stderr(io.StringIO()), watch(*arguments, trace=path, terminal=False) as watching:
                yield watching
            spent.append(time.process_time() - started)

        run_episode(task, seed, settings, timed)
        return spent[0]

    cost(0, trace)  # imports and compilation are paid once
    plain, ratios, sizes = [], [], []
    for seed in range(repeats):
        costs = {path: cost(seed, path) for path in ([None, trace] if seed % 2 else [trace, None])}
        plain.append(costs[None])
        ratios.append(costs[trace] / costs[None])
        sizes.append(trace.stat().st_size)
    print(
        f"{task_name}, {setup.predicates} predicates, {setup.skills} skills: {median(plain):.2f} s an episode. "
        f"Traced: {median(ratios):.3f} times that ({min(ratios):.3f} to {max(ratios):.3f}), "
        f"in {median(sizes) / 1e6:.2f} MB"
    )


class SlowSkill:
    def __init__(self, effect):
        self._effect = effect

    def start(self, observation, part):
        self._part, self._left = part, TICKS // (2 * PARTS)

    def step(self, observation):
        self._left -= 1

    def done(self, observation):
        return not self._left

    def stop(self):
        self._effect(self._part)


def record_long_run(folder: Path) -> Path:
    """A plan of 100 steps at 30 Hz, with a probability that changes on every tick, so that none can be left out."""
    parts = [f"part{number}" for number in range(PARTS)]
    (folder / "domain.yaml").write_text(DOMAIN)
    goal = ", ".join(f"sorted({part})" for part in parts)
    (folder / "long.yaml").write_text(
        f"domain: domain.yaml\nobjects: {{part: [{', '.join(parts)}]}}\ninit: [powered]\ngoal: [{goal}]"
    )
    held, done, ticks, draw = set(), set(), itertools.count(), random.Random(0)
    tick = 0

    def observe():
        nonlocal tick
        tick = next(ticks)

    Executor(
        load_task(folder / "long.yaml"),
        observe=observe,
        predicates={
            "holding": lambda _, part: part in held - done,
            "sorted": lambda _, part: part in done,
            "powered": lambda _: 0.8 + 0.1 * (tick % 2) + 0.08 * draw.random(),
        },
        skills={"pick": SlowSkill(held.add), "place": SlowSkill(done.add)},
        planner=lambda *_: [f"{skill}({part})" for part in parts for skill in ("pick", "place")],
        strategy="backtrack",
        clock=lambda: tick / 30,
        trace=folder / "long.jsonl",
    ).run()
    return folder / "long.jsonl"


def opening(repeats: int, folder: Path) -> None:
    trace, html = record_long_run(folder), folder / "long.html"
    ticks = trace.read_text().count('"type":"tick"')
    view = [sys.executable, "-m", "bt_exec", "view", trace, "--out", html]

    def wall(work) -> float:
        started = time.perf_counter()
        work()
        return time.perf_counter() - started

    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])

        def load(page) -> None:
            page.goto(html.as_uri())
            page.wait_for_function("document.querySelector('.belief .value:not(:empty)')")

        writing = median(wall(lambda: subprocess.run(view, check=True, capture_output=True)) for _ in range(repeats))
        loads = []
        for _ in range(repeats):
            with contextlib.closing(browser.new_page(viewport={"width": 1440, "height": 900})) as page:
                loads.append(wall(functools.partial(load, page)))
    print(
        f"{ticks} recorded ticks, {trace.stat().st_size / 1e6:.1f} MB: {writing:.2f} s to write the page, "
        f"and {median(loads):.2f} s for Chromium to draw it"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--task", default="stack")
    parser.add_argument("--predicates", choices=["learned", "oracle"], default="learned")
    parser.add_argument("--skills", choices=["learned", "expert"], default="learned")
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument("--only", choices=["overhead", "opening"])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if arguments.only != "opening":
            overhead(arguments.task, Setup(arguments.predicates, arguments.skills), arguments.repeats, Path(folder))
        if arguments.only != "overhead":
            opening(arguments.repeats, Path(folder))


if __name__ == "__main__":
    main()
