"""Runs a durative action. Its start effects are believed from its start, and taken back unless it finishes."""

from __future__ import annotations

from collections.abc import Callable

from bt_exec.nodes.action import Action
from bt_exec.planning import Step
from bt_exec.planning.conditions import TRUE, conjuncts
from bt_exec.planning.temporal.footprint import read_by
from bt_exec.planning.temporal.halves import Halves
from bt_exec.runtime.beliefs import Beliefs
from bt_exec.runtime.context import Context
from bt_exec.runtime.events import Cause, EndReason


class DurativeAction(Action):
    def __init__(self, context: Context, index: int, step: Step, halves: Halves) -> None:
        super().__init__(context, index, step)
        self._halves = halves
        effects = halves.end.effects
        self._depends_on_the_end = any(effect.condition != TRUE or effect.updates for effect in effects)
        changed = {atom for e in effects for atom in (*e.adds, *e.deletes, *(update.fluent for update in e.updates))}
        # A skill is seen to be done on an observation that already shows its effects.
        self._at_end = [part for part in conjuncts(halves.end.condition) if not changed & read_by(context.task, part)]

    def promise(self, beliefs: Beliefs) -> Callable[[], None]:
        self._ending = self._halves.ending(beliefs.facts)

        def believe() -> None:
            if self.last is not None and self.last.why != "done":  # its call has succeeded after its `stop`
                beliefs.at_once(self._opening())
            beliefs.ledger.close(self, outcome := self._closing())
            beliefs.at_once(outcome)

        return believe

    def start(self, *objects: str) -> None:
        beliefs = self.context.beliefs
        self._opening = beliefs.foresee(self._halves.start)
        beliefs.ledger.open(self, outcome := self._opening(), beliefs.facts)
        beliefs.at_once(outcome)
        self._closing = beliefs.foresee(self._ending)
        super().start(*objects)

    def control(self) -> None:
        if self._depends_on_the_end and self.running:
            self._closing = self.context.beliefs.foresee(self._ending)
        super().control()

    def terminated(self) -> None:
        if (missing := self.context.beliefs.failing(self._at_end)) is not None:
            self._promised = None
            self.end("condition", f"{missing} did not hold at its end", self.context.beliefs.cause(missing))
        super().terminated()

    def ended(self, why: EndReason, detail: str, cause: Cause | None) -> None:
        if why != "done":
            self.context.beliefs.take_back(self)
        super().ended(why, detail, cause)
