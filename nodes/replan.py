"""Owns the plan and `max_replans`: ticks the plan's subtree and, when that fails, makes another.

RUNNING until it has no plan and no planning call left, and then FAILURE.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from py_trees.behaviour import Behaviour
from py_trees.composites import Selector

from bt_exec.nodes.branches import Branches
from bt_exec.nodes.look import Look
from bt_exec.nodes.node import FAILURE, RUNNING, Node
from bt_exec.nodes.strategy import Strategy
from bt_exec.planning import State, Step
from bt_exec.runtime.background_call import BackgroundCall
from bt_exec.runtime.context import Context
from bt_exec.runtime.events import PlanMade, PlanNotFound
from bt_exec.runtime.planner import Found, Planner
from bt_exec.runtime.result import Verdict

Compiler = Callable[[Context, Sequence[Step], State], Strategy | Branches]


class Replan(Node, Selector):
    kind = "selector"

    def __init__(self, context: Context, planner: Planner, compiler: Compiler) -> None:
        self.limit = context.settings.max_replans
        self.look = None if context.bindings.look is None else Look(context)
        name = f"replan up to {self.limit} times" if self.limit > 1 else "replan once" if self.limit else "plan once"
        super().__init__(name, memory=False, children=[] if self.look is None else [self.look])
        self.context = context
        self.plan: Strategy | Branches | None = None
        self._planner = planner
        self._compile = compiler
        self._call: BackgroundCall | None = None
        self.reset(opening=True)

    def reset(self, *, opening: bool) -> None:
        """Drop the plan and restore the budget. `opening` is whether the goal is still the task's own."""
        self._swap(None)
        self.stop_planning()
        self._planner.forget()
        self._opening = opening
        self._calls = 0
        self._setback: Verdict | None = None  # why the last plan failed
        self.verdict: Verdict | None = None  # why there is no plan to follow
        if self.look is not None:
            self.look.taken = False

    def stop_planning(self) -> None:
        call, self._call, self.context.planning = self._call, None, False
        if call is not None:
            call.abandon()

    def install(self, steps: Sequence[Step], state: State) -> Strategy | Branches:
        plan = self._compile(self.context, steps, state)
        self._swap(plan)
        self._setback = self.verdict = None
        return plan

    def tick(self) -> Iterator[Behaviour]:
        self.mark(RUNNING)
        if self.plan is not None and self.verdict is None:
            self.current_child = self.plan
            yield from self.plan.tick()
            self._setback = self.verdict = self.plan.verdict
        if self.look is not None and self.look.running:
            yield from self.look.tick()
        elif self.plan is None or self.verdict is not None:
            yield from self._replan()
        yield self

    def _replan(self) -> Iterator[Behaviour]:
        context = self.context
        if self._call is not None:
            self._collect(self._call)
        elif self._calls <= self.limit and context.settled:
            state, unseen = context.beliefs.survey()
            if self.look is None or self.look.taken or not unseen:
                self._call_planner(state)
            elif context.may_start:
                self.current_child = self.look
                yield from self.look.begin(unseen)
        if self.verdict is not None and self._calls > self.limit and self._call is None:
            if self.limit:
                spent = f"gave up after {self.limit} replan{'s' * (self.limit > 1)}"
                self.verdict = replace(self.verdict, reason=f"{self.verdict.reason}; {spent}")
            self.mark(FAILURE)

    def _call_planner(self, state: State) -> None:
        context, replans = self.context, self._calls
        self._calls += 1
        context.replans += replans > 0
        if self.look is not None:
            self.look.taken = False
        opening = self._opening and not replans
        plan = partial(self._planner.plan, context.task, state, opening=opening, cautious=replans > 0)
        if context.settings.plan_in_background and not self._planner.has_given(opening=opening):
            self._call, context.planning = BackgroundCall(plan), True
        else:
            self._take(plan(), state)

    def _collect(self, call: BackgroundCall) -> None:
        """The world has had time to change, so a plan counts only if it works from the newest beliefs."""
        if (found := call.result()) is not None:
            self.stop_planning()
            state, _ = self.context.beliefs.survey()
            if not isinstance(found, str):
                found = self._planner.check(self.context.task, found, state, "the world changed during planning")
            self._take(found, state)

    def _take(self, found: Found, state: State) -> None:
        context, replans, before = self.context, self._calls - 1, self.verdict
        why = "" if before is None else before.reason
        if isinstance(found, str):
            context.unsettle()
            missing = context.beliefs.facts.failing(context.task.goal)
            cause = (
                self._setback.cause if self._setback else None if missing is None else context.beliefs.cause(missing)
            )
            reason = found if self._setback is None else f"{self._setback.reason}; then {found}"
            self.verdict = Verdict("no plan", reason, cause)
            context.tell(PlanNotFound(context.now, replans, why, found))
        else:
            plan = self.install(found, state)
            context.tell(PlanMade(context.now, replans, tuple(found), why, plan, before.cause if before else None))

    def _swap(self, plan: Strategy | Branches | None) -> None:
        # No skill is running by now, so none of the traps of py_trees' replace_subtree apply.
        if self.plan is not None:
            self.children.remove(self.plan)
            self.plan.parent = None
        self.plan = self.current_child = plan
        if plan is not None:
            self.add_child(plan)
