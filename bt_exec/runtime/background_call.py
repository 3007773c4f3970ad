"""A planning call that goes on while the tree is ticked."""

from __future__ import annotations

import os
import pickle
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from subprocess import PIPE, Popen

from bt_exec.planning import Solution, State, Task
from bt_exec.runtime.planner import Found, solve_here

_SERVE = f"from {__name__} import serve; serve()"


class BackgroundCall:
    """A user's planner runs on a thread. Ours gets a process, since its search would keep the GIL from ticks."""

    def __init__(self, plan: Callable[..., Found]) -> None:
        self._future: Future[Found] = Future()
        self._process: Popen[bytes] | None = None
        self._abandoned = False
        threading.Thread(target=self._work, args=(plan,), name="bt-exec planner", daemon=True).start()

    def result(self) -> Found | None:
        """None while it goes on. What the planner raised is raised here, on the thread that ticks."""
        return self._future.result() if self._future.done() else None

    def abandon(self) -> None:
        """A thread cannot be stopped, so a user's planner runs to its end, unheard."""
        self._abandoned = True
        if self._process is not None:
            self._process.kill()

    def _work(self, plan: Callable[..., Found]) -> None:
        try:
            self._future.set_result(plan(solver=self._solve_apart))
        except BaseException as error:
            self._future.set_exception(error)

    def _solve_apart(self, task: Task, state: State, parallel: bool, cautious: bool) -> Solution:
        if not sys.executable or getattr(sys, "frozen", False):  # there is no interpreter to start
            return solve_here(task, state, parallel, cautious)
        question = pickle.dumps((task, state, parallel, cautious))
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))}
        # In a session of its own, it does not hear the Ctrl-C that is meant for the run.
        command = [sys.executable, "-P", "-c", _SERVE]
        with Popen(command, stdin=PIPE, stdout=PIPE, stderr=PIPE, env=environment, start_new_session=True) as process:
            self._process = process
            if self._abandoned:
                process.kill()
            answer, complaint = process.communicate(question)
        if process.returncode:
            last = complaint.decode(errors="replace").strip().rpartition("\n")[2]
            raise RuntimeError(f"the planner's process ended with status {process.returncode}: {last or 'no message'}")
        if isinstance(solution := pickle.loads(answer), Exception):
            raise solution
        return solution


def serve() -> None:
    """The other process."""
    answer: Solution | Exception
    out = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing which a library prints can spoil the answer
    try:
        answer = solve_here(*pickle.load(sys.stdin.buffer))
    except Exception as error:
        answer = error
    with out:
        pickle.dump(answer, out)
