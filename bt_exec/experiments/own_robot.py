"""`--robot module:factory`: a user's own bindings, in place of a simulated world."""

from __future__ import annotations

import importlib
import inspect
import os
import sys
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from bt_exec import Executor
from bt_exec.planning import Task, TaskError
from bt_exec.planning.errors import did_you_mean, unknown

RATE = 30.0  # ticks a second on the wall clock, which would otherwise take a whole core
_FLAGS = ("strategy", "max_retries", "max_replans")


def load_bindings(name: str, task: Task, seed: int) -> dict[str, Any]:
    """Call the factory, and check that it gave keyword arguments for `Executor`, and perhaps a `rate` for `run`.

    It is passed the task unless it takes no arguments, and the seed if it has a parameter called `seed`.
    """
    factory = _import(name)
    try:
        parameters = dict(inspect.signature(factory).parameters)
        keywords = {"seed": seed} if parameters.pop("seed", None) else {}
        if "task" in parameters and parameters["task"].kind is not inspect.Parameter.POSITIONAL_ONLY:
            bindings = factory(task=task, **keywords)
        else:
            bindings = factory(task, **keywords) if parameters else factory(**keywords)
    except TaskError:
        raise
    except Exception as error:
        raise TaskError(f"--robot {name}: the factory raised {_describe(error)}") from error
    if not isinstance(bindings, Mapping):
        raise TaskError(
            f"--robot {name}: the factory must return a dict of Executor's keyword arguments "
            f"(observe, predicates, skills ...), not {type(bindings).__name__}"
        )
    accepted = {key: value for key, value in inspect.signature(Executor).parameters.items() if key != "task"}
    for key in bindings:
        if key in _FLAGS:
            raise TaskError(f"--robot {name}: the factory may not set {key}; use --{key.replace('_', '-')}")
        if key not in accepted and key != "rate":
            raise TaskError(f"--robot {name}: the factory gave an {unknown('key', str(key), [*accepted, 'rate'])}")
    for key, parameter in accepted.items():
        if parameter.default is parameter.empty and key not in bindings:
            raise TaskError(f"--robot {name}: the factory gave no {key!r}")
    return {"rate": None if "clock" in bindings else RATE, **bindings}


def _import(name: str) -> Callable[..., Any]:
    source, _, attribute = name.rpartition(":")
    if not source or not attribute:
        raise TaskError(f"--robot takes module:factory or file.py:factory, such as my_robot:connect, not {name!r}")
    folder = os.getcwd()
    if source.endswith(".py"):
        if not Path(source).is_file():
            raise TaskError(f"--robot {name}: no such file: {source}")
        folder, source = str(Path(source).resolve().parent), Path(source).stem
    if folder not in sys.path:
        sys.path.insert(0, folder)
    try:
        found: Any = importlib.import_module(source)
    except Exception as error:
        raise TaskError(f"--robot {name}: cannot import {source}: {_describe(error)}") from error
    for part in attribute.split("."):
        if not hasattr(found, part):
            public = [each for each in dir(found) if not each.startswith("_")]
            raise TaskError(f"--robot {name}: {source} has no {attribute}{did_you_mean(part, public)}")
        found = getattr(found, part)
    if not callable(found):
        raise TaskError(f"--robot {name}: {attribute} is not a function")
    return found


def _describe(error: Exception) -> str:
    """The exception in one line, with the last place in the user's code that it passed."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    places = [f" ({frame.filename}:{frame.lineno})" for frame in frames if "importlib" not in frame.filename]
    return f"{type(error).__name__}: {error}{places[-1] if places else ''}"
