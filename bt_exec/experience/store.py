"""Experience on disk: a folder for each run, and in it a .json for each attempt, with an .npz if it has arrays.

Every file is written whole, and no two runs share one. So a kill spoils nothing, and writers need no lock.
"""

from __future__ import annotations

import io
import json
import logging
import os
import re
import secrets
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np

from bt_exec.files import check_writable, write_atomic
from bt_exec.planning import TaskError
from bt_exec.robot.observation import Array

FORMAT, VERSION = "bt-exec experience", 1

Outcome = Literal["worked", "failed", "undone", "unseen", "interrupted"]

_NAME = re.compile(r"attempt-\d+\.json")
_KINDS: dict[str, Any] = {"str": str, "Outcome": str, "int": int, "float": int | float, "bool": bool}


@dataclass(frozen=True)
class Attempt:
    """One attempt at a step, as the tree knew it."""

    task: str
    domain: str
    step: str
    number: int  # among the attempts at this step of this plan, from 1
    start: float  # seconds from the start of the run
    end: float
    ended: str  # as in a trace: "done", "timeout", "preempted" and so on
    detail: str
    outcome: Outcome
    effects: Mapping[str, bool | None]  # whether each was last seen to hold; None if it was never seen
    has_arrays: bool
    path: Path = field(compare=False)  # of its .json; the attempts of one run share a folder

    def arrays(self) -> dict[str, Array]:
        """What it saw and chose. It is empty if the robot gave no `Observation`, and the skill no `Choice`."""
        if not self.has_arrays:
            return {}
        path = self.path.with_suffix(".npz")
        try:
            with path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
                return {name: np.asarray(file[name]) for name in file.files}
        except FileNotFoundError:
            raise TaskError(f"it is missing, and {self.path.name} needs it", path) from None
        except Exception:  # zipfile, zlib and numpy each have several kinds
            raise TaskError("it is damaged, or not an .npz file", path) from None


def new_run(folder: Path) -> Path:
    """A name that no other writer has. Names sort by time."""
    return folder / f"{time.strftime('%Y%m%d-%H%M%S', time.gmtime())}-{secrets.token_hex(6)}"


def attempt_path(run: Path, index: int) -> Path:
    """Where a run's attempt belongs."""
    return run / f"attempt-{index:04}.json"


def check_folder(folder: Path) -> None:
    """Refuse now a folder that could not be written, since a run on a robot cannot be had again."""
    try:
        check_writable(attempt_path(new_run(folder), 1))
    except OSError as error:
        raise TaskError(f"experience cannot be kept here: {error.strerror}", folder) from None


def write_attempt(attempt: Attempt, arrays: Mapping[str, Array]) -> None:
    """The arrays come first, so that a record never lacks them. With none, only the record is written, or again."""
    if arrays:
        np.savez_compressed(buffer := io.BytesIO(), **arrays)  # type: ignore[arg-type]
        write_atomic(attempt.path.with_suffix(".npz"), buffer.getvalue())
    record = {name: value for name, value in vars(attempt).items() if name != "path"}
    write_atomic(attempt.path, json.dumps({"format": FORMAT, "version": VERSION, **record}, indent=1) + "\n")


def read_experience(folder: str | os.PathLike[str]) -> list[Attempt]:
    """Every attempt at any depth under a folder, run by run. A damaged one is left out, with a warning."""
    if not (folder := Path(folder)).is_dir():
        raise TaskError("there is no such folder; `run` and `eval` make one with --experience", folder)
    attempts = []
    for path in sorted(path for path in folder.rglob("attempt-*.json") if _NAME.fullmatch(path.name)):
        try:
            attempts.append(_read(path))
        except _Newer as error:
            raise TaskError(error.cause, path) from None
        except TaskError as error:
            leave_out(error)
    return attempts


def leave_out(error: TaskError) -> None:
    """One bad file is not worth the rest."""
    logging.getLogger("bt_exec").warning("%s; this attempt is left out", error)


class _Newer(TaskError):
    """No damage, so it is not passed over."""


def _read(path: Path) -> Attempt:
    try:
        record = json.loads(path.read_bytes())
    except json.JSONDecodeError as error:
        raise TaskError(f"it is not JSON: {re.sub('( starting)? at$', '', error.msg)}", path, error.lineno) from None
    except (OSError, ValueError, RecursionError) as error:
        raise TaskError(f"it cannot be read: {getattr(error, 'strerror', None) or 'it is not JSON'}", path) from None
    if not isinstance(record, dict) or record.get("format") != FORMAT or type(record.get("version")) is not int:
        raise TaskError("it is not a record of bt-exec's experience", path)
    if record["version"] > VERSION:
        raise _Newer(f"experience of version {record['version']} needs a newer bt-exec; this one reads {VERSION}")
    kinds = {each.name: _KINDS.get(str(each.type), dict) for each in fields(Attempt) if each.name != "path"}
    if wrong := [name for name, kind in kinds.items() if not isinstance(record.get(name), kind)]:
        raise TaskError(f"'{wrong[0]}' is missing, or of the wrong kind", path)
    if record["outcome"] not in get_args(Outcome):
        raise TaskError(f"the outcome '{record['outcome']}' is none of: {', '.join(get_args(Outcome))}", path)
    return Attempt(**{name: record[name] for name in kinds}, path=path)
