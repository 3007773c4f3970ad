"""How a run, or a plan, ended."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from bt_exec.runtime.events import Cause

Ending = Literal[
    "goal reached",
    "attempts spent",
    "no step can start",
    "plan ended short",
    "no plan",
    "cannot go on",
    "did not stop",
    "cancelled",
    "error",
]


class RunFailed(Exception):
    """Raised by `observe`, a predicate or a skill to end the run, for a reason that no retry or replan could mend."""


@dataclass(frozen=True)
class Verdict:
    ending: Ending
    reason: str
    cause: Cause | None = None


@dataclass(frozen=True)
class Result:
    """What `Executor.run` returns. It is true when the run succeeded."""

    success: bool
    reason: str
    """Why the run ended, in words that name the step or atom."""
    retries: int
    """Attempts after the first at a plan step, over all plans."""
    replans: int
    """Planning calls after the first for a goal, over all goals."""
    steps: list[str]
    """Every attempt started, in order."""
    unconfirmed: list[str]
    """Goal atoms that were believed at the end, but not seen."""
    ending: Ending
    """The kind of `reason`, for counting failures by cause."""

    def __bool__(self) -> bool:
        return self.success
