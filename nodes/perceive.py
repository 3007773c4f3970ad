"""The root: observes once a tick, serves requests, and stops the skill whatever goes wrong below it.

RUNNING until the run has its verdict, and then SUCCESS or FAILURE. Ticked after that, it starts afresh.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import suppress

from py_trees.behaviour import Behaviour
from py_trees.common import Status
from py_trees.decorators import Decorator

from bt_exec.nodes.fallback import Fallback
from bt_exec.nodes.node import FAILURE, INVALID, RUNNING, SUCCESS, Node
from bt_exec.planning import Task
from bt_exec.runtime.events import EndReason, Finished, GoalChanged, Paused, Resumed, RunStarted
from bt_exec.runtime.requests import Request
from bt_exec.runtime.result import Result, Verdict


class Perceive(Node, Decorator):
    kind = "decorator"

    def __init__(self, child: Fallback) -> None:
        super().__init__(child.context.task.name, child)
        self.context = child.context
        self.result: Result | None = None
        self.paused = False
        self._child = child
        self._first_task = child.context.task
        self._under_way = False
        self._owed = False  # a verdict reached between ticks, which a tick must return before another run begins
        self._lock = threading.RLock()
        self._busy = False
        self._thread: threading.Thread | None = None  # the one that ticked last
        self._visited: list[Behaviour] = []

    @property
    def finished(self) -> bool:
        """Whether a tick has returned the verdict, and no new goal has come since."""
        return self.result is not None and not self._owed and not self.context.requests.new_goal

    def tick(self) -> Iterator[Behaviour]:
        # The whole tick is over before a visitor sees any of it, so one that raises cannot leave it half done.
        self.advance()
        yield from self._visited
        yield self

    def advance(self) -> Status:
        """One tick."""
        with self._lock:
            if self._busy:
                raise RuntimeError("an executor cannot be ticked from one of its own callbacks")
            self._thread = threading.current_thread()
            self._guarded(self._advance)
            return self.status

    def request(self, request: Request) -> None:
        """From any thread. The ticking thread serves it: at once if that is the caller, and it is between ticks."""
        self.context.requests.send(request)
        if self._thread is threading.current_thread():
            with self._lock:
                if self._thread is threading.current_thread():
                    self._serve_between_ticks()

    def stop(self, new_status: Status = INVALID) -> None:
        """Preemption by a parent: the skill stops, and the plan and budgets stay."""
        with self._lock:
            if self._under_way:
                self.context.requests.send("preempt")
                self._serve_between_ticks()
            elif new_status is INVALID:
                self._mark_all(INVALID, only_running=False)
            if not self._busy:
                self.mark(new_status)

    def shutdown(self) -> None:
        with self._lock:
            if self._under_way:
                self.context.requests.send("shut down")
                self._serve_between_ticks()
            if not self._busy and self.status is RUNNING:
                self.mark(INVALID)

    def abort(self, error: BaseException) -> None:
        """End the run on an exception that is on its way to the caller."""
        interrupted = isinstance(error, KeyboardInterrupt)
        what = "interrupted" if interrupted else f"{type(error).__name__}: {error}"
        with self._lock:
            verdict = Verdict("cancelled" if interrupted else "error", self._during(what))
            try:
                self._halt("preempted" if interrupted else "error", what)
            finally:
                if self._under_way:
                    with suppress(Exception):  # a listener that fails again must not hide the first error
                        self._conclude(verdict)
                self._owed = False

    def _guarded(self, work: Callable[[], None]) -> None:
        try:
            self._busy = True
            work()
        except BaseException as error:
            self.abort(error)
            raise
        finally:
            self._busy = False

    def _advance(self) -> None:
        context = self.context
        self._visited = []
        entering = self.status is not RUNNING
        if not self._owed:
            if not self._under_way:
                self._begin()
            self.mark(RUNNING)
            self._serve()
        if self._under_way:
            context.observe()
            # A py_trees composite ticks its new child before it stops the old one, which may still have the arm.
            context.fresh = not entering
            if not self.paused and not context.requests.urgent:
                self._visited = list(self._child.tick())
            self._serve()
        if self._under_way and self._child.status is not RUNNING and (verdict := self._child.verdict) is not None:
            self._conclude(verdict)
        if self.result is None:
            context.report()
        else:
            self._owed = False
            self.mark(SUCCESS if self.result.success else FAILURE)

    def _begin(self) -> None:
        context = self.context
        if self.result is not None:
            context.requests.drop_late()
            context.reset(keep_beliefs=context.requests.new_goal)
        self.result = None
        self._child.replan.reset(opening=context.task is self._first_task)
        self._mark_all(INVALID, only_running=False)
        context.changed.clear()
        self._under_way = True
        settings = context.settings
        budgets = (settings.max_retries, settings.max_replans, settings.settle)
        context.tell(RunStarted(context.read_clock(), context.task.name, self._goal(), settings.strategy, *budgets))

    def _serve_between_ticks(self) -> None:
        def serve() -> None:
            self._serve()
            if self._under_way and self.context.changed:
                self.context.report()

        if self._under_way and not self._busy:
            self._guarded(serve)

    def _serve(self) -> None:
        context = self.context
        while context.requests.waiting and self._under_way:
            match request := context.requests.waiting.popleft():
                case Task():
                    self._halt("preempted", "the goal changed")
                    context.task = request
                    self._child.replan.reset(opening=False)
                    self._mark_all(INVALID, only_running=False)
                    context.tell(GoalChanged(context.read_clock(), self._goal()))
                case "cancel" | "shut down":
                    what = "cancelled" if request == "cancel" else request
                    verdict = Verdict("cancelled", self._during(what))
                    self._halt("preempted", what)
                    self._conclude(verdict)
                case "preempt":
                    self._halt("preempted", "preempted by a parent")
                    if self._child.verdict is None:
                        self._mark_all(INVALID, only_running=False)
                    self.mark(INVALID)
                case "pause" if not self.paused:
                    self.paused = True
                    self._halt("paused", "")
                    context.tell(Paused(context.read_clock()))
                case "resume" if self.paused:
                    self.paused = False
                    context.tell(Resumed(context.read_clock()))

    def _halt(self, why: EndReason, detail: str) -> None:
        try:
            if self.context.running is not None:
                self.context.running.end(why, detail)
        finally:
            self._mark_all(INVALID, only_running=True)

    def _mark_all(self, status: Status, *, only_running: bool) -> None:
        for node in self._child.iterate():
            if isinstance(node, Node) and (node.status is RUNNING or not only_running):
                node.mark(status)

    def _conclude(self, verdict: Verdict) -> None:
        context, success = self.context, verdict.ending == "goal reached"
        unconfirmed = context.beliefs.unconfirmed(context.task.goal)
        counts = (context.retries, context.replans)
        self.result = Result(success, verdict.reason, *counts, list(context.steps), unconfirmed, verdict.ending)
        self.feedback_message = verdict.reason
        self._under_way = self.paused = False
        self._owed = True
        self._mark_all(SUCCESS if success else INVALID, only_running=True)
        self.mark(SUCCESS if success else FAILURE)
        try:
            context.report()
        finally:
            context.tell(Finished(context.now, success, verdict.reason, *counts, tuple(unconfirmed), verdict.cause))

    def _during(self, what: str) -> str:
        if self.context.running is not None:
            return f"{what} during {self.context.running.name}"
        if self.context.steps:
            return f"{what} after {self.context.steps[-1]}"
        return f"{what} before any step towards {next(iter(self._goal()), 'the goal')}"

    def _goal(self) -> tuple[str, ...]:
        return tuple(map(str, self.context.task.goals))
