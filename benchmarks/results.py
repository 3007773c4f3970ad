"""The success rates of docs/results.md in our own worlds, and their plot: `python -m benchmarks.results`.

Episodes are kept in --runs, so the command carries on after it is killed. Delete that folder when the code changes.
"""

from __future__ import annotations

import argparse
import re
import statistics
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal

from benchmarks.scenes import varied_task
from bt_exec import load_task
from bt_exec.experiments.episode import Episode, Settings, run_episode
from bt_exec.experiments.evaluate import CHAIN, evaluate
from bt_exec.experiments.pool import map_jobs
from bt_exec.experiments.results import Results, read_results, wilson, write_results
from bt_exec.files import write_atomic
from bt_exec.sims import Setup

SEED = 4_700_000
DOCS = Path(__file__).parent.parent / "docs"
BUDGETS = {"No recovery": (0, 0), "Retries": (5, 0), "Retries and replanning": (5, 5)}
PAPER = {"stack": (91.6, 95.6, 98.0), "reorder": (84.0, 89.2, 96.0), "reorder --no-reset": (83.2, 84.8, 93.2)}
HEADLINES = {  # episodes, and the published figure
    "blocks": {
        **{name: (50, f"{figures[-1]}%") for name, figures in PAPER.items()},
        "recover": (25, ""),
        "stack --noise harsh": (25, "80%, on hardware"),
        "stack --disturb": (25, ""),
        "stack --noise harsh --disturb": (25, ""),
        "varied scenes": (25, ""),
    },
    "kitchen": {
        "open-drawer": (25, "70%"),
        "put-away": (25, "85 to 90%"),
        "put-away-both": (25, "shown once"),
        "put-away-both --disturb": (25, "85%, for a moved object in a pick"),
        "put-away --noise harsh": (25, ""),
    },
}
HARD = ("stack --noise harsh", "stack --disturb", "stack --noise harsh --disturb")
SWAPPED = {"blocks": HARD, "kitchen": ("put-away-both --disturb", "put-away --noise harsh")}

Table = list[list[str]]


@dataclass(frozen=True)
class Cell:
    """One figure: a task with its flags, as on the command line, and how it is run."""

    command: str
    episodes: int
    strategy: Literal["reactive", "backtrack"] = "reactive"
    budgets: tuple[int, int] = (5, 5)
    predicates: Literal["learned", "oracle"] = "learned"
    skills: Literal["learned", "expert"] = "learned"

    def measure(self, folder: Path, jobs: int) -> Results:
        """Run what is not yet in the folder."""
        words = (self.command, self.strategy, *map(str, self.budgets), self.predicates, self.skills)
        out, reset = folder / f"{re.sub(r'[ -]+', '-', ' '.join(words))}.json", "--no-reset" not in self.command
        if self.command == "varied scenes":
            return drawn(varied_task, Settings(), self.episodes, out, jobs)
        noise: Literal["harsh", "none"] = "harsh" if "harsh" in self.command else "none"
        setup = Setup(self.predicates, self.skills, noise, "--disturb" in self.command)
        task, settings = load_task(self.command.split()[0]), Settings(self.strategy, *self.budgets, setup)
        known = self._unchanged(folder, jobs, 1 if reset else CHAIN)
        results = evaluate(
            task, settings, episodes=self.episodes, seed=SEED, reset=reset, jobs=jobs, out=out, known=known
        )
        print(f"{out.stem}: {results.successes}/{results.episodes}", file=sys.stderr)
        return results

    def _unchanged(self, folder: Path, jobs: int, chain: int) -> list[Episode]:
        """Runs are deterministic, so those that never drew on a budget would go the same way without it."""
        if self.budgets == (5, 5):
            return []
        runs = replace(self, budgets=(5, 0) if self.budgets == (0, 0) else (5, 5)).measure(folder, jobs).runs
        chains = [runs[start : start + chain] for start in range(0, len(runs), chain)]
        within = [all(r.success and not r.replans and (self.budgets[0] or not r.retries) for r in c) for c in chains]
        return [run for same, runs in zip(within, chains, strict=True) if same for run in runs]


def drawn(text: Callable[[int], str], settings: Settings, episodes: int, out: Path, jobs: int) -> Results:
    """Episodes whose task file is written anew for each seed. Those already in `out` are not run again."""
    runs = {run.seed: run for run in read_results(out).runs} if out.exists() else {}
    files = {out.with_suffix("") / f"{seed}.yaml": seed for seed in range(SEED, SEED + episodes) if seed not in runs}
    for file, seed in files.items():
        write_atomic(file, text(seed))
    for _, run in map_jobs(partial(_episode, settings), files, workers=jobs):
        runs[run.seed] = run
        write_results(out, Results({"task": out.stem}, tuple(runs[seed] for seed in sorted(runs))))
    print(f"{out.stem}: {sum(run.success for run in runs.values())}/{len(runs)}", file=sys.stderr)
    return read_results(out)


