"""Algorithm 1 of Kase et al., "Transferable Task Execution from Pixels through Deep Planning Domain Learning".

    for i in length(plan), ..., 1:
        if step i is not the one running, and its conditions hold: start it
        if step i is the one running, and its run conditions hold: keep it

Each step's conditions include those regressed from the goal, so finished work is skipped and undone work repeated.
Our skills have termination checks, so a later step takes over from a running one only if that one has `hand_over`.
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


class Reactive(Strategy, Selector):
    """Its children are in plan order, and the last has the highest priority."""

    kind = "selector"

    def __init__(self, context: Context, steps: Sequence[PlanStep], needs: Needs) -> None:
        super().__init__("reactive", memory=False, children=steps)
        self.adopt(context, steps)
        self._needs = needs
        for step in steps:
            if step.step.hand_over:
                step.successor = self._successor

    def choose(self, after: int = -1) -> PlanStep | None:
        """The step nearest the goal whose conditions hold."""
        later = self.steps[after + 1 :]
        self.context.beliefs.fetch(self._atoms(later, after))
        for step in reversed(later):
            if step.ready():
                return step
        return None

    def reason_to_skip(self, index: int) -> Cause | None:
        beliefs = self.context.beliefs
        made = self._needs.purposes.get(index)
        return beliefs.cause(made) if made is not None and made.holds(beliefs.facts) else None

    def _successor(self, running: int) -> PlanStep | None:
        step = self.choose(after=running)
        return None if step is None or step.attempts.spent else step

    def _atoms(self, steps: Sequence[PlanStep], after: int) -> Iterator[Atom]:
        yield from atoms_in([step.step.condition for step in steps])
        yield from atoms_in([need.leaf for need in self._needs.spans if need.last > after])
