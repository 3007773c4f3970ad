"""A user's own function, named in a flag or a file as `module:name` or `file.py:name`."""

from __future__ import annotations

import importlib
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bt_exec.planning import TaskError
from bt_exec.planning.errors import did_you_mean


def import_factory(name: str, folder: Path, error: Callable[[str], TaskError]) -> Callable[..., Any]:
    """Modules and files are looked for in `folder` first. `error` says where the name was given."""
    source, _, attribute = name.rpartition(":")
    if source.endswith(".py"):
        if not (folder / source).is_file():
            raise error(f"no such file: {source}")
        folder, source = (folder / source).resolve().parent, Path(source).stem
    if str(folder) not in sys.path:
        sys.path.insert(0, str(folder))
    try:
        found: Any = importlib.import_module(source)
    except Exception as raised:
        raise error(f"cannot import {source}: {describe(raised)}") from raised
    for part in attribute.split("."):
        if not hasattr(found, part):
            public = [each for each in dir(found) if not each.startswith("_")]
            raise error(f"{source} has no {attribute}{did_you_mean(part, public)}")
        found = getattr(found, part)
    if not callable(found):
        raise error(f"{attribute} is not a function")
    return found


def describe(error: Exception) -> str:
    """The exception in one line, with the last place in the user's code that it passed."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    places = [f" ({frame.filename}:{frame.lineno})" for frame in frames if "importlib" not in frame.filename]
    return f"{type(error).__name__}: {error}{places[-1] if places else ''}"
