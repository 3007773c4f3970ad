"""Feed damaged files to a reader, from which nothing but `TaskError` may escape: `python -m benchmarks.fuzz arm`."""

from __future__ import annotations

import argparse
import itertools
import logging
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

from benchmarks.fuzz.readers import READERS, attempt
from bt_exec.threads import one_thread


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reader", choices=list(READERS))
    parser.add_argument("--minutes", type=float, default=10, help="on the wall clock")
    parser.add_argument("--seed", type=int, default=0, help="the first of the seeds")
    options, outcomes, seen = parser.parse_args(), Counter[str](), set[str]()
    logging.disable()
    end = time.monotonic() + 60 * options.minutes
    with tempfile.TemporaryDirectory() as folder, one_thread():
        for seed in itertools.takewhile(lambda _: time.monotonic() < end, itertools.count(options.seed)):
            try:
                outcomes[attempt(options.reader, seed, Path(folder))] += 1
            except Exception as error:
                outcomes["ESCAPED"] += 1
                if (where := "".join(traceback.format_tb(error.__traceback__))) not in seen:
                    seen.add(where)
                    print(f"seed {seed}\n{traceback.format_exc(limit=-4)}", flush=True)
    print(f"{options.reader}: {outcomes.total():,} files in {time.process_time():.0f} s of CPU: {dict(outcomes)}")
    sys.exit(outcomes["ESCAPED"] > 0)


if __name__ == "__main__":
    main()
