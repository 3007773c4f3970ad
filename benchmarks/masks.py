"""Episodes with found masks, for docs/results.md. Like benchmarks.results, it carries on after a kill.

python -m benchmarks.masks
.venv-robosuite/bin/python -m benchmarks.masks --robosuite
"""

from __future__ import annotations

import argparse
from pathlib import Path

from benchmarks.results import DOCS, publish
from benchmarks.tidy import COLUMNS, cells, measure
from benchmarks.transfer import Row
from bt_exec.sims import Setup

FOUND = Setup(masks="found")
OURS = [
    Row("`stack`", "stack", 100, FOUND),
    Row("`reorder`", "reorder", 50, FOUND),
    Row("`stack --noise harsh --disturb`", "stack", 100, Setup(noise="harsh", disturb=True, masks="found")),
    Row("`clear-table`", "clear-table", 50, FOUND),
    Row("`stack --arm xarm6`", "stack", 20, Setup(arm="xarm6", masks="found")),
    Row("`put-away-both`", "put-away-both", 20, FOUND),
]
ROBOSUITE = [
    Row(f"`robosuite-{name}`", f"robosuite-{name}", episodes, FOUND)
    for name, episodes in {"stack": 50, "lift": 50, "groceries": 20}.items()
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--runs", type=Path, default=Path("runs/results/found"), help="where episodes are kept")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--robosuite", action="store_true")
    options = parser.parse_args()
    name, rows = ("found in robosuite", ROBOSUITE) if options.robosuite else ("found", OURS)
    lines = ([row.label, *cells(measure(row, options.runs, options.jobs))] for row in rows)
    publish(name, [["Task", *COLUMNS], *lines], DOCS / "results.md")


if __name__ == "__main__":
    main()
