"""One function over many jobs: in this process, on worker processes, or on a Ray cluster."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Generator, Iterable
from typing import TypeVar

from bt_exec.threads import one_thread

Job = TypeVar("Job")
Result = TypeVar("Result")

MOST_BY_DEFAULT = 8  # Each worker may take a gigabyte.


def map_jobs(
    function: Callable[[Job], Result], jobs: Iterable[Job], *, workers: int | None = None, ray: str | None = None
) -> Generator[tuple[Job, Result], None, None]:
    """Yield each job once, with its result, in the order in which they finish.

    `function` and the jobs are pickled, and should name no file: see `Folder`. The function is sent once to each
    worker, so bind large arguments to it with `functools.partial`. A job whose worker dies is run again, and an
    exception from a job is raised here. Jobs are drawn only as workers become free. Closing the generator stops the
    workers.

    `ray` is the address of a cluster. `workers` defaults to all of its cores, or else to this machine's, up to
    `MOST_BY_DEFAULT`. One worker is this process.
    """
    if workers is not None and workers < 1:
        raise ValueError(f"workers must be at least 1, not {workers}")
    jobs = iter(jobs)
    first = list(itertools.islice(jobs, 1))
    if not first:
        return
    jobs = itertools.chain(first, jobs)
    if ray is not None:
        from bt_exec.experiments.cluster import on_cluster

        yield from on_cluster(function, jobs, ray, workers)
    elif (workers := workers or min(_cores(), MOST_BY_DEFAULT)) > 1:
        from bt_exec.experiments.processes import on_processes

        yield from on_processes(function, jobs, workers)
    else:
        with one_thread():
            for job in jobs:
                yield job, function(job)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
