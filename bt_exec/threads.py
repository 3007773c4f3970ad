"""One thread for each worker: the networks are too small to gain from more, and sums then round alike everywhere."""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Iterator, Mapping

LIBRARIES = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1")
# numba refuses a change of this setting once its threads exist, so only new processes get it.
WORKER = {**LIBRARIES, "NUMBA_NUM_THREADS": "1"}


@contextlib.contextmanager
def environment(variables: Mapping[str, str]) -> Iterator[None]:
    """Set environment variables for a while, for the libraries that load and the processes that start meanwhile."""
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Hold torch and BLAS to one thread in this process. A library first loaded inside stays at one."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(environment(LIBRARIES))
        if torch := sys.modules.get("torch"):
            stack.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(1)
        if "numpy" in sys.modules:
            from threadpoolctl import threadpool_limits

            stack.enter_context(threadpool_limits(1))
        yield
