"""What a tick costs: against stock py_trees, as plans grow, and over a million ticks. One thread.

    python benchmarks/ticks.py [--ticks 1000000]

Two shapes of plan are measured. In "chain", each step needs only the one before it. In "errands", the goal needs the
work of every step, so the step halfway has one regressed condition to watch for each step of the plan but its own.
"""

from __future__ import annotations

import argparse
import gc
import itertools
import statistics
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import py_trees
from py_trees.common import Status

from bt_exec import Atom, Executor, Task, load_task
from bt_exec.planning import Literal
from bt_exec.planning.conditions import conjuncts
from bt_exec.sims import Setup, open_world
from bt_exec.trees.build import STRATEGIES
from bt_exec.trees.regression import regress

DOMAINS = {
    "chain": """
name: chain
types: [spot]
predicates: {at: [spot], next: [spot, spot]}
skills:
  go:
    parameters: {a: spot, b: spot}
    preconditions: [at(a), next(a, b)]
    effects: [at(b), not at(a)]
""",
    "errands": """
name: errands
types: [spot]
predicates: {waiting: [spot], served: [spot]}
skills:
  serve:
    parameters: {s: spot}
    preconditions: [waiting(s)]
    effects: [served(s), not waiting(s)]
""",
}
REPEATS = 9
TICKS_A_REPEAT = 200


def make_task(shape: str, length: int) -> tuple[Task, list[str]]:
    if shape == "chain":
        init, goal = ["at(s0)", *(f"next(s{i}, s{i + 1})" for i in range(length))], [f"at(s{length})"]
        plan = [f"go(s{i}, s{i + 1})" for i in range(length)]
    else:
        init, goal, plan = ([f"{name}(s{i})" for i in range(length)] for name in ("waiting", "served", "serve"))
    spots = ", ".join(f"s{i}" for i in range(length + 1))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "domain.yaml").write_text(DOMAINS[shape])
        text = f"domain: domain.yaml\nobjects: {{spot: [{spots}]}}\ninit: {init}\ngoal: {goal}\n"
        Path(folder, "task.yaml").write_text(text)
        return load_task(Path(folder, "task.yaml")), plan


class Endless:
    """A skill that costs nothing and never terminates."""

    def start(self, observation: object, *objects: str) -> None:
        self.objects = objects

    def step(self, observation: object) -> None: ...

    def done(self, observation: object) -> bool:
        return False

    def stop(self) -> None: ...


