"""The course of a run: its beginning, the requests that it serves, and its end, however that comes."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Protocol

from py_trees.common import Status

from bt_exec.planning import Task
from bt_exec.planning.search.reasons import listed
from bt_exec.runtime.context import Context
from bt_exec.runtime.events import EndReason, Finished, GoalChanged, Paused, Resumed, RunStarted
from bt_exec.runtime.requests import Request
from bt_exec.runtime.result import Result, RunFailed, Verdict


class Tree(Protocol):
    """What a run asks of its root."""

    feedback_message: str

    @property
    def verdict(self) -> Verdict | None:
        """What the nodes have concluded, if anything."""

    @property
    def has_branches(self) -> bool:
        """Whether the plan itself keeps clear of skills that are coming to rest."""

    def stop_planning(self) -> None:
        """Give up a planning call that is under way."""

    def mark(self, status: Status) -> None:
        """Set the root's own status."""

    def mark_below(self, status: Status, *, only_running: bool) -> None:
        """Set the status of the nodes under it."""

    def drop_plan(self, *, opening: bool) -> None:
        """Forget the plan, and restore the budgets. `opening` is whether the goal is still the task's own."""


class Run:
    """One run after another. Only the thread that ticks may call it."""

    def __init__(self, context: Context, tree: Tree) -> None:
        self.result: Result | None = None
        self.under_way = False
        self.paused = False
        self.owed = False  # a verdict reached between ticks, which a tick must return before another run begins
        self._context, self._tree = context, tree
        self._first_task = context.task
        self._ending: Verdict | None = None  # decided, but not given until the last skill has stopped
        self._for_next_run: list[Request] = []  # those that have come meanwhile

    def prepare(self) -> None:
        """Put the last run behind, so that a request made from now on is for the next."""
        context = self._context
        if self.result is not None:
            context.requests.drop_late()
            context.reset(keep_beliefs=context.requests.new_goal)
        self.result = None

    def begin(self) -> None:
        context = self._context
        self.prepare()
        self._tree.drop_plan(opening=context.task is self._first_task)
        context.changed.clear()
        self.under_way = True
        settings = context.settings
        budgets = (settings.max_retries, settings.max_replans, settings.settle)
        context.tell(RunStarted(context.read_clock(), context.task.name, self._goal(), settings.strategy, *budgets))
        context.brakes.renew([*context.bindings.skills.items(), ("look", context.bindings.look)])

    def serve(self, *, between_ticks: bool = False) -> None:
        """Act on every request that is waiting. Between ticks, a blocking call is waited for: none may follow."""
        context = self._context
        while context.requests.waiting and self.under_way:
            request = context.requests.waiting.popleft()
            if self._ending is not None and request not in ("preempt", "shut down"):
                self._for_next_run.append(request)
                continue
            try:
                self._act(request)
            except RunFailed as failure:
                if isinstance(request, Task):
                    self._for_next_run.append(request)
                self.give_up(str(failure))
            if between_ticks and self.under_way and request != "resume":
                self._poll_calls(join=True)

    def at_rest(self) -> bool:
        """Whether the tree may go on with this tick: unless it has branches, not until every skill has stopped."""
        context = self._context
        if not context.brakes:
            return True
        if complaint := context.brakes.poll(context.observation, context.now):
            self._halt("failed", complaint)
            if len(context.brakes) > 1:
                self._wait()
            self.conclude(_with(complaint, self._ending))
        elif context.brakes:
            fresh = context.fresh
            context.unsettle()
            if self._ending is None and self._tree.has_branches:
                context.fresh = fresh
                return True
        elif self._ending is not None:
            self.conclude(self._ending)
        return self.under_way and not context.brakes

    def give_up(self, reason: str) -> None:
        """End, since nothing more can be done."""
        if self._ending is not None:  # Not even a tick that waits for the skill gets through.
            self._end_now(self._ending)
        else:
            self._halt("failed", reason)
            self._end_at_rest(Verdict("cannot go on", reason))

    def abort(self, error: BaseException) -> None:
        """End on an exception that is on its way to the caller."""
        interrupted = isinstance(error, KeyboardInterrupt)
        what = "interrupted" if interrupted else f"{type(error).__name__}: {error}"
        verdict = Verdict("cancelled" if interrupted else "error", self._during(what))
        try:
            self._halt("preempted" if interrupted else "error", what)
        finally:
            try:
                if self.under_way and (complaint := self._wait()) and complaint not in what:
                    error.add_note(complaint)
                    verdict = replace(verdict, reason=f"{verdict.reason}; {complaint}")
            finally:
                if self.under_way:
                    with suppress(Exception):  # a listener that fails again must not hide the first error
                        self.conclude(verdict)
                self.owed = False

    def conclude(self, verdict: Verdict) -> None:
        context, tree, success = self._context, self._tree, verdict.ending == "goal reached"
        context.requests.waiting.extendleft(reversed(self._for_next_run))
        self._ending, self._for_next_run = None, []
        tree.stop_planning()
        if not success and verdict.ending != "cancelled":
            verdict = replace(verdict, reason="; ".join([verdict.reason, *context.doubts]))
        unconfirmed = context.beliefs.unconfirmed(context.task.goal)
        counts = (context.retries, context.replans)
        self.result = Result(success, verdict.reason, *counts, list(context.steps), unconfirmed, verdict.ending)
        tree.feedback_message = verdict.reason
        self.under_way = self.paused = False
        self.owed = True
        tree.mark_below(Status.SUCCESS if success else Status.INVALID, only_running=True)
        tree.mark(Status.SUCCESS if success else Status.FAILURE)
        try:
            context.report()
        finally:
            context.tell(Finished(context.now, success, verdict.reason, *counts, tuple(unconfirmed), verdict.cause))

    def _act(self, request: Request) -> None:
        context = self._context
        match request:
            case Task():
                self._halt("preempted", "the goal changed", ask=True)
                context.task = request
                self._tree.drop_plan(opening=False)
                context.tell(GoalChanged(context.read_clock(), self._goal()))
            case "cancel" | "shut down":
                what = "cancelled" if request == "cancel" else request
                verdict = self._ending or Verdict("cancelled", self._during(what))
                self._halt("preempted", what)
                (self._end_at_rest if request == "cancel" else self._end_now)(verdict)
            case "preempt":
                self._halt("preempted", "preempted by a parent", ask=True)
                if self._tree.verdict is None:
                    self._tree.mark_below(Status.INVALID, only_running=False)
                self._tree.mark(Status.INVALID)
            case "pause" if not self.paused:
                self.paused = True
                self._halt("paused", "", ask=True)
                context.tell(Paused(context.read_clock()))
            case "resume" if self.paused:
                self.paused = False
                context.tell(Resumed(context.read_clock()))

    def _end_at_rest(self, verdict: Verdict) -> None:
        self._ending = verdict
        self._poll_calls(join=False)

    def _end_now(self, verdict: Verdict) -> None:
        """With no more ticks."""
        self._ending = None
        self._poll_calls(join=True)
        self.conclude(_with(complaint, verdict) if (complaint := self._wait()) else verdict)

    def _poll_calls(self, *, join: bool) -> None:
        with self._context.uninterrupted():
            self._context.brakes.poll_calls(join=join)
        if self._ending is not None and not self._context.brakes:
            self.conclude(self._ending)

    def _wait(self) -> str | None:
        context = self._context
        with context.uninterrupted():
            return context.brakes.wait(context.bindings.observe, context.read_clock, context.observation)

    def _halt(self, why: EndReason, detail: str, *, ask: bool = False) -> None:
        try:
            self._context.stop_all(why, detail, ask=ask)
        finally:
            self._tree.mark_below(Status.INVALID, only_running=True)

    def _during(self, what: str) -> str:
        if running := self._context.running:
            named = running if self._context.culprit is None else [self._context.culprit]
            return f"{what} during {listed([each.name for each in named])}"
        if self._context.steps:
            return f"{what} after {self._context.steps[-1]}"
        return f"{what} before any step towards {next(iter(self._goal()), 'the goal')}"

    def _goal(self) -> tuple[str, ...]:
        return tuple(map(str, self._context.task.goals))


def _with(complaint: str, verdict: Verdict | None) -> Verdict:
    return Verdict("did not stop", complaint if verdict is None else f"{verdict.reason}; {complaint}")
