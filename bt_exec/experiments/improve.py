"""Learning from experience. A domain that can has an `improving.py`."""

from __future__ import annotations

import importlib
import os
from pathlib import Path
from typing import TYPE_CHECKING

from bt_exec import domains
from bt_exec.planning import TaskError
from bt_exec.planning.errors import unknown
from bt_exec.planning.loading import builtin_domains
from bt_exec.threads import one_thread

if TYPE_CHECKING:
    from bt_exec.experience.improvement import Improvement

File = str | os.PathLike[str]


def improvable() -> list[str]:
    """The domains whose skills have a choice to learn."""
    return sorted(path.parent.name for path in Path(domains.__file__).parent.glob("*/improving.py"))


def improve(domain: str, experience: File, out: File, start: File | None = None) -> Improvement:
    """Fine-tune the shipped weights, or those in `start`, and write them to `out` only if they are better."""
    from bt_exec.experience import read_experience

    if (name := domain.lower()) not in (known := improvable()):
        unfit = f"no skill of {name} has a choice to learn; `improve` takes {', '.join(known)}"
        raise TaskError(unfit if name in builtin_domains() else unknown("domain", domain, known))
    if start is not None and not Path(start).is_dir():
        raise TaskError("--from names no folder", start)
    attempts, learner = read_experience(experience), importlib.import_module(f"bt_exec.domains.{name}.improving")
    with one_thread():
        return learner.improve(attempts, Path(out), None if start is None else Path(start))
