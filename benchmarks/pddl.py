"""Plan every PDDL problem under a folder, and compare with LAMA where the folder has an `optimal.tsv`.

Each sub-folder holds a `domain.pddl` and its problems. `optimal.tsv` has the columns domain, problem and lama_length.

    python benchmarks/pddl.py FOLDER [--without-kairos] [--only TEXT]
"""

from __future__ import annotations

import argparse
import csv
import sys
import time
from pathlib import Path

from bt_exec.planning import TaskError, load_task, solve, validate

LONGEST_AGAINST_LAMA = 1.25


def lama_lengths(folder: Path) -> dict[str, int]:
    table = folder / "optimal.tsv"
    rows = csv.DictReader(table.read_text().splitlines(), delimiter="\t") if table.exists() else ()
    return {f"{row['domain']}/{row['problem']}": int(row["lama_length"]) for row in rows}


def measure(problem: Path, lama: int | None) -> tuple[bool, str]:
    wall, cpu = time.perf_counter(), time.process_time()
    try:
        task = load_task(problem)
        solution = solve(task)
    except TaskError as error:
        return False, str(error)
    timing = f"{time.perf_counter() - wall:6.2f} s  {time.process_time() - cpu:6.2f} s of CPU"
    if solution.steps is None:
        return False, f"{timing}  {solution.reason}"
    length = len(validate(task, solution.steps))
    against = "" if lama is None else f"  {length / lama:.2f} of LAMA's {lama}"
    met = lama is None or length <= LONGEST_AGAINST_LAMA * lama
    return met, f"{timing}  {length:4} steps{against}{'  optimal' * solution.optimal}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--without-kairos", action="store_true")
    parser.add_argument("--only", default="", help="only problems whose path holds this text")
    options = parser.parse_args()
    if options.without_kairos:
        sys.modules["kairos"] = None  # type: ignore[assignment]
    lengths = lama_lengths(options.folder)
    results = []
    for problem in sorted(options.folder.glob("*/*.pddl")):
        name = problem.relative_to(options.folder).as_posix()
        if problem.name != "domain.pddl" and options.only in name:
            met, line = measure(problem, lengths.get(name))
            results.append(met)
            print(f"{name:28} {'ok  ' if met else 'MISS'} {line}", flush=True)
    print(f"{sum(results)} of {len(results)} solved, none longer than {LONGEST_AGAINST_LAMA} times LAMA's plan")


if __name__ == "__main__":
    main()
