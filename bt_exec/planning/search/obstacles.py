"""Following an unreachable goal back through the skills that would give it, to what is missing at the start."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice

from bt_exec.planning.arithmetic import fluents_in
from bt_exec.planning.atoms import WILDCARD, Atom, State
from bt_exec.planning.conditions import FALSE, Comparison, Literal, conjuncts, leaves
from bt_exec.planning.steps import Step
from bt_exec.planning.task import Task

_LONGEST_CHAIN = 8
_MOST_LITERALS = 5_000  # in the steps that are tried for one link of the chain


def explain(task: Task, start: State, goal: Literal, possible: Callable[[Literal], bool]) -> str:
    """One example of what stands in the way, or nothing if there is no plain one."""
    wanted, seen, blocked = goal, {goal}, ""
    for _ in range(_LONGEST_CHAIN):
        ways = list(_ways(task, wanted))
        if not ways:
            subject = f"{blocked}, which" if blocked else wanted
            return f"{subject} does not hold at the start, and no skill brings it about"
        lacks = [
            (step, [part for part in conjuncts(step.condition) if isinstance(part, Literal) and not possible(part)])
            for step in ways
            if step is not None
        ]
        for step in (step for step, missing in lacks if not missing and step.condition != FALSE):
            undefined = next((fluent for fluent in _numbers_read(step) if fluent not in start.numbers), None)
            return "" if undefined is None else f"{step} uses {undefined}, which has no value at the start"
        onward = [(step, missing) for step, missing in lacks if missing and seen.isdisjoint(missing)]
        if not onward:
            break
        step, missing = min(onward, key=lambda way: len(way[1]))
        wanted = min(missing, key=lambda literal: literal.atom.predicate not in task.domain.static)
        seen.add(wanted)
        blocked = f"{step} needs {wanted}"
    if blocked and wanted.atom.args and all(atom.predicate != wanted.atom.predicate for atom in start):
        return f"{blocked}, and '{wanted.atom.predicate}' holds of nothing at the start"
    return f"{blocked}, which never comes about" if blocked else ""


def _numbers_read(step: Step) -> Iterator[Atom]:
    for leaf in leaves(step.condition):
        yield from leaf.fluents() if isinstance(leaf, Comparison) else ()
    for update in (update for effect in step.effects for update in effect.updates):
        yield from fluents_in(update.value)
        yield from (update.fluent,) if update.relative else ()


def _ways(task: Task, wanted: Literal) -> Iterator[Step | None]:
    """Some of the steps that give a literal. None stands for a way that is not looked into."""
    domain, universe = task.domain, task.universe
    if wanted.atom.predicate in domain.derived:
        yield None
    budget = _MOST_LITERALS
    for operator in domain.skills.values():
        for change in operator.all_changes:
            kinds = dict(operator.parameters + change.variables)
            for pattern in change.adds if wanted.positive else change.deletes:
                fixed = _match(pattern, wanted.atom)
                if fixed is None or any(value not in universe.member_set(kinds[name]) for name, value in fixed.items()):
                    continue
                yield None
                size = 1 + universe.step_size(operator)
                free = [variable for variable in operator.parameters if variable.name not in fixed]
                for binding in islice(universe.bindings(free, fixed), budget // size):
                    budget -= size
                    args = tuple(binding[variable.name] for variable in operator.parameters)
                    if not domain.distinct or len(set(args)) == len(args):
                        yield universe.build_step(operator, args)


def _match(pattern: Atom, atom: Atom) -> dict[str, str] | None:
    if pattern.predicate != atom.predicate:
        return None
    binding: dict[str, str] = {}
    for term, value in zip(pattern.args, atom.args, strict=True):
        if term != WILDCARD and (binding.setdefault(term, value) if term.startswith("?") else term) != value:
            return None
    return binding