def _episode(settings: Settings, file: Path) -> Episode:
    return run_episode(load_task(file), int(file.stem), settings)


def rate(results: Results) -> str:
    """A success rate with its Wilson interval, and any false successes."""
    false = f", **{results.false_successes} false**" if results.false_successes else ""
    return share(results.successes, results.episodes) + false


def share(successes: int, episodes: int) -> str:
    low, high = wilson(successes, episodes)
    return f"{successes / episodes:.1%} ({low * 100:.1f} to {high * 100:.1f})"


def headlines(domain: str, folder: Path, jobs: int) -> Table:
    rows = [["Task", "Episodes", "Success", "False successes", "Median time", "Failures by cause", "Published"]]
    for command, (episodes, published) in HEADLINES[domain].items():
        results = Cell(command, episodes).measure(folder, jobs)
        causes = ", ".join(f"{cause}: {count}" for cause, count in results.failures.items())
        seconds = statistics.median(run.sim_seconds for run in results.runs)
        name = command if command == "varied scenes" else f"`{command}`"
        rows.append(
            [name, str(episodes), rate(results), str(results.false_successes), f"{seconds:.0f} s", causes, published]
        )
    return rows


def recovery(folder: Path, jobs: int) -> dict[str, Table]:
    """The paper's ablation, for its tasks and then for harder ones, and the plot of both."""
    cells = {name: Cell(name, 50) for name in PAPER}
    cells |= {f"{name}\n{way}": Cell(name, 25, way) for name in HARD for way in ("reactive", "backtrack")}  # type: ignore[arg-type]
    found = {
        name: [replace(cell, budgets=budgets).measure(folder, jobs) for budgets in BUDGETS.values()]
        for name, cell in cells.items()
    }
    _plot(found, DOCS / "media" / "recovery.png")
    plain = [[f"`{name}`", *map(rate, found[name]), ", ".join(map(str, PAPER[name]))] for name in PAPER]
    hard = [
        [f"`{cell.command}`", cell.strategy, *map(rate, found[name])]
        for name, cell in cells.items()
        if name not in PAPER
    ]
    return {"recovery": [["Task", *BUDGETS, "Published"], *plain], "hard": [["Task", "Strategy", *BUDGETS], *hard]}


def sources(domain: str, folder: Path, jobs: int) -> Table:
    """Where the errors come from: each learned part in turn is swapped for the truth."""
    rows = [["Task", "Both learned", "Oracle predicates", "Expert skills"]]
    for command in SWAPPED[domain]:
        cells = [Cell(command, 25), Cell(command, 25, predicates="oracle"), Cell(command, 25, skills="expert")]
        found = [cell.measure(folder, jobs) for cell in cells]
        spent = [statistics.mean(run.retries + run.replans for run in results.runs) for results in found]
        rows.append([f"`{command}`", *(f"{rate(each)}; {mean:.1f}" for each, mean in zip(found, spent, strict=True))])
    return rows


def _plot(found: dict[str, list[Results]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.8), layout="constrained")
    axes = figure.subplots()
    for index, (label, colour) in enumerate(zip(BUDGETS, ("#c9d3e0", "#7fa3d6", "#2459a8"), strict=True)):
        cells = [results[index] for results in found.values()]
        rates = [100 * cell.successes / cell.episodes for cell in cells]
        spans = [[abs(100 * cell.interval[end] - at) for cell, at in zip(cells, rates, strict=True)] for end in (0, 1)]
        places = [place + 0.27 * (index - 1) for place in range(len(cells))]
        axes.bar(places, rates, 0.26, yerr=spans, color=colour, label=label, error_kw={"elinewidth": 0.8})
        axes.plot(places[:3], [figures[index] for figures in PAPER.values()], "D", color="#d9480f", markersize=4)
    axes.plot([], [], "D", color="#d9480f", markersize=4, label="Published, in another simulator")
    axes.set_xticks(range(len(found)), [name.replace(" --", "\n--") for name in found], fontsize=9)
    axes.set(ylabel="Success, %", ylim=(0, 102))
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(path, dpi=110)


def publish(name: str, table: Table, page: Path | None) -> None:
    """Print a table, and put it between its two markers on the page, if one is given."""
    text = "".join(f"| {' | '.join(row)} |\n" for row in (table[0], ["---"] * len(table[0]), *table[1:]))
    print(text, flush=True)
    marked = re.compile(f"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    if page is not None:
        write_atomic(page, marked.sub(lambda match: match[1] + text + match[2], page.read_text(encoding="utf-8")))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=Path, default=Path("runs/results"), help="where episodes are kept")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--only", choices=list(HEADLINES))
    options, page = parser.parse_args(), DOCS / "results.md"
    for domain in [options.only] if options.only else HEADLINES:
        publish(domain, headlines(domain, options.runs, options.jobs), page)
        for name, table in recovery(options.runs, options.jobs).items() if domain == "blocks" else ():
            publish(name, table, page)
        publish(f"{domain} sources", sources(domain, options.runs, options.jobs), page)


if __name__ == "__main__":
    main()
