"""Open while no step that is running, or still coming to rest, is in this one's way."""

from __future__ import annotations

from bt_exec.nodes.gate import Gate
from bt_exec.runtime.agenda import Agenda
from bt_exec.runtime.context import Context
from bt_exec.runtime.skill import PerAttempt


class Clear(Gate):
    def __init__(self, context: Context, agenda: Agenda, index: int) -> None:
        self._step = agenda.schedule.steps[index]
        uses = self._step.uses
        name = "runs alone" if uses is None else f"uses {', '.join(sorted(uses))}" if uses else "nothing in the way"
        super().__init__(name, context, agenda, index)

    def is_open(self) -> bool:
        agenda, steps, order = self._agenda, self._agenda.schedule.steps, self._agenda.order
        own, partners = order.bits(self._index), agenda.schedule.partners[self._index]
        for other in agenda.busy:
            # A step that is repeated may find a later one under way, which the plan keeps apart from it.
            overtaken = order.before[order.starts[other]] & own and other not in partners
            if overtaken or self._step.competes_with(steps[other]):
                return False
        return not any(map(self._shares_skill, sorted(agenda.busy | (partners & agenda.wanted.keys()))))

    def _shares_skill(self, index: int) -> bool:
        skills, other = self.context.bindings.skills, self._agenda.schedule.steps[index]
        shared = skills[self._step.skill] is skills[other.skill] and not isinstance(skills[other.skill], PerAttempt)
        if shared:
            self.context.warn_once(
                f"{self._step} and {other} take turns, since a skill object serves one attempt at a time; "
                "to let such steps overlap, bind their skill as PerAttempt(factory)"
            )
        return shared
