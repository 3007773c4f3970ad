"""How quickly a plan arrives: replanning `reorder` against one Fast Downward call, and `bt-exec plan` against torch.

    pip install up-fast-downward    # for this benchmark only
    python benchmarks/replanning.py [--scenes 20]

Times are processor seconds, a child process's included, so that a busy machine disturbs the ratios little.
"""

from __future__ import annotations

import argparse
import importlib.util
import random
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path

from bt_exec.planning import Atom, Task, find_plan, load_task, read_plan, validate
from bt_exec.planning.pddl.export import to_pddl
from bt_exec.sims import start_state
from bt_exec.trees.build import preview

SMALL_TASK = Path(__file__).parent.parent / "tests/samples/v1/task.yaml"


def seconds(job: Callable[[], object]) -> float:
    def used() -> float:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    start = used()
    job()
    return used() - start


def python(*arguments: object, folder: Path | None = None) -> None:
    subprocess.run([sys.executable, *map(str, arguments)], cwd=folder, check=True, capture_output=True)


def replan(task: Task, state: Iterable[Atom]) -> None:
    """Search, validate and compile the new tree."""
    steps = find_plan(task, state)
    assert steps is not None
    preview(task, steps, state=state)


def fast_downward(task: Task, state: Iterable[Atom], folder: Path) -> float:
    spec = importlib.util.find_spec("up_fast_downward")
    if spec is None or spec.origin is None:
        sys.exit("this benchmark needs Fast Downward: pip install up-fast-downward")
    driver = Path(spec.origin).with_name("downward") / "fast-downward.py"
    for name, text in zip(("domain.pddl", "problem.pddl"), to_pddl(task.with_init(state)), strict=True):
        (folder / name).write_text(text)
    taken = seconds(lambda: python(driver, "--alias", "lama-first", "domain.pddl", "problem.pddl", folder=folder))
    validate(task, read_plan(folder / "sas_plan", task), state)
    return taken


def eight_blocks(seed: int, folder: Path) -> float:
    """From random towers to others, with nothing cached."""
    rng = random.Random(seed)

    def towers() -> list[list[str]]:
        names = rng.sample([f"b{number}" for number in range(8)], 8)
        cuts = [0, *sorted(rng.sample(range(1, 8), rng.randrange(3))), 8]
        return [names[start:end] for start, end in pairwise(cuts)]

    def stacked(towers: list[list[str]]) -> list[str]:
        return [f"on({upper}, {lower})" for tower in towers for lower, upper in pairwise(tower)]

    start = towers()
    names = sorted(name for tower in start for name in tower)
    init = [*stacked(start), *(f"on_top({tower[-1]})" for tower in start)]
    init += [f"{predicate}({name})" for name in names for predicate in ("located", "in_workspace")]
    path = folder / "eight.yaml"
    path.write_text(f"domain: blocks\nobjects: {{block: {names}}}\ninit: {init}\ngoal: {stacked(towers())}")
    return seconds(lambda: validate(task := load_task(path), find_plan(task) or []))


def report(title: str, times: Sequence[float]) -> float:
    median = statistics.median(times)
    print(f"{title:48} median {median * 1000:8.2f} ms   worst {max(times) * 1000:8.2f} ms")
    return median


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--scenes", type=int, default=20)
    seeds = range(parser.parse_args().scenes)
    task = load_task("reorder")
    states = [start_state(task, seed) for seed in seeds]
    cold = [seconds(partial(replan, load_task("reorder"), state)) for state in states]
    report("reorder, first plan and tree, with grounding", cold)
    replan(task, start_state(task, len(seeds)))
    ours = report("reorder, replan and new tree", [seconds(partial(replan, task, state)) for state in states])
    with tempfile.TemporaryDirectory() as folder:
        theirs = report("reorder, Fast Downward", [fast_downward(task, state, Path(folder)) for state in states])
        print(f"  replanning is {theirs / ours:.0f} times faster (target: 30)")
        report("eight blocks, load and plan", [eight_blocks(seed, Path(folder)) for seed in seeds])
    torch = report("import torch", [seconds(partial(python, "-c", "import torch")) for _ in range(3)])
    for name, target in (("a small YAML task", SMALL_TASK), ("stack", "stack")):
        times = [seconds(partial(python, "-m", "bt_exec", "plan", target)) for _ in range(5)]
        print(f"  {report(f'bt-exec plan, {name}', times) / torch:.2f} of the import of torch (target: 0.4)")


if __name__ == "__main__":
    main()
