"""Algorithm 1 of Mukherjee et al., "Sim-to-Real Task Planning and Execution from Perception via Reactivity and
Recovery".

    i = 0
    while i < length(plan):
        while the preconditions of step i do not hold:       # choose, below
            i = i - 1; if i < 0: return FAILURE
        if step i has spent its attempts: return FAILURE     # Attempts
        execute step i                                       # Action
        if the goal holds: return SUCCESS                    # GoalReached
        i = i + 1                                            # Strategy.expected
    return FAILURE

The paper's outer loop, which plans again after a FAILURE, is `Replan`.
"""

from __future__ import annotations

from collections.abc import Sequence

from py_trees import composites

from bt_exec.nodes.plan_step import PlanStep
from bt_exec.nodes.strategy import Strategy
from bt_exec.runtime.context import Context


class Backtrack(Strategy, composites.Sequence):
    kind = "sequence"

    def __init__(self, context: Context, steps: Sequence[PlanStep]) -> None:
        super().__init__("backtrack", memory=True, children=steps)
        self.adopt(context, steps)

    def choose(self) -> PlanStep | None:
        """The next step or, if its preconditions fail, the nearest earlier one whose preconditions hold."""
        if self.expected == len(self.steps):
            return None
        for index in range(self.expected, -1, -1):
            step = self.steps[index]
            step.fetch(step.conditions)
            if step.ready():
                return step
        return None
