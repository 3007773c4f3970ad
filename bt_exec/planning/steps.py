"""A step: a skill with its objects, and so with ground conditions and effects."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from bt_exec.planning.atoms import Atom
from bt_exec.planning.conditions import Condition, Valuation
from bt_exec.planning.durations import Span
from bt_exec.planning.effects import Effect, Outcome, updated


@dataclass(frozen=True, repr=False)
class Step:
    """Two steps are equal when their skill and objects are."""

    skill: str
    args: tuple[str, ...]
    precondition: Condition = field(compare=False)
    run_condition: Condition = field(compare=False)
    condition: Condition = field(compare=False)
    """Both of the above: what must hold for the step to start."""
    effects: tuple[Effect, ...] = field(compare=False)
    timeout: float = field(compare=False)
    max_retries: int | None = field(compare=False)
    ignores: frozenset[str] = field(compare=False)
    hand_over: bool = field(compare=False)
    span: Span = field(compare=False, default_factory=Span)
    """How long it may take, in terms of the numbers before it."""
    uses: frozenset[str] | None = field(compare=False, default=None)
    """What it holds while it runs. With None, it runs alone."""
    start: float | None = field(compare=False, default=None)
    """Seconds from the beginning of a timed plan."""
    duration: float = field(compare=False, default=0.0)
    """Seconds that a timed plan gives it."""
    shown: bool = field(compare=False, default=False)
    """Whether it comes from demonstrations, and so is to run in its turn, even if the goal does not need it."""

    def __str__(self) -> str:
        return str(Atom(self.skill, self.args))

    def __repr__(self) -> str:
        return f"<Step {self}>"

    @property
    def pddl(self) -> str:
        """As a line of a plan file: `(pick gear bin)`."""
        return f"({' '.join((self.skill, *self.args))})"

    @property
    def line(self) -> str:
        """As a line of a timed plan, if it has a time: `0.000: (pick gear bin) [5.000]`."""
        digits = 3 if self.duration == round(self.duration, 3) else 6
        return self.pddl if self.start is None else f"{self.start:.3f}: {self.pddl} [{self.duration:.{digits}f}]"

    def competes_with(self, other: Step) -> bool:
        """Whether what they use keeps the two from running at once."""
        return self.uses is None or other.uses is None or not self.uses.isdisjoint(other.uses)

    def timed(self, before: Valuation) -> Step:
        """The same step, with a timeout that allows for how long it may take from here."""
        timeout = self.span.timeout(before.number) if self.span.bounds else 0
        return replace(self, timeout=timeout) if timeout > self.timeout else self

    def outcome(self, before: Valuation) -> Outcome:
        """What the step changes, given the facts before it. Only conditional and numeric effects consult them."""
        fired = [effect for effect in self.effects if effect.condition.holds(before)]
        adds = frozenset(atom for effect in fired for atom in effect.adds)
        deletes = frozenset(atom for effect in fired for atom in effect.deletes) - adds
        updates = tuple(update for effect in fired for update in effect.updates)
        return Outcome(adds, deletes, updated(updates, before.number), updates)
