"""What comes back from a worker: a job's result, or the exception that it raised."""

from __future__ import annotations

import pickle
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

LIVES = 4  # A job that takes down this many workers is the cause of their deaths, and would go on for ever.


class WorkerLostError(OSError):
    """The same job has lost its worker `LIVES` times."""

    def __init__(self, job: object) -> None:
        super().__init__(f"{LIVES} workers died on the same job, {job!r:.200}; they may be running out of memory")


@dataclass(frozen=True)
class Outcome:
    result: Any = None
    error: Exception | None = None
    where: str = ""

    @classmethod
    def of(cls, function: Callable[[Any], Any], job: Any) -> Outcome:
        """Run a job in the worker."""
        try:
            return cls(function(job))
        except Exception as error:
            return cls.failure(error)

    @classmethod
    def failure(cls, error: Exception) -> Outcome:
        where = "".join(traceback.format_exception(error))
        try:
            return cls(error=pickle.loads(pickle.dumps(error)), where=where)
        except Exception:
            return cls(error=RuntimeError(f"{type(error).__name__}: {error}"), where=where)

    def unwrap(self) -> Any:
        """Return the result in the driver, or raise the exception there."""
        if self.error is not None:
            raise self.error from RuntimeError(f"in a worker:\n{self.where}")
        return self.result
