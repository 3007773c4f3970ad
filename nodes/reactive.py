"""Algorithm 1 of Kase et al., "Transferable Task Execution from Pixels through Deep Planning Domain Learning".

    for i in length(plan), ..., 1:
        if step i is not the one running, and its conditions hold: start it
        if step i is the one running, and its run conditions hold: keep it

Each step's conditions include those regressed from the goal, so finished work is skipped and undone work repeated.
Our skills have termination checks, so a later step takes over from a running one only if that one has `hand_over`.
In a long plan that is going well, only the nearer steps are looked at, and the regressed conditions are asked in turns.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from py_trees.composites import Selector

from bt_exec.nodes.condition import atoms_in
from bt_exec.nodes.plan_step import PlanStep
from bt_exec.nodes.strategy import Strategy
from bt_exec.planning import Atom
from bt_exec.runtime.context import Context
from bt_exec.runtime.events import Cause
from bt_exec.runtime.needs import Needs
from bt_exec.runtime.rota import GLANCE


class Reactive(Strategy, Selector):
    """Its children are in plan order, and the last has the highest priority."""

    kind = "selector"

    def __init__(self, context: Context, steps: Sequence[PlanStep], needs: Needs) -> None:
        super().__init__("reactive", memory=False, children=steps)
        self.adopt(context, steps)
        self._needs = needs
        self._long = len(steps) > GLANCE
        self._fresh = 1  # the first step that has not been started, passed or doubted
        for step in steps:
            if step.step.hand_over:
                step.successor = self._successor

    def choose(self) -> PlanStep | None:
        """The step nearest the goal whose conditions hold."""
        expected, count = self.expected, len(self.steps)
        if self._long and self._fresh <= expected < count and self.latest is not None and self.latest.index < expected:
            self._fresh = expected
            if not self._nearby(expected) and self._ready_at_a_glance(expected):
                return self.steps[expected]
        self._fresh = max(self._fresh, expected + 1)
        return self._last_ready(-1, count)

    def reason_to_skip(self, index: int) -> Cause | None:
        beliefs = self.context.beliefs
        made = self._needs.purposes.get(index)
        return beliefs.cause(made) if made is not None and made.holds(beliefs.facts) else None

    def _last_ready(self, after: int, end: int) -> PlanStep | None:
        self.context.beliefs.fetch(self._atoms(after, end))
        index = end - 1
        while index > after and not self.steps[index].ready():
            index = (self._needs.first_ruled_out(index, self.context.beliefs.facts) if self._long else index) - 1
        return self.steps[index] if index > after else None

    def _nearby(self, after: int) -> PlanStep | None:
        if self._long:
            self._needs.suspect(after)
        return self._last_ready(after, min(after + 1 + GLANCE, len(self.steps)))

    def _ready_at_a_glance(self, index: int) -> bool:
        step = self.steps[index]
        for condition in step.conditions:
            condition.glance(True)
        step.fetch(step.conditions)
        if not (ready := step.ready()):
            for condition in step.conditions:
                condition.glance(False)
        return ready

    def _successor(self, running: int) -> PlanStep | None:
        step = self._nearby(running)
        return None if step is None or step.attempts.spent else step

    def _atoms(self, after: int, end: int) -> Iterator[Atom]:
        yield from atoms_in([step.step.condition for step in self.steps[after + 1 : end]])
        if end == len(self.steps):
            yield from atoms_in([need.leaf for need in self._needs.spans if need.last > after])
