"""Following an unreachable goal back through the skills that would give it, to what is missing at the start.

A thing is named only if it stands in the way: every way to the goal needs it, or with it there is a plan.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

from bt_exec.planning.arithmetic import fluents_in
from bt_exec.planning.atoms import Atom, State
from bt_exec.planning.conditions import TRUE, Comparison, Literal, conjuncts
from bt_exec.planning.final_goals import without_finally
from bt_exec.planning.search.clock import Deadline
from bt_exec.planning.search.trial import has_plan
from bt_exec.planning.search.ways import Way, ways_to
from bt_exec.planning.steps import Step
from bt_exec.planning.task import Task

_LONGEST_CHAIN = 8
_MOST_FOLLOWED = 40
_MOST_TRIALS = 6
_TRIAL_VALUES = (1.0, 1e6)  # for a number that has none: one that suits a cost, and one that suits a supply


@dataclass(frozen=True)
class _Suspect:
    words: str
    certain: bool
    """Every way to the goal needs it."""
    mended: tuple[State, ...] = ()
    """The start as it might be with this put right."""


def explain(task: Task, start: State, goal: Literal, possible: Callable[[Literal], bool], deadline: Deadline) -> str:
    """One thing that stands in the way, or nothing if there is no plain one."""
    suspects = list(_Trail(task, start, possible, deadline).follow((goal,), "", certain=True))
    if words := next((suspect.words for suspect in suspects if suspect.certain), ""):
        return words
    alone = replace(without_finally(task), goals=(goal,))
    trials = ((suspect.words, state) for suspect in suspects for state in suspect.mended)
    return next((words for words, at in islice(trials, _MOST_TRIALS) if has_plan(alone.with_init(at), deadline)), "")


class _Trail:
    def __init__(self, task: Task, start: State, possible: Callable[[Literal], bool], deadline: Deadline) -> None:
        self._task, self._start, self._possible, self._deadline = task, start, possible, deadline
        self._seen: set[Literal] = set()

    def follow(self, chain: tuple[Literal, ...], blocked: str, *, certain: bool) -> Iterator[_Suspect]:
        """Each literal of the chain is needed for the one before, and `blocked` names the step that needs the last."""
        wanted = chain[-1]
        if wanted in self._seen or len(self._seen) >= _MOST_FOLLOWED or self._deadline.remaining() <= 0:
            return
        self._seen.add(wanted)
        ways, complete = ways_to(self._task, wanted, self._possible)
        if complete and not ways:
            subject = f"{blocked}, which" if blocked else wanted
            yield self._lacking(wanted, f"{subject} does not hold at the start, and no skill brings it about", certain)
            return
        ways = [way for way in ways if set(chain).isdisjoint(way.missing)]
        if blocked and (not ways or len(chain) == _LONGEST_CHAIN):
            name = wanted.atom.predicate
            nowhere = wanted.atom.args and all(atom.predicate != name for atom in self._start)
            end = f"and '{name}' holds of nothing at the start" if nowhere else "which never comes about"
            yield self._lacking(wanted, f"{blocked}, {end}", certain)
            return
        shared = set.intersection(*(set(way.missing) for way in ways)) if ways and complete else set()
        static = self._task.domain.static
        links = [
            (way.step, need) for way in ways for need in sorted(way.missing, key=lambda n: n.atom[0] not in static)
        ]
        for step, need in sorted(links, key=lambda link: link[1] not in shared):
            yield from self.follow((*chain, need), f"{step} needs {need}", certain=certain and need in shared)
        yield from self._numbers(ways, certain=certain and complete)

    def _lacking(self, literal: Literal, words: str, certain: bool) -> _Suspect:
        return _Suspect(words, certain, (State(self._start ^ {literal.atom}, self._start.numbers),))

    def _numbers(self, ways: list[Way], *, certain: bool) -> Iterator[_Suspect]:
        start, changing = self._start, self._task.domain.changed_functions
        updates = (update for change in self._task.domain.changes() for update in change.updates)
        assigned = {update.fluent.predicate for update in updates if not update.relative}
        facts = self._task.facts(start)
        for step in (way.step for way in ways if not way.missing):
            for fluent in dict.fromkeys(_numbers_needed(step)):
                if fluent not in start.numbers and fluent.predicate not in assigned:
                    shared = certain and all(fluent in _numbers_needed(way.step) for way in ways)
                    mended = tuple(State(start, {**start.numbers, fluent: value}) for value in _TRIAL_VALUES)
                    yield _Suspect(f"{step} uses {fluent}, which has no value at the start", shared, mended)
            fixed = all(fluent.predicate not in changing for fluent in step.span.fluents())
            if fixed and (fault := step.span.fault(facts.number)):
                yield _Suspect(f"{step} {fault}", certain and all(way.step.span == step.span for way in ways))


def _numbers_needed(step: Step) -> Iterator[Atom]:
    """The fluents without whose values a step never applies."""
    for part in conjuncts(step.condition):
        yield from part.fluents() if isinstance(part, Comparison) else ()
    for update in (update for effect in step.effects if effect.condition == TRUE for update in effect.updates):
        yield from fluents_in(update.value)
        yield from (update.fluent,) if update.relative else ()
