"""Feed damaged task and plan files to the readers and the planner. Nothing but `TaskError` may escape.

python benchmarks/fuzz_readers.py yaml --seconds 600
python benchmarks/fuzz_readers.py pddl --seconds 600
python benchmarks/fuzz_readers.py plan --seconds 600
"""

from __future__ import annotations

import argparse
import itertools
import random
import re
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

from bt_exec.planning import TaskError, load_task, read_plan, solve, validate
from bt_exec.planning.pddl.export import to_pddl

TESTS = Path(__file__).parent.parent / "tests"
SAMPLES = {
    "yaml": [(TESTS / "samples/v1/domain.yaml", TESTS / "samples/v1/task.yaml")],
    "pddl": [
        (domain, domain.with_name("problem.pddl")) for domain in sorted(TESTS.glob("planning/files/*/domain.pddl"))
    ],
}
LOG = """Initial heuristic = 3.000
; Plan found with metric 74.002
0.000: (bask base)  [2.000]
2.001: (roll base crater)  [70.000]
72.002: (drill crater)  [2.000]

b (1.000 | 72.001);;;; Solution Found
0:\t(roll base crater)\t[70]
0:\t(bask base)\t[2]
7.1e+01: (DRILL CRATER) [D:1.00; C:1.00]
Search time: 0.01 s
"""
ODDITIES = [
    *"()[]{},:;-_?=<>*/+&!#|'\"\\\n\t\0",
    *["", "()", "not", "not ", "and", "or", "either", "forall", "when", "at start", "object", "?duration", "#t"],
    *[
        "0",
        "-1",
        "1e999",
        "nan",
        "007",
        "écrou",
        "齿轮",
        "İ",
        "\u2028",
        "\\ud800",
        "&a ",
        "*a",
        "<<",
        "---",
        "!!python/name:os",
    ],
]
_TOKEN = re.compile(r"[\w?-]+|\s+|.")
_GROUP = re.compile(r"\w*\((?:[^()]|\([^()]*\))*\)")


def damage(text: str, rng: random.Random) -> str:
    """One change: to a token, a word, a bracketed group or a line."""
    pattern = rng.choice([_TOKEN, _TOKEN, re.compile(r"[\w?-]+"), _GROUP, _GROUP, re.compile(r".*\n")])
    spans = list(pattern.finditer(text))
    if not spans:
        return text + rng.choice(ODDITIES)
    target, other, odd = rng.choice(spans), rng.choice(spans)[0], rng.choice(ODDITIES)
    new = rng.choice(["", other, other, f"{target[0]} {other}", odd, odd + target[0], f"(not {target[0]})"])
    return text[: target.start()] + new + text[target.end() :]


def attempt_plan(rng: random.Random, folder: Path) -> str:
    text = LOG
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        text = damage(text, rng)
    (folder / "plan").write_bytes(text.encode("utf-8", "replace"))
    try:
        read_plan(folder / "plan", load_task(TESTS / "planning/files/rover/problem.pddl"))
    except TaskError as error:
        assert str(error).isprintable(), "an error must be one printable line"
        return "refused"
    return "read"


def attempt(kind: str, seed: int, folder: Path) -> str:
    """Damage a plan, or a pair of files, and use it. Returns "refused", "read", "planned" or "no plan"."""
    rng = random.Random(seed)
    if kind == "plan":
        return attempt_plan(rng, folder)
    samples = rng.choice(SAMPLES[kind])
    texts = [sample.read_text("utf-8") for sample in samples]
    for _ in range(rng.choice([1, 1, 1, 2, 3, 8])):
        which = rng.randrange(2)
        texts[which] = damage(texts[which], rng)
    for sample, text in zip(samples, texts, strict=True):
        data = text.encode(rng.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]), "replace")
        (folder / sample.name).write_bytes(data[: rng.randrange(len(data) + 1)] if rng.random() < 0.02 else data)
    try:
        task = load_task(folder / samples[1].name)
        if kind == "yaml":
            to_pddl(task)
            task.with_goal([damage(damage("not at(cog, _)", rng), rng)] if rng.random() < 0.3 else [])
        steps = solve(task, time_limit=0.2).steps
    except TaskError as error:
        assert str(error).isprintable(), "an error must be one printable line"
        return "refused"
    if steps is None:
        return "no plan"
    validate(task, [step.pddl for step in steps])
    return "planned"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kind", choices=[*SAMPLES, "plan"])
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=0, help="the first of the seeds")
    options = parser.parse_args()
    outcomes: Counter[str] = Counter()
    end = time.monotonic() + options.seconds
    with tempfile.TemporaryDirectory() as folder:
        for seed in itertools.takewhile(lambda _: time.monotonic() < end, itertools.count(options.seed)):
            try:
                outcomes[attempt(options.kind, seed, Path(folder))] += 1
            except Exception:
                outcomes["ESCAPED"] += 1
                print(f"seed {seed}\n{traceback.format_exc(limit=-3)}", flush=True)
    print(f"{outcomes.total():,} files in {time.process_time():.0f} s of CPU: {dict(outcomes)}")
    sys.exit(outcomes["ESCAPED"] > 0)


if __name__ == "__main__":
    main()
