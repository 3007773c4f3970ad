"""A plan whose steps run side by side. On each tick:

    work out which steps are still called for                       # Agenda
    for each step under way: end it if it is done, late or failed   # PlanStep
        if it failed, stop the steps that relied on its start
    for each branch at rest, in the plan's order:
        start its next step if its gates are open, and its conditions hold

RUNNING while any step runs or may yet start. FAILURE only once none can, which has `Replan` make another plan. It never
succeeds by itself: only the goal says that the task is done.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from py_trees import composites
from py_trees.behaviour import Behaviour
from py_trees.common import ParallelPolicy

from bt_exec.nodes.branch import Branch
from bt_exec.nodes.node import FAILURE, INVALID, RUNNING, Node
from bt_exec.nodes.plan_step import PlanStep
from bt_exec.runtime.agenda import Agenda
from bt_exec.runtime.context import Context
from bt_exec.runtime.result import Verdict


class Branches(Node, composites.Parallel):
    kind = "parallel"

    def __init__(self, context: Context, agenda: Agenda, branches: Sequence[Branch]) -> None:
        super().__init__("side by side", ParallelPolicy.SuccessOnAll(), children=branches)
        self.context = context
        self.verdict: Verdict | None = None
        self._agenda, self._branches = agenda, branches
        self._branch_of = {step.index: branch for branch in branches for step in branch.steps}
        self._steps = {step.index: step for branch in branches for step in branch.steps}
        self._under_way: list[Branch] = []
        self._restless = True  # whether a branch may become ready with no change to the agenda
        for step in self._steps.values():
            step.successor = self._successor if step.step.hand_over else None

    def tick(self) -> Iterator[Behaviour]:
        self.mark(RUNNING)
        may_start = self.context.may_start  # a stop on this tick holds back only the steps that wait for it
        self._under_way = [branch for branch in self._under_way if not branch.at_rest()]
        self._restless |= self._agenda.update(thorough=self._restless)
        running = [branch for branch in self._under_way if branch.latest.action.running]
        for branch in running:
            branch.latest.action.review()
        for branch in running:
            self._pass_on_failure(branch.latest)
        for branch in running:
            yield from branch.tick()
            self._pass_on_failure(branch.latest)
        if may_start and self._restless:
            yield from self._start_steps()
        yield self

    def _start_steps(self) -> Iterator[Behaviour]:
        outlooks = {branch: branch.outlook() for branch in self._branches if branch not in self._under_way}
        self._restless = any(outlook != "idle" for outlook in outlooks.values())
        for index in sorted(b.next.index for b, outlook in outlooks.items() if b.next and outlook == "ready"):
            group = sorted({index, *self._agenda.schedule.partners[index]} & self._agenda.wanted.keys())
            # One that has just started may have taken what these use.
            if index in group and not self.context.requests.urgent and all(map(self._is_ready, group)):
                for branch in map(self._branch_of.__getitem__, group):
                    self._under_way.append(branch)
                    self.current_child = branch
                    yield from branch.begin()
                for each in group:
                    self._pass_on_failure(self._steps[each])
        if not self._under_way:
            self._restless = True
            if "settling" not in outlooks.values() and self.context.settled and self.context.may_start:
                self.verdict = self._stuck()
                for node in self.iterate():
                    if isinstance(node, Node) and node.status is RUNNING:
                        node.mark(INVALID)
                self.mark(FAILURE)

    def _is_ready(self, index: int) -> bool:
        branch = self._branch_of[index]
        return branch not in self._under_way and branch.outlook() == "ready" and branch.next is self._steps[index]

    def _pass_on_failure(self, step: PlanStep) -> None:
        agenda = self._agenda
        if step.action.running or step.index not in agenda.running:
            return
        agenda.stop(step.index, finished=step.action.finished)
        for other in () if step.action.finished else [self._steps[index] for index in agenda.running]:
            relied = (each for each in agenda.links[other.index] if each.giver == step.index and each.when == "start")
            if link := next(relied, None):
                other.halt(f"it relied on {step.name} for {link.literal}")
                self._pass_on_failure(other)

    def _successor(self, running: int) -> PlanStep | None:
        """A step that can take over, once all holds that the running one is there to bring about."""
        agenda, order = self._agenda, self._agenda.order
        given = [link for taker in (None, *agenda.wanted) for link in agenda.links[taker] if link.giver == running]
        if not all(link.literal.holds(self.context.beliefs.facts) for link in given):
            return None
        others = agenda.ahead & ~order.bits(running)
        later = (
            self._steps[index] for index in sorted(agenda.wanted) if not order.before[order.starts[index]] & others
        )
        later = (step for step in later if order.precedes(order.ends[running], order.starts[step.index]))
        beside = [self._steps[index].step for index in agenda.busy if index != running]
        later = (step for step in later if not any(map(step.step.competes_with, beside)))
        return next((step for step in later if not step.attempts.spent and step.ready()), None)

    def _stuck(self) -> Verdict:
        agenda, beliefs = self._agenda, self.context.beliefs
        wanted = [self._steps[index] for index in sorted(agenda.wanted)]
        for step in wanted:
            if step.attempts.spent and step.index not in agenda.doomed:
                return step.give_up(self._branch_of[step.index].called_for(step) if step.action.finished else None)
        if not wanted:
            missing = beliefs.facts.failing(self.context.task.goal)
            cause = None if missing is None else beliefs.cause(missing)
            return Verdict("plan ended short", f"the plan ended short of the goal {missing}", cause)
        if lost := next((link for link in agenda.lost if link.taker in agenda.wanted), None):
            step, cause = self._steps[lost.taker or 0], beliefs.cause(lost.literal)
            step.check()
        else:
            step, cause = wanted[0], wanted[0].check()
        needs = f"needs {cause.condition}" if cause else "cannot overlap other steps as planned"
        return Verdict("no step can start", f"no step can start: {step.name} {needs}", cause)