class Scene:
    """A task, and the world as it is before its plan and halfway through it."""

    def __init__(self, shape: str, length: int) -> None:
        self.task, self.plan = make_task(shape, length)
        self.halfway = self.task.init
        for text in self.plan[: length // 2]:
            self.halfway = self.task.step(text).outcome(self.task.facts(self.halfway)).apply(self.halfway)
        self.expected = self.task.step(self.plan[length // 2])
        self.predicates = {
            name: lambda state, *objects, name=name: (name, objects) in state for name in self.task.domain.changed
        }

    def ours(self) -> Executor:
        """An executor that has validated and compiled the plan, and started the step halfway through it."""
        states, skill = iter([self.task.init]), Endless()
        executor = Executor(
            self.task,
            observe=lambda: next(states, self.halfway),
            predicates=self.predicates,
            skills=dict.fromkeys(self.task.domain.skills, skill),
            plan=self.plan,
            clock=lambda: 0.0,
        )
        executor.tick(), executor.tick()
        assert skill.objects == self.expected.args
        return executor

    def stock(self) -> py_trees.behaviour.Behaviour:
        """A Selector of Sequences with the same conditions and predicates, the step nearest the goal first."""
        steps = [self.task.step(text) for text in self.plan]
        needs = regress(self.task, steps, self.task.init, constant=self.task.domain.static)
        sequences = []
        for index, step in enumerate(steps):
            # What was made true last comes first, so that a step that cannot start fails as early as it can.
            regressed = [need.leaf for need in needs.across(index)][::-1]
            literals = [*conjuncts(step.condition), *regressed]
            atoms = [each.atom for each in literals if isinstance(each, Literal)]
            checks = [Check(atom, self) for atom in atoms if atom.predicate in self.predicates]
            action = py_trees.behaviours.Running(str(step))
            sequences.append(py_trees.composites.Sequence(str(step), memory=False, children=[*checks, action]))
        root = py_trees.composites.Selector("plan", memory=False, children=sequences[::-1])
        root.tick_once()
        assert root.tip().name == str(self.expected)
        return root


class Check(py_trees.behaviour.Behaviour):
    def __init__(self, atom: Atom, scene: Scene) -> None:
        super().__init__(str(atom))
        self.predicate, self.objects, self.state = scene.predicates[atom.predicate], atom.args, scene.halfway

    def update(self) -> Status:
        return Status.SUCCESS if self.predicate(self.state, *self.objects) else Status.FAILURE


def durations(work: Callable[[], object], count: int) -> list[float]:
    """Microseconds of this thread's processor time, so that other programs do not count."""
    spent = []
    for _ in range(count):
        began = time.thread_time_ns()
        work()
        spent.append((time.thread_time_ns() - began) / 1000)
    return spent


def against_stock(scene: Scene) -> None:
    ticks = {"bt-exec": scene.ours().tick, "stock": scene.stock().tick_once}
    spent: dict[str, list[float]] = {name: [] for name in ticks}
    for _ in range(REPEATS):
        for name, tick in ticks.items():
            spent[name] += durations(tick, TICKS_A_REPEAT)
    for name, times in spent.items():
        tail = statistics.quantiles(times, n=100)[98]
        print(f"  tick, 100 steps, {name:8} median {statistics.median(times):7.1f} us, 99th percentile {tail:7.1f} us")
    print(f"  {statistics.median(spent['stock']) / statistics.median(spent['bt-exec']):.1f} times faster")


def growth(small: Scene, large: Scene) -> None:
    figures: dict[str, list[list[float]]] = {"compile, ms": [[], []], "tick, us": [[], []], "peak memory, kB": [[], []]}
    for _ in range(REPEATS):
        for size, scene in enumerate((small, large)):
            gc.collect()
            figures["compile, ms"][size] += [spent / 1000 for spent in durations(scene.ours, 1)]
            figures["tick, us"][size] += durations(scene.ours().tick, TICKS_A_REPEAT)
    for size, scene in enumerate((small, large)):
        gc.collect()
        tracemalloc.start()
        scene.ours().tick()
        figures["peak memory, kB"][size].append(tracemalloc.get_traced_memory()[1] / 1000)
        tracemalloc.stop()
    for name, both in figures.items():
        few, many = map(statistics.median, both)
        print(f"  {name:16} 100 steps {few:7.1f}, 1,000 steps {many:7.1f}: {many / few:.1f} times")


def whole_runs(shape: str, strategy: str) -> None:
    """In the symbolic world, from checking the plan to the verdict. A step takes six ticks."""
    spent, asked = {60: list[float](), 600: list[float]()}, dict[int, int]()
    for length in [*spent] * 5:
        task, plan = make_task(shape, length)
        bindings = open_world(task, 0, Setup()).bindings()
        spent[length] += durations(lambda: Executor(task, **bindings, plan=plan, strategy=strategy).run(), 1)  # noqa: B023
        if length not in asked:
            asked[length] = questions(task, plan, strategy)
    few, many = map(statistics.median, spent.values())
    print(
        f"  a whole run, {strategy}: 60 steps {few / 1000:.0f} ms, 600 steps {many / 1000:.0f} ms: "
        f"{many / few:.1f} times, with {asked[600] / asked[60]:.0f} times the calls of predicates"
    )


def questions(task: Task, plan: list[str], strategy: str) -> int:
    bindings, calls = dict(open_world(task, 0, Setup()).bindings()), itertools.count()
    bindings["predicates"] = {
        name: lambda *arguments, ask=ask: (next(calls), ask(*arguments))[1]
        for name, ask in bindings["predicates"].items()
    }
    assert Executor(task, **bindings, plan=plan, strategy=strategy).run().success
    return next(calls)


def endurance(ticks: int) -> None:
    executor = Scene("chain", 100).ours()
    executor.listen(lambda event: None)
    blocks = []
    for count in (1000, ticks):
        for _ in range(count):
            executor.tick()
        gc.collect()
        blocks.append(sys.getallocatedblocks())
    print(f"{ticks:,} more ticks, with a listener: from {blocks[0]:,} allocated blocks to {blocks[1]:,}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--ticks", type=int, default=1_000_000, help="how many to run when watching memory")
    ticks = parser.parse_args().ticks
    for shape in DOMAINS:
        print(shape)
        small = Scene(shape, 100)
        against_stock(small)
        growth(small, Scene(shape, 1000))
        for strategy in STRATEGIES:
            whole_runs(shape, strategy)
    endurance(ticks)


if __name__ == "__main__":
    main()
