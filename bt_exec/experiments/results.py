"""The results of many episodes, and the file that keeps them."""

from __future__ import annotations

import json
import math
import os
import typing
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import NormalDist
from typing import Any

from bt_exec.experiments.episode import Episode
from bt_exec.files import write_atomic
from bt_exec.planning import TaskError

FORMAT = "bt-exec results"
VERSION = 1


def wilson(successes: int, episodes: int) -> tuple[float, float]:
    """Wilson's 95% interval for the chance of success."""
    if episodes == 0:
        return 0.0, 1.0
    z = NormalDist().inv_cdf(0.975)
    middle = (successes + z * z / 2) / (episodes + z * z)
    half = z * math.sqrt(successes * (episodes - successes) / episodes + z * z / 4) / (episodes + z * z)
    return 0.0 if successes == 0 else middle - half, 1.0 if successes == episodes else middle + half


@dataclass(frozen=True)
class Results:
    """Episodes in the order of their seeds, and the settings that they share."""

    settings: Mapping[str, Any]
    runs: tuple[Episode, ...]

    @property
    def episodes(self) -> int:
        return len(self.runs)

    @property
    def successes(self) -> int:
        return sum(run.success for run in self.runs)

    @property
    def false_successes(self) -> int:
        """Episodes that the tree believed done and the judge did not."""
        return sum(run.believed and not run.success for run in self.runs)

    @property
    def interval(self) -> tuple[float, float]:
        return wilson(self.successes, self.episodes)

    @property
    def failures(self) -> dict[str, int]:
        """How many episodes failed for each cause, the commonest first."""
        return dict(Counter(str(run.cause) for run in self.runs if not run.success).most_common())

    def to_json(self) -> dict[str, Any]:
        """The object of `bt-exec eval --json`, and of a results file."""
        return {
            "format": FORMAT,
            "version": VERSION,
            "settings": dict(self.settings),
            "episodes": self.episodes,
            "successes": self.successes,
            "false_successes": self.false_successes,
            "interval": list(self.interval),
            "failures": self.failures,
            "runs": [vars(run) for run in self.runs],
        }


def write_results(path: str | os.PathLike[str], results: Results) -> None:
    """Write one JSON object, with a line for each episode so that grep and diff are of use."""
    summary = results.to_json()
    runs = ",\n".join(f"  {json.dumps(run)}" for run in summary.pop("runs"))
    head = "".join(f" {json.dumps(key)}: {json.dumps(value)},\n" for key, value in summary.items())
    write_atomic(path, f'{{\n{head} "runs": [\n{runs}\n ]\n}}\n')


def read_results(path: str | os.PathLike[str]) -> Results:
    """Open a results file. Its totals are counted again from its episodes."""
    try:
        stored = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise TaskError(error.strerror or "cannot be read", path) from None
    except json.JSONDecodeError as error:
        raise TaskError(f"not a results file, or a damaged one: {error.msg}", path, error.lineno) from None
    except (ValueError, RecursionError):
        raise TaskError("not a results file: it is not JSON in Unicode", path) from None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT or type(stored.get("version")) is not int:
        raise TaskError("not a results file of `bt-exec eval`", path)
    if stored["version"] > VERSION:
        raise TaskError(f"results of version {stored['version']} need a newer bt-exec; this one reads {VERSION}", path)
    if not isinstance(stored.get("settings"), dict) or not isinstance(stored.get("runs"), list):
        raise TaskError("the results file is damaged: it needs both settings and runs", path)
    kinds = typing.get_type_hints(Episode)
    runs: dict[int, Episode] = {}
    for number, run in enumerate(stored["runs"], 1):
        # The first release wrote neither of these.
        run = {"final_joints": [], "timeline": []} | run if isinstance(run, dict) else run
        for key, kind in kinds.items():
            if not isinstance(run, dict) or key not in run or not _is_a(run[key], kind):
                raise TaskError(f"the results file is damaged: run {number} has no valid {key!r}", path)
        if run["seed"] in runs:
            raise TaskError(f"the results file is damaged: seed {run['seed']} is there twice", path)
        runs[run["seed"]] = Episode(**{key: run[key] for key in kinds})
    return Results(stored["settings"], tuple(runs[seed] for seed in sorted(runs)))


def _is_a(value: Any, kind: Any) -> bool:
    container, parts = typing.get_origin(kind), typing.get_args(kind)
    if container in (list, dict):
        return type(value) is container and all(
            _is_a(item, parts[-1]) for item in (value.values() if container is dict else value)
        )
    if kind is float:
        return type(value) in (int, float) and abs(value) < 1e300
    return type(value) in (parts or (kind,))
