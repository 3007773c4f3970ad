"""An `over all` condition. SUCCESS if it will hold once the step has started and, from then on, while it does."""

from __future__ import annotations

from collections.abc import Sequence

from bt_exec import planning
from bt_exec.nodes.condition import Condition
from bt_exec.planning import Step
from bt_exec.planning.temporal.footprint import read_by
from bt_exec.runtime.context import Context


class OverAll(Condition):
    """One that the step's own start brings about may take a while to be seen, and is watched from then on."""

    def __init__(self, context: Context, part: planning.Condition, starts: Sequence[Step]) -> None:
        super().__init__(str(part), context, (part,), watched=True)
        self._starts = [start for start in starts if start.effects]  # its own, and its partners'
        changed = {atom for start in starts for effect in start.effects for atom in (*effect.adds, *effect.deletes)}
        self._brought_about = changed & read_by(context.task, part)
        self._running = False
        self._has_held = False

    def watch(self, on: bool) -> None:
        self._running, self._has_held = on, on and super().failing() is None

    def failing(self) -> planning.Condition | None:
        if self._running:
            failing = super().failing()
            if not self._has_held and failing is None:
                self._has_held = not any(map(self.context.beliefs.awaits_sight, self._brought_about))
            return failing if self._has_held else None
        facts = self.context.beliefs.facts
        for start in self._starts:
            facts = facts.after(start.outcome(facts))
        return facts.failing(self.parts[0])
