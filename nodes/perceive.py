"""The root: observes once a tick, and has its `Run` stop every skill whatever goes wrong below it.

RUNNING until the run has its verdict, and then SUCCESS or FAILURE. Ticked after that, it starts afresh.
From a skill's `stop` until its `stopped`, it ticks nothing below it, unless the plan has branches.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator

from py_trees.behaviour import Behaviour
from py_trees.common import Status
from py_trees.decorators import Decorator

from bt_exec.nodes.branches import Branches
from bt_exec.nodes.fallback import Fallback
from bt_exec.nodes.node import FAILURE, INVALID, RUNNING, SUCCESS, Node
from bt_exec.runtime.requests import Request
from bt_exec.runtime.result import RunFailed, Verdict
from bt_exec.runtime.run import Run


class Perceive(Node, Decorator):
    kind = "decorator"

    def __init__(self, child: Fallback) -> None:
        super().__init__(child.context.task.name, child)
        self.context = child.context
        self.run = Run(self.context, self)
        self._child = child
        self._lock = threading.RLock()
        self._busy = False
        self._thread: threading.Thread | None = None  # the one that ticked last
        self._visited: list[Behaviour] = []

    @property
    def finished(self) -> bool:
        """Whether a tick has returned the verdict, and no new goal has come since."""
        return self.run.result is not None and not self.run.owed and not self.context.requests.new_goal

    @property
    def verdict(self) -> Verdict | None:
        return self._child.verdict

    @property
    def has_branches(self) -> bool:
        return isinstance(self._child.replan.plan, Branches) and self._child.replan.verdict is None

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
            self.context.pace.tick_began()
            self._guarded(self._advance)
            self.context.pace.tick_ended()
            return self.status

    def request(self, request: Request) -> None:
        """From any thread. The ticking thread serves it: at once if that is the caller, and it is between ticks."""
        self.context.requests.send(request)
        if self._thread is threading.current_thread():
            with self._lock:
                if self._thread is threading.current_thread():
                    self._serve_between_ticks()

    def hand_over(self) -> None:
        """Another thread is about to tick. Every request from now on reaches the run that it ticks."""
        with self._lock:
            self._thread = None
            if not self.run.owed:
                self.run.prepare()

    def stop(self, new_status: Status = INVALID) -> None:
        """Preemption by a parent: the skill stops, and the plan and budgets stay."""
        with self._lock:
            if self.run.under_way:
                self.context.requests.send("preempt")
                self._serve_between_ticks()
            elif new_status is INVALID:
                self.mark_below(INVALID, only_running=False)
            if not self._busy:
                self.mark(new_status)

    def shutdown(self) -> None:
        with self._lock:
            if self.run.under_way:
                self.context.requests.send("shut down")
                self._serve_between_ticks()
            if not self._busy and self.status is RUNNING:
                self.mark(INVALID)

    def abort(self, error: BaseException) -> None:
        """End the run on an exception that is on its way to the caller."""
        with self._lock:
            self.run.abort(error)

    def mark_below(self, status: Status, *, only_running: bool) -> None:
        for node in self._child.iterate():
            if isinstance(node, Node) and (node.status is RUNNING or not only_running):
                node.mark(status)

    def stop_planning(self) -> None:
        self._child.replan.stop_planning()

    def drop_plan(self, *, opening: bool) -> None:
        self._child.replan.reset(opening=opening)
        self.mark_below(INVALID, only_running=False)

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
        context, run = self.context, self.run
        self._visited = []
        entering = self.status is not RUNNING
        if not run.owed:
            if not run.under_way:
                run.begin()
            self.mark(RUNNING)
            run.serve()
        if run.under_way:
            try:
                context.observe()
                # A py_trees composite ticks its new child before it stops the old one, which may still have the arm.
                context.fresh = not entering
                if run.at_rest() and not run.paused and not context.requests.urgent and context.ready:
                    self._visited = list(self._child.tick())
            except RunFailed as failure:
                run.give_up(str(failure))
            run.serve()
        if run.under_way and self._child.status is not RUNNING and (verdict := self.verdict) is not None:
            run.conclude(verdict)
        if run.result is None:
            context.report()
        else:
            run.owed = False
            self.mark(SUCCESS if run.result.success else FAILURE)

    def _serve_between_ticks(self) -> None:
        def serve() -> None:
            self.run.serve(between_ticks=True)
            if self.run.under_way and self.context.changed:
                self.context.report()

        if self.run.under_way and not self._busy:
            self._guarded(serve)
