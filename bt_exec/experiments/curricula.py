"""Finding the curriculum that `collect` or `train` was asked for."""

from __future__ import annotations

import importlib
import os
import sys
from pathlib import Path

from bt_exec import sims
from bt_exec.models.questions import Curriculum
from bt_exec.planning import TaskError
from bt_exec.planning.errors import unknown


def find_curriculum(name: str) -> Curriculum:
    """A built-in domain's, or `module:name` for one of the user's, which may be in the current directory."""
    if ":" not in name:
        known = sorted(path.parent.name for path in Path(sims.__file__).parent.glob("*/curriculum.py"))
        if name not in known:
            raise TaskError(f"{unknown('model', name, known)} (your own is named as module:curriculum)")
        return importlib.import_module(f"bt_exec.sims.{name}.curriculum").CURRICULUM
    module, _, attribute = name.partition(":")
    if os.getcwd() not in sys.path:
        sys.path.insert(0, os.getcwd())
    try:
        found = getattr(importlib.import_module(module), attribute, None)
    except (ImportError, SyntaxError, ValueError, TypeError) as error:
        raise TaskError(f"cannot import {module}: {error}") from None
    if not isinstance(found, Curriculum):
        raise TaskError(f"{module} has no Curriculum named '{attribute}'")
    return found
