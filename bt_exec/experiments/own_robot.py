"""`--robot module:factory`: a user's own bindings, in place of a simulated world."""

from __future__ import annotations

import inspect
import logging
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from bt_exec import Executor
from bt_exec.factories import describe, import_factory
from bt_exec.planning import Task, TaskError
from bt_exec.planning.errors import unknown

RATE = 30.0  # ticks a second on the wall clock, which would otherwise take a whole core
_FLAGS = ("strategy", "max_retries", "max_replans")


def load_bindings(name: str, task: Task, seed: int, explore: bool = False) -> dict[str, Any]:
    """Call the factory, and check that it gave keyword arguments for `Executor`, and perhaps a `rate` for `run`.

    It is passed the task unless it takes no arguments, and `seed` and `explore` if it has parameters so called.
    """
    factory = _import(name)
    try:
        parameters = dict(inspect.signature(factory).parameters)
        keywords = {key: value for key, value in (("seed", seed), ("explore", explore)) if parameters.pop(key, None)}
        if explore and "explore" not in keywords:
            cause = "--explore changes nothing, since the factory has no parameter called explore"
            logging.getLogger("bt_exec").warning("--robot %s: %s", name, cause)
        if "task" in parameters and parameters["task"].kind is not inspect.Parameter.POSITIONAL_ONLY:
            bindings = factory(task=task, **keywords)
        else:
            bindings = factory(task, **keywords) if parameters else factory(**keywords)
    except TaskError:
        raise
    except Exception as error:
        raise TaskError(f"--robot {name}: the factory raised {describe(error)}") from error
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
    return import_factory(name, Path.cwd(), lambda cause: TaskError(f"--robot {name}: {cause}"))
