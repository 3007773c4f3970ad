"""What `improve` makes of experience in changed worlds, for docs/results.md: `python -m benchmarks.experience`.

Like benchmarks.results, it carries on after a kill.
"""

from __future__ import annotations

import argparse
import json
import sys
import time
from dataclasses import dataclass, replace
from pathlib import Path
from random import Random

import yaml

from benchmarks.results import DOCS, Table, publish, rate
from bt_exec import load_task
from bt_exec.domains.tidy import improving
from bt_exec.experience import Attempt, read_experience
from bt_exec.experiments.episode import Settings
from bt_exec.experiments.evaluate import evaluate
from bt_exec.experiments.results import Results
from bt_exec.files import write_atomic
from bt_exec.planning import Task, builtin_tasks
from bt_exec.sims import Setup
from bt_exec.threads import one_thread

WORLDS = {
    "Short fingers": "noise: {fingers_short_mm: 20}",
    "Fingers off centre": "noise: {fingers_aside_mm: 22}",
    "Slippery items": "scene: {friction: 0.06}",
    "Unchanged": "",
}
STAGES = (50, 100, 300)  # episodes of experience
PRACTICE_SEED, SEED, EPISODES = 10_000, 4_500_000, 200


@dataclass(frozen=True)
class Study:
    """One world: practice with the shipped weights, `improve`, and first attempts on other seeds."""

    name: str
    runs: Path
    jobs: int

    @property
    def folder(self) -> Path:
        return self.runs / self.name.lower().replace(" ", "-")

    def task(self) -> Task:
        pick = yaml.safe_load(builtin_tasks()["pick"].read_text(encoding="utf-8"))
        write_atomic(path := self.folder / "pick.yaml", yaml.safe_dump(pick) + WORLDS[self.name])
        return load_task(path)

    def practise(self, episodes: int) -> list[Attempt]:
        """The attempts of the first so many episodes. Each stage adds a folder."""
        attempts = []
        for first, end in zip((0, *STAGES), STAGES[: STAGES.index(episodes) + 1], strict=False):
            kept = self.folder / "experience" / str(end)
            settings = Settings(max_retries=2, max_replans=0, setup=Setup(explore=True), experience=kept)
            seeds = {"episodes": end - first, "seed": PRACTICE_SEED + first}
            evaluate(self.task(), settings, **seeds, jobs=self.jobs, out=kept.with_suffix(".json"))
            attempts += read_experience(kept)
        return attempts

    def improve(self, episodes: int, shuffled: bool = False) -> Path | None:
        """The new weights, if any were written."""
        out = self.folder / f"{'shuffled' if shuffled else 'after'}-{episodes}"
        if not (record := out / "improve.json").exists():
            attempts, began = self.practise(episodes), time.monotonic()
            with one_thread():
                found = improving.improve(_shuffled(attempts) if shuffled else attempts, out, None)
            seconds = round(time.monotonic() - began)
            write_atomic(record, json.dumps({"seconds": seconds, "found": repr(found)}))
            print(f"{self.name}, {out.name}, in {seconds} s: {found}", file=sys.stderr)
        return out if any(out.glob("*.safetensors")) else None

    def first_attempts(self, weights: Path | None) -> Results:
        settings = Settings(max_retries=0, max_replans=0, setup=Setup(weights=weights))
        out = (weights or self.folder) / "first-attempts.json"
        results = evaluate(self.task(), settings, episodes=EPISODES, seed=SEED, jobs=self.jobs, out=out)
        print(f"{out}: {results.successes}/{results.episodes}", file=sys.stderr)
        return results

    def curve(self) -> dict[int, Results]:
        return {0: self.first_attempts(None)} | {each: self.first_attempts(self.improve(each)) for each in STAGES}

    def row(self) -> list[str]:
        before, after, control = (
            self.first_attempts(weights) if index == 0 or weights else None
            for index, weights in enumerate((None, self.improve(STAGES[-1]), self.improve(STAGES[-1], shuffled=True)))
        )
        assert before
        failures = " to ".join(str(each.episodes - each.successes) for each in (before, after or before))
        cells = [rate(each) if each else "No weights written" for each in (before, after, control)]
        return [self.name, WORLDS[self.name] and f"`{WORLDS[self.name]}`", *cells[:2], failures, cells[2]]


def _shuffled(attempts: list[Attempt]) -> list[Attempt]:
    """Each grasp has the outcome of another."""
    picks = [each for each in attempts if each.step.startswith("pick")]
    others = Random(0).sample(picks, len(picks))
    return [replace(each, outcome=other.outcome) for each, other in zip(picks, others, strict=True)]


def _plot(curves: dict[str, dict[int, Results]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 3.8), layout="constrained")
    axes = figure.subplots()
    for (name, curve), colour in zip(curves.items(), ("#2459a8", "#2b8a3e", "#d9480f", "#6c757d"), strict=True):
        rates = [100 * each.successes / each.episodes for each in curve.values()]
        low, high = ([100 * each.interval[end] for each in curve.values()] for end in (0, 1))
        axes.plot(list(curve), rates, "o-", color=colour, label=name, markersize=4)
        axes.fill_between(list(curve), low, high, color=colour, alpha=0.12, linewidth=0)
    axes.set(xlabel="Episodes of experience", ylabel="Success at the first attempt, %", ylim=(None, 100))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower right", frameon=False)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=Path, default=Path("runs/experience"), help="where episodes are kept")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--only", choices=list(WORLDS), help="print this world's row, and publish nothing")
    options = parser.parse_args()
    studies = [Study(name, options.runs, options.jobs) for name in WORLDS if options.only in (None, name)]
    table: Table = [["World", "Set by", "Before", "After", f"Failures in {EPISODES}", "Outcomes shuffled"]]
    table += [study.row() for study in studies]
    curves = {study.name: study.curve() for study in studies}
    if options.only:
        print(" | ".join(table[1]))
    else:
        publish("experience", table, DOCS / "results.md")
        _plot(curves, DOCS / "media" / "experience.png")


if __name__ == "__main__":
    main()
