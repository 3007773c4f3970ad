"""Feed damaged traces to the reader and the page writer, from which only TaskError may escape.

python -m benchmarks.fuzz_traces --minutes 10
"""

import argparse
import random
import tempfile
import time
from pathlib import Path

from tests.viewer.mutations import mutate, opens

SAMPLE = Path(__file__).parents[1] / "tests" / "samples" / "v1" / "trace.jsonl"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    draw, sample = random.Random(arguments.seed), SAMPLE.read_bytes()
    path = Path(tempfile.mkdtemp(prefix="fuzz-")) / "trace.jsonl"
    print(f"If anything escapes, its input is left in {path}", flush=True)
    tried = opened = 0
    end = time.monotonic() + 60 * arguments.minutes
    while time.monotonic() < end:
        path.write_bytes(mutate(sample, draw))
        opened += opens(path)
        tried += 1
    path.unlink()
    path.parent.rmdir()
    print(f"{tried} traces in {time.process_time():.0f} s of CPU: {opened} opened, the rest raised TaskError")


if __name__ == "__main__":
    main()
