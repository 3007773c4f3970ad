"""Reading a user's demonstrations, of either kind."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from bt_exec.imitation.lessons import Demonstration
from bt_exec.imitation.plans import read_shown_plan
from bt_exec.imitation.store import FILE
from bt_exec.imitation.traces import read_shown_trace
from bt_exec.planning import State, Task, TaskError

Paths = Iterable[str | os.PathLike[str]] | str | os.PathLike[str]

_BEFORE_TEXT = b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n"  # byte order marks, the zeros of UTF-16, and white space


class Refused(TaskError):
    """It reads as the first of `errors`, which has one for each demonstration that is no good."""

    errors: tuple[TaskError, ...] = ()


def read_demonstrations(task: Task, paths: Paths, start: State) -> list[Demonstration]:
    """All of them or none, since a policy that quietly lacks some is not the one that was asked for."""
    read, errors = [], []
    for path in _files([paths] if isinstance(paths, str | os.PathLike) else paths):
        try:
            if path.is_dir():
                raise TaskError("this folder holds no file, and folders in it are not read", path)
            read.append((read_shown_trace if _is_trace(path) else read_shown_plan)(path, task, start))
        except TaskError as error:
            errors.append(error)
    if errors:
        refused = Refused(errors[0].cause, errors[0].file, errors[0].line)
        refused.errors = tuple(errors)
        for other in errors[1:]:
            refused.add_note(str(other))
        raise refused
    if not read:
        raise TaskError("there is no demonstration to learn from")
    return read


def _files(paths: Iterable[str | os.PathLike[str]]) -> Iterator[Path]:
    """A folder stands for the files in it. One that has none is left for the reader to refuse."""
    for path in map(Path, paths):
        inside = sorted(path.iterdir()) if path.is_dir() else []
        yield from [file for file in inside if file.is_file() and file.name != FILE and file.name[0] != "."] or [path]


def _is_trace(path: Path) -> bool:
    """By its name or its first letter. A pipe can be read only once, so it goes by its name alone."""
    if path.suffix.lower() != ".jsonl" and path.is_file():
        with contextlib.suppress(OSError), path.open("rb") as file:
            return file.read(4096).lstrip(_BEFORE_TEXT).startswith(b"{")
    return path.suffix.lower() == ".jsonl"
