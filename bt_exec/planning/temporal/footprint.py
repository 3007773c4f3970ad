"""What a step touches, and so which steps interfere: those of which one changes what the other needs or changes."""

from __future__ import annotations

import typing
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from bt_exec.planning.arithmetic import fluents_in
from bt_exec.planning.atoms import Atom
from bt_exec.planning.conditions import Condition, Literal, conjuncts, leaves
from bt_exec.planning.steps import Step
from bt_exec.planning.task import Task
from bt_exec.planning.temporal.halves import Halves

Access = typing.Literal["read", "add", "delete", "count", "set"]
Touches = frozenset[tuple[Atom, Access]]


def commute(first: Access, second: Access) -> bool:
    """As in PDDL 2.1, two happenings may both read, add, delete or count one thing, in either order."""
    return first == second != "set"


@dataclass(frozen=True)
class Footprint:
    start: Touches
    throughout: Touches
    end: Touches
    compound: bool = False
    """What it needs throughout is more than literals, so one change may make up for another."""

    @cached_property
    def whole(self) -> Touches:
        return self.start | self.throughout | self.end


class Index:
    """Finds all that interfere with some touches, among many. Sets of them are bit masks."""

    def __init__(self) -> None:
        self._masks: dict[Atom, dict[Access, int]] = {}

    def add(self, touches: Touches, position: int) -> None:
        for atom, access in touches:
            masks = self._masks.setdefault(atom, {})
            masks[access] = masks.get(access, 0) | 1 << position

    def rivals(self, touches: Touches) -> int:
        found = 0
        for atom, access in touches:
            for other, mask in self._masks.get(atom, {}).items():
                found |= 0 if commute(access, other) else mask
        return found


def footprint(task: Task, step: Step, halves: Halves | None = None, guarded: Container[Atom] = ()) -> Footprint:
    """The order of changes to a number matters if it is `guarded`: some step needs it to stay in bounds throughout."""
    if halves is None:
        # Nothing says when in its course the skill needs or changes things, so it holds them all from start to end.
        touches = _touches(task, step, guarded, exclusive=True)
        return Footprint(touches, frozenset(), touches)
    early = _reads([*step.span.fluents(), *(atom for each in halves.provisos for atom in read_by(task, each))])
    start, end = (_touches(task, half, guarded, exclusive=False) for half in (halves.start, halves.end))
    plain = (
        isinstance(p, Literal) and p.atom.predicate not in task.domain.derived for p in conjuncts(halves.throughout)
    )
    return Footprint(start | early, _reads(read_by(task, halves.throughout)), end, not all(plain))


def read_by(task: Task, condition: Condition) -> set[Atom]:
    """The atoms and fluents that a condition depends on, through derived predicates too."""
    found: set[Atom] = set()
    pending = [condition]
    while pending:
        for leaf in leaves(pending.pop()):
            if not isinstance(leaf, Literal):
                found.update(leaf.fluents())
            elif leaf.atom not in found:
                found.add(leaf.atom)
                if leaf.atom.predicate in task.domain.derived:
                    pending.append(task.universe.definition(leaf.atom))
    return found


def _reads(atoms: Iterable[Atom]) -> Touches:
    return frozenset((atom, "read") for atom in atoms)


def _touches(task: Task, step: Step, guarded: Container[Atom], *, exclusive: bool) -> Touches:
    def changes() -> Iterator[tuple[Atom, Access]]:
        for effect in step.effects:
            yield from ((atom, "set" if exclusive else "add") for atom in effect.adds)
            yield from ((atom, "set" if exclusive else "delete") for atom in effect.deletes)
            for update in effect.updates:
                yield update.fluent, "count" if update.relative and update.fluent not in guarded else "set"
                yield from _reads(fluents_in(update.value))

    conditions = (step.condition, *(effect.condition for effect in step.effects))
    return _reads(atom for condition in conditions for atom in read_by(task, condition)) | frozenset(changes())
