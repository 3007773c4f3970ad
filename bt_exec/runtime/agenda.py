"""Which steps of a plan with branches are still to be done, as the beliefs have it.

It works back from the goal along the plan's causal links. A link is met if its literal holds, and no step that is yet
to come undoes it first. Otherwise its giver is wanted, and then so is all that the giver needs. Skipping finished work,
retrying and going back all follow from that one rule.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import cycle, islice

from bt_exec.planning import Atom
from bt_exec.planning.temporal.links import Link
from bt_exec.planning.temporal.schedule import Schedule
from bt_exec.runtime.context import Context

_GLANCE = 32  # atoms that a quiet tick asks for again, in turn, to notice work that is undone


class Agenda:
    """With `reactive`, it starts from the goal. Otherwise every step is wanted once, and only the next look back."""

    def __init__(self, context: Context, schedule: Schedule, links: Iterable[Link], *, reactive: bool) -> None:
        self.schedule, self.order = schedule, schedule.order
        self.links: dict[int | None, list[Link]] = {index: [] for index in (None, *range(len(schedule.steps)))}
        """What each step needs, and with None, the goal."""
        for link in links:
            self.links[link.taker].append(link)
        self.running: dict[int, float] = {}  # each step, with when it started
        self.busy: set[int] = set()  # those that are running, or have not come to rest
        self.finished: set[int] = set()
        self.spent: set[int] = set()
        self.wanted: dict[int, Link | None] = {}  # each step that is to start, with what calls for it
        self.since: dict[int, float] = {}  # when it came to be wanted
        self.lost: list[Link] = []  # those that do not hold, and that no step of the plan gives
        self.doomed: set[int] = set()
        self.met: set[Link] | None = None  # those that rest on what holds now
        self.ahead = 0  # the happenings that are yet to come, as a bit mask
        self.version = 0
        self._context, self._reactive = context, reactive
        self._outdated = True
        self._ignored: dict[str, set[str]] = {}  # each predicate, with the objects of the steps that ignore it
        self._asked: dict[Atom, bool] = {}
        self._glances: Iterator[Atom] = iter(())
        self._debounced: list[Atom] = []  # those are asked for on every tick, or they would not be

    def begin(self, index: int) -> None:
        """Its start stays ahead until the next tick, so that what follows it starts on an observation from after it."""
        del self.wanted[index], self.since[index]
        self.running[index] = self._context.now
        self.busy.add(index)
        self._outdated = True

    def stop(self, index: int, *, finished: bool) -> None:
        if (started := self.running.pop(index, None)) is not None:
            if finished and 0 < (planned := self.schedule.steps[index].duration) == self.schedule.longest[index]:
                self._context.tempo.note(self._context.now - started, planned)
            self.ahead |= self.order.bits(index)
            self._outdated = True

    def rest(self, index: int, *, finished: bool, spent: bool) -> None:
        self.busy.remove(index)
        (self.finished.add if finished else self.finished.discard)(index)
        (self.spent.add if spent else self.spent.discard)(index)
        self._outdated = True

    def update(self, *, thorough: bool) -> bool:
        """Work it out again, if anything has changed. Unless `thorough`, that may take some ticks to be noticed."""
        if not self._outdated:
            beliefs, asked = self._context.beliefs, self._asked
            atoms = asked if thorough or len(asked) <= _GLANCE else [*self._debounced, *islice(self._glances, _GLANCE)]
            beliefs.fetch(atoms)
            if all(beliefs.truth(atom) is asked[atom] for atom in atoms):
                return False
        self._outdated, self._asked, self.doomed = False, {}, set()
        self._context.beliefs.fetch(link.literal.atom for links in self.links.values() for link in links)
        self._work_back()
        if lost := self.lost:
            self.doomed = set(self._cannot_go_on())
            self._work_back()
            self.lost = lost
        self.since = {index: self.since.get(index, self._context.now) for index in self.wanted}
        self._glances = cycle(self._asked)
        self._debounced = list(filter(self._context.beliefs.is_debounced, self._asked))
        self.version += 1
        return True

    def holds(self, link: Link) -> bool:
        """What a running skill `ignores` is taken to be as the plan has it, unless it is of other objects alone."""
        atom = link.literal.atom
        objects = self._ignored.get(atom.predicate)
        if objects is not None and not (atom.args and objects and objects.isdisjoint(atom.args)):
            return link.giver is None or link.giver in self.finished
        truth = self._asked[atom] = self._context.beliefs.truth(atom)
        return truth is link.literal.positive

    def _work_back(self) -> None:
        steps, order = self.schedule.steps, self.order
        self._ignored = {}
        for step in (steps[index] for index in self.running):
            for name in step.ignores:
                self._ignored.setdefault(name, set()).update(step.args)
        self.ahead = sum(1 << order.ends[i] if i in self.running else order.bits(i) for i in self.busy)
        self.wanted, self.lost = {}, []
        pending = [
            link
            for index in self.running
            for link in self.links[index]
            if link.when == "end" or (link.when == "midway" and link.giver not in self.finished)
        ]
        pending += self._from_the_goal() if self._reactive else self._from_the_next()
        while True:
            count, met = len(self.wanted), []
            while pending:
                link = pending.pop()
                if link.giver in self.wanted or link.giver in self.busy:
                    continue
                made, broken = link.makers & self.ahead, link.breakers & self.ahead
                if made > broken or (made == broken and self.holds(link)):
                    met.append(link)
                elif link.giver is None:
                    self.lost.append(link)
                else:
                    pending += self._want(link.giver, link)
            if len(self.wanted) == count:
                break
            pending = met  # a step that has been added may undo one of them
        self.met = {link for link in met if not link.makers & self.ahead}

    def _want(self, index: int, reason: Link | None) -> list[Link]:
        """Gives what it needs in turn. Nothing is done for the sake of a step that cannot go on."""
        self.wanted[index] = reason
        self.ahead |= self.order.bits(index)
        return [] if index in self.doomed and self._reactive else self.links[index]

    def _from_the_goal(self) -> list[Link]:
        always = (self.schedule.counting - self.finished - self.busy) | self.doomed
        return [*self.links[None], *(link for index in sorted(always) for link in self._want(index, None))]

    def _from_the_next(self) -> list[Link]:
        left = [i for i in range(len(self.schedule.steps)) if i not in self.finished and i not in self.busy]
        for index in left:
            self._want(index, None)
        if not self.ahead:
            return self.links[None].copy()
        before, starts = self.order.before, self.order.starts
        return [link for index in left if not before[starts[index]] & self.ahead for link in self.links[index]]

    def _cannot_go_on(self) -> Iterator[int]:
        order = self.order
        stuck = {link.taker for link in self.lost if link.taker is not None and link.taker not in self.busy}
        mask = sum(map(order.bits, stuck))
        return (index for index in self.wanted if index in stuck or order.before[order.starts[index]] & mask)
