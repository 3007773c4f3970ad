"""Jobs on a Ray cluster. Its nodes need bt-exec installed, and nothing else of the driver's."""

from __future__ import annotations

import functools
import itertools
import logging
import pickle
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from typing import Any

from bt_exec.experiments.outcome import LIVES, Outcome, WorkerLostError
from bt_exec.planning import TaskError
from bt_exec.threads import WORKER, environment


def on_cluster(
    function: Callable[[Any], Any], jobs: Iterator[Any], address: str, most: int | None
) -> Iterator[tuple[Any, Any]]:
    """`map_jobs` on the cluster at `address`. A connection that the caller has already made is used, and left open."""
    try:
        import ray
    except ImportError:
        raise TaskError("--ray needs Ray: install the extra with `pip install '.[ray]'`") from None

    connected = ray.is_initialized()
    if not connected:
        _connect(ray, address)
    running: dict[Any, Any] = {}
    try:
        work = ray.remote(num_cpus=1, max_retries=LIVES - 1, runtime_env={"env_vars": WORKER})(_work)
        shared = ray.put(pickle.dumps(function))
        while True:
            # Twice the cores keeps them all busy, and few finished results wait in the cluster's memory.
            room = (most or max(2, 2 * int(ray.cluster_resources().get("CPU", 0)))) - len(running)
            running |= {work.remote(shared, job): job for job in itertools.islice(jobs, max(room, 0))}
            if not running:
                return
            for reference in ray.wait(list(running), timeout=5)[0]:
                job = running.pop(reference)
                try:
                    outcome = ray.get(reference)
                except ray.exceptions.WorkerCrashedError:
                    raise WorkerLostError(job) from None
                except ray.exceptions.RayError as error:
                    cause = str(error).strip().splitlines()[-1]
                    raise OSError(f"Ray could not run a job; is bt-exec installed on every node? {cause}") from None
                yield job, outcome.unwrap()
    finally:
        if connected:
            for reference in running:
                ray.cancel(reference, force=True)
        else:
            ray.shutdown()


def _connect(ray: Any, address: str) -> None:
    if address != "auto":
        host, _, port = address.removeprefix("ray://").rpartition(":")
        if not host or not port.isdecimal() or not 0 < int(port) < 65536:
            raise TaskError(f"--ray takes the HOST:PORT of a cluster's head, or auto, not {address!r}")
        try:  # Ray itself would go on trying for minutes.
            socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
        except (OSError, UnicodeError) as error:
            raise TaskError(f"no Ray cluster at {address}: {getattr(error, 'strerror', None) or error}") from None
    on_sigterm = signal.getsignal(signal.SIGTERM)
    try:
        with environment({"RAY_USAGE_STATS_ENABLED": "0"}):
            ray.init(address, logging_level=logging.ERROR, log_to_driver=False)
    except (ConnectionError, RuntimeError, ValueError) as error:
        raise TaskError(f"cannot join the Ray cluster at {address}: {error}") from None
    if threading.current_thread() is threading.main_thread() and on_sigterm is not None:
        signal.signal(signal.SIGTERM, on_sigterm)  # Ray has replaced it with one that exits with status 15.


def _work(function: bytes, job: Any) -> Outcome:
    return Outcome.of(_load(function), job)


@functools.lru_cache(maxsize=1)
def _load(function: bytes) -> Callable[[Any], Any]:
    return pickle.loads(function)
