"""How each attempt turned out, by nothing but what the tree's own predicates said of its effects."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from bt_exec.experience.store import Outcome
from bt_exec.planning import Atom
from bt_exec.planning.conditions import TRUE
from bt_exec.runtime.events import Answer, AttemptStarted, EndReason, TickEnded
from bt_exec.runtime.predicates import TRUE_FROM

_FINISHED, _GAVE_UP = ("done", "handed over"), ("failed", "timeout")


@dataclass(eq=False)
class Claim:
    """What an attempt was to change, and what has been seen of that since it ended."""

    started: AttemptStarted
    wanted: dict[Atom, bool] = field(default_factory=dict)
    ended: EndReason | None = None
    met: dict[Atom, bool] = field(default_factory=dict)  # by the newest answer that could see
    held: bool = False  # whether they have all held at some time
    doubted: bool = False  # whether what was seen can be read both ways
    spent: dict[Atom, Claim] = field(default_factory=dict)  # earlier attempts' effects, which this one was to reverse

    @property
    def outcome(self) -> Outcome:
        """So far. It may change for as long as no later attempt takes its effects over."""
        if self.ended not in _FINISHED + _GAVE_UP:
            return "interrupted"
        if self.doubted or not self.met:
            return "unseen"
        if not all(self.met.values()):
            return "undone" if self.held else "failed"
        # A skill that gave up is believed, unless all of its work is there to see.
        return "worked" if self.ended in _FINISHED or len(self.met) == len(self.wanted) else "unseen"

    def follows(self, earlier: Claim) -> bool:
        """Whether the tree came to this attempt by going forward from that one."""
        onward = self.started.why in ("first", "skipped ahead") and self.started.index > earlier.started.index
        return onward and earlier.ended in _FINISHED


class Outcomes:
    """The claims of one run. It asks no predicate, so the run goes just as it would without it."""

    def __init__(self) -> None:
        self._beliefs: dict[Atom, Answer] = {}
        self._owners: dict[Atom, Claim] = {}  # the latest attempt that was to change each
        self._starting: list[Claim] = []

    def begin(self, started: AttemptStarted) -> Claim:
        """An attempt starts. The answers of this tick are from before that, so its claim waits for them."""
        self._starting.append(claim := Claim(started))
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
            for atom, earlier in claim.spent.items():
                # A put that gives up with nothing left in the hand has lost the pick's work, unless it did its own.
                gone = claim.ended in _GAVE_UP and claim.met.get(atom, False)
                earlier.met[atom], touched[earlier] = not (gone and claim.outcome == "failed"), None
                earlier.doubted = gone and claim.outcome == "unseen"
        for claim in self._starting:
            touched |= dict.fromkeys(self._take_over(claim))
        self._starting.clear()
        return touched

    def _take_over(self, claim: Claim) -> Iterable[Claim]:
        """Only unconditional effects count, and only those that do not hold already, if there are such."""
        step = claim.started.step
        sure = [effect for effect in step.effects if effect.condition == TRUE]
        effects = {atom: False for effect in sure for atom in effect.deletes}
        effects |= {atom: True for effect in sure for atom in effect.adds}
        claim.wanted = {atom: value for atom, value in effects.items() if self._is_true(atom) != value} or effects
        atoms = {atom for effect in step.effects for atom in (*effect.adds, *effect.deletes)}
        owners = {atom: self._owners.pop(atom) for atom in atoms if atom in self._owners}
        for atom, earlier in owners.items():
            if earlier.met.get(atom) and claim.wanted.get(atom) is (not earlier.wanted[atom]):
                claim.spent[atom] = earlier
            elif not earlier.met.get(atom) and atom in earlier.spent and atom in claim.wanted:  # as a retry does
                claim.spent[atom] = earlier.spent.pop(atom)
            # The tree went on content, before the effect had time to show.
            earlier.doubted |= earlier.met.get(atom) is False and not earlier.held and claim.follows(earlier)
        for earlier in claim.spent.values():
            earlier.spent = {}
        self._owners |= dict.fromkeys(claim.wanted, claim)
        return [earlier for earlier in owners.values() if earlier.ended]

    def _is_true(self, atom: Atom) -> bool:
        return atom in self._beliefs and self._beliefs[atom].probability >= TRUE_FROM
