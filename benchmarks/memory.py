"""Memory over 500 episodes of `clear-table` in one process: `python -m benchmarks.memory`.

They are those of benchmarks.tidy's row, so run this first. Episodes that are in --runs already would prove nothing.
"""

from __future__ import annotations

import argparse
import resource
from dataclasses import replace
from pathlib import Path

from benchmarks.results import DOCS, publish
from benchmarks.tidy import CLEAR_TABLE, measure

STAGES = (50, 100, 200, 300, 400, 500)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=Path, default=Path("runs/results"), help="where episodes are kept")
    folder, peaks = parser.parse_args().runs, []
    if CLEAR_TABLE.file(folder).exists():
        parser.error(f"remove {CLEAR_TABLE.file(folder)} first")
    for count in STAGES:
        measure(replace(CLEAR_TABLE, episodes=count), folder, jobs=1)
        peaks.append(f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f}")
        print(f"{peaks[-1]} MB", flush=True)
    publish("memory", [["Episodes", *map(str, STAGES)], ["Peak, MB", *peaks]], DOCS / "speed.md")


if __name__ == "__main__":
    main()
