"""How each attempt turned out, by nothing but what the tree's own predicates said of its effects."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from bt_exec.experience.store import Outcome
from bt_exec.planning import Atom, Step
from bt_exec.planning.conditions import TRUE
from bt_exec.runtime.events import Answer, EndReason, TickEnded
from bt_exec.runtime.predicates import TRUE_FROM

_FINISHED, _GAVE_UP = ("done", "handed over"), ("failed", "timeout")


@dataclass(eq=False)
class Claim:
    """What an attempt was to change, and what has been seen of that since it ended."""

    wanted: dict[Atom, bool] = field(default_factory=dict)
    ended: EndReason | None = None
    met: dict[Atom, bool] = field(default_factory=dict)  # by the newest answer that could see
    held: bool = False  # whether they have all held at some time
    spent: dict[Atom, Claim] = field(default_factory=dict)  # earlier attempts' effects, which this one was to reverse

    @property
    def outcome(self) -> Outcome:
        """So far. It may change for as long as no later attempt takes its effects over."""
        if self.ended not in _FINISHED + _GAVE_UP:
            return "interrupted"
        if not self.met:
            return "unseen"
        if not all(self.met.values()):
            return "undone" if self.held else "failed"
        # A skill that gave up is believed, unless all of its work is there to see.
        return "worked" if self.ended in _FINISHED or len(self.met) == len(self.wanted) else "unseen"


class Outcomes:
    """The claims of one run. It asks no predicate, so the run goes just as it would without it."""

    def __init__(self) -> None:
        self._beliefs: dict[Atom, Answer] = {}
        self._owners: dict[Atom, Claim] = {}  # the latest attempt that was to change each
        self._starting: dict[Claim, Step] = {}

    def begin(self, step: Step) -> Claim:
        """An attempt starts. The answers of this tick are from before that, so its claim waits for them."""
        self._starting[claim := Claim()] = step
        return claim

    def hear(self, tick: TickEnded, is_blind: Callable[[Atom], bool]) -> Iterable[Claim]:
        """Take in a tick's answers, and give the claims that they bear on. A blind answer counts only in favour."""
        self._beliefs |= {answer.atom: answer for answer in tick.answers}
        touched: dict[Claim, None] = {}
        for atom in tick.asked:
            claim, belief = self._owners.get(atom), self._beliefs.get(atom)
            if claim and claim.ended and belief and belief.seen:
                met = self._is_true(atom) == claim.wanted[atom]
                if claim.met.get(atom) is not met and (met or not is_blind(atom)):
                    claim.met[atom], touched[claim] = met, None
        for claim in list(touched):
            claim.held |= claim.outcome == "worked"
            # A put that fails with nothing left in the hand has lost the pick's work, and not used it.
            lost = claim.ended in _GAVE_UP and claim.outcome == "failed"
            for atom, earlier in claim.spent.items():
                earlier.met[atom], touched[earlier] = not (lost and claim.met.get(atom, False)), None
        for claim, step in self._starting.items():
            self._take_over(claim, step)
        self._starting.clear()
        return touched

    def _take_over(self, claim: Claim, step: Step) -> None:
        """Only unconditional effects count, and only those that do not hold already, if there are such."""
        sure = [effect for effect in step.effects if effect.condition == TRUE]
        effects = {atom: False for effect in sure for atom in effect.deletes}
        effects |= {atom: True for effect in sure for atom in effect.adds}
        claim.wanted = {atom: value for atom, value in effects.items() if self._is_true(atom) != value} or effects
        for atom in {atom for effect in step.effects for atom in (*effect.adds, *effect.deletes)}:
            earlier = self._owners.pop(atom, None)
            if earlier and earlier.met.get(atom) and claim.wanted.get(atom) is (not earlier.wanted[atom]):
                claim.spent[atom], earlier.spent = earlier, {}
        self._owners |= dict.fromkeys(claim.wanted, claim)

    def _is_true(self, atom: Atom) -> bool:
        return atom in self._beliefs and self._beliefs[atom].probability >= TRUE_FROM
