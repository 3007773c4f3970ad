"""The conditions regressed through a plan, stored in space that grows with the plan and not with its square."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from bt_exec.planning import Leaf, Valuation
from bt_exec.planning.temporal.links import Link
from bt_exec.runtime.agenda import Agenda


class Need(NamedTuple):
    """Something that a later step or the goal needs, and that the steps `first` to `last` leave alone."""

    leaf: Leaf
    first: int
    last: int


class Needs:
    def __init__(
        self, spans: Iterable[Need], enabling: Mapping[int, tuple[Leaf, ...]], purposes: Mapping[int, Leaf]
    ) -> None:
        self.spans = sorted(spans, key=lambda need: need.first)
        self.enabling = enabling
        """For a step, what must hold as it starts for its conditional and numeric effects to come out as planned."""
        self.purposes = purposes
        """For a step, one thing that it is in the plan to bring about."""
        self._blocker: Need | None = None
        self._made = {need.first - 1: need for need in sorted(self.spans, key=lambda need: need.last)}

    def across(self, index: int) -> Iterator[Need]:
        for need in self.spans:
            if need.first > index:
                return
            if need.last >= index:
                yield need

    def failing(self, index: int, facts: Valuation) -> Leaf | None:
        """Something that keeps this step from starting."""
        if (blocker := self._still_blocking(index, facts)) is not None:
            return blocker.leaf
        for need in self.across(index):
            if not need.leaf.holds(facts):
                self._blocker = need
                return need.leaf
        return next((leaf for leaf in self.enabling.get(index, ()) if not leaf.holds(facts)), None)

    def suspect(self, index: int) -> None:
        """Try first what a step is yet to bring about, which usually keeps all later ones from starting."""
        self._blocker = self._made.get(index, self._blocker)

    def first_ruled_out(self, index: int, facts: Valuation) -> int:
        """Where the run of steps begins that cannot start for the same reason as this one, which cannot."""
        blocker = self._still_blocking(index, facts)
        return index if blocker is None else blocker.first

    def _still_blocking(self, index: int, facts: Valuation) -> Need | None:
        """What ruled out one step usually rules out its neighbours, so trying it first keeps a choice linear."""
        blocker = self._blocker
        applies = blocker is not None and blocker.first <= index <= blocker.last and not blocker.leaf.holds(facts)
        return blocker if applies else None


class BranchNeeds(Needs):
    """What the earlier steps of a branch bring about for its later ones, or for the goal, while that is called for."""

    def __init__(self, agenda: Agenda, chain: Sequence[int]) -> None:
        members, end = frozenset(chain), len(agenda.schedule.steps)
        self._agenda = agenda
        self._links: dict[Need, list[Link]] = {}
        for taker in (*chain, None):
            for link in agenda.links[taker]:
                if link.giver is not None and link.giver in members:
                    need = Need(link.literal, link.giver + 1, (end if taker is None else taker) - 1)
                    self._links.setdefault(need, []).append(link)
        super().__init__(self._links, {}, {})

    def across(self, index: int) -> Iterator[Need]:
        met = self._agenda.met
        needs = (need for need in super().across(index) if met is None or not met.isdisjoint(self._links[need]))
        return iter({need.leaf: need for need in needs}.values())

    def failing(self, index: int, facts: Valuation) -> Leaf | None:
        """The agenda has seen to it that they hold as a step starts."""
        return None
