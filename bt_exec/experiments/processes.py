"""Worker processes, each with a pipe of its own.

The standard pools will not do: when one worker is killed, `multiprocessing.Pool` waits for ever and
`ProcessPoolExecutor` fails every other job too.
"""

from __future__ import annotations

import contextlib
import itertools
import multiprocessing
import os
import pickle
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from typing import Any

from bt_exec.experiments.outcome import LIVES, Outcome, WorkerLostError
from bt_exec.interrupts import HANG_UPS
from bt_exec.threads import WORKER, environment

GRACE = 10.0  # seconds that a worker has to stop its skill before it is killed


class _Worker:
    def __init__(self, function: bytes) -> None:
        # A fork would inherit the driver's thread pools and simulator in the middle of whatever they were doing.
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        # Closing this interrupts the worker. `terminate()` will not do: on Windows it kills, and no skill is stopped.
        lifeline, self.lifeline = context.Pipe(duplex=False)
        self.process = context.Process(target=_serve, args=(far_end, lifeline))
        self.function: bytes | None = function
        self.job: Any = None
        self.deaths = 0
        with environment(WORKER), _ctrl_c_held():
            self.process.start()
        far_end.close()
        lifeline.close()

    def give(self, job: Any, deaths: int) -> None:
        self.job, self.deaths = job, deaths
        with contextlib.suppress(ConnectionError):  # The death shows when the pipe is read.
            self.pipe.send((self.function, job))
        self.function = None

    def stop(self) -> None:
        self.pipe.close()
        self.process.join(GRACE)
        self.process.kill()
        self.process.join()
        self.lifeline.close()


def on_processes(function: Callable[[Any], Any], jobs: Iterator[Any], count: int) -> Iterator[tuple[Any, Any]]:
    """`map_jobs` on up to `count` processes."""
    pickled = pickle.dumps(function)
    waiting: deque[tuple[Any, int]] = deque()
    idle: list[_Worker] = []
    busy: dict[Any, _Worker] = {}
    try:
        while True:
            waiting.extend((job, 0) for job in itertools.islice(jobs, count - len(busy) - len(waiting)))
            while waiting:
                worker = idle.pop() if idle else _Worker(pickled)
                busy[worker.pipe] = worker
                worker.give(*waiting.popleft())
            if not busy:
                return
            for pipe in wait(list(busy)):
                worker = busy[pipe]
                try:
                    outcome = worker.pipe.recv()
                except (EOFError, OSError):
                    busy.pop(pipe).stop()
                    if worker.deaths + 1 == LIVES:
                        raise WorkerLostError(worker.job) from None
                    waiting.append((worker.job, worker.deaths + 1))
                else:
                    idle.append(busy.pop(pipe))
                    yield worker.job, outcome.unwrap()
    finally:
        for worker in busy.values():
            worker.lifeline.close()
        for worker in (*idle, *busy.values()):
            worker.stop()


@contextlib.contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """A new process inherits the mask, so a Ctrl-C while it is still importing cannot make it print a traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # The first process would start it, and that lifts the mask.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(pipe: Connection, lifeline: Connection) -> None:
    # Ctrl-C and a hang-up reach the whole group. The driver hears them, and then drops each worker's lifeline.
    for number in (signal.SIGINT, *HANG_UPS):
        signal.signal(number, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(EOFError, ConnectionError, KeyboardInterrupt):
        threading.Thread(target=_end_with, args=(lifeline,), daemon=True).start()
        try:
            pickled, job = pipe.recv()
            function = pickle.loads(pickled)
            while True:
                pipe.send(Outcome.of(function, job))
                _, job = pipe.recv()
        except (ImportError, AttributeError, TypeError, pickle.PickleError) as error:
            pipe.send(Outcome.failure(error))
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _end_with(lifeline: Connection) -> None:
    """It closes when the driver drops it, or dies."""
    with contextlib.suppress(EOFError, OSError):
        lifeline.recv()
    if hasattr(signal, "pthread_kill"):
        os.kill(os.getpid(), signal.SIGTERM)
    else:  # On Windows `os.kill` kills too. This runs the handler, though it cuts no system call short.
        signal.raise_signal(signal.SIGTERM)
