"""The steps that would give a literal, reachable or not, with those that lack least first."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from bt_exec.planning.atoms import WILDCARD, Atom, Binding
from bt_exec.planning.conditions import FALSE, Literal, conjuncts
from bt_exec.planning.domain import Operator
from bt_exec.planning.formulas import required
from bt_exec.planning.steps import Step
from bt_exec.planning.task import Task

_MOST_BINDINGS = 40
_MOST_LITERALS = 5_000  # in the steps that are built for one literal


@dataclass(frozen=True)
class Way:
    step: Step
    missing: tuple[Literal, ...]
    """What it needs and can never have."""


def ways_to(task: Task, wanted: Literal, possible: Callable[[Literal], bool]) -> tuple[list[Way], bool]:
    """Some of the ways, and whether they are all that there are."""
    domain, universe = task.domain, task.universe
    ways: dict[Step, Way] = {}
    complete, budget = wanted.atom.predicate not in domain.derived, _MOST_LITERALS
    for operator in domain.skills.values():
        for change in operator.all_changes:
            kinds = dict(operator.parameters + change.variables)
            for pattern in change.adds if wanted.positive else change.deletes:
                fixed = _match(pattern, wanted.atom)
                if fixed is None or any(value not in universe.member_set(kinds[name]) for name, value in fixed.items()):
                    continue
                size = 1 + universe.step_size(operator)
                bindings, whole = _bindings(task, operator, fixed, possible, min(_MOST_BINDINGS, budget // size))
                complete, budget = complete and whole, budget - size * len(bindings)
                for binding in bindings:
                    step = universe.build_step(operator, tuple(binding[name] for name, _ in operator.parameters))
                    needs = (part for part in conjuncts(step.condition) if isinstance(part, Literal))
                    ways[step] = Way(step, tuple(need for need in needs if not possible(need)))
    usable = [way for way in ways.values() if way.step.condition != FALSE]
    # A way that equality rules out is no way, but "no skill brings it about" would not be the whole truth.
    return sorted(usable, key=lambda way: _lack(task, way.missing)), complete and (bool(usable) or not ways)


def _bindings(
    task: Task, operator: Operator, fixed: Binding, possible: Callable[[Literal], bool], most: int
) -> tuple[list[Binding], bool]:
    """A beam search over the free parameters, and whether it left nothing out."""
    needs = [part for part in required(operator.precondition) if isinstance(part, Literal)]

    def lack(binding: Binding) -> tuple[int, int]:
        bound = (Literal(need.atom.bind(binding), need.positive) for need in needs)
        ground = (need for need in bound if not any(arg[0] == "?" or arg == WILDCARD for arg in need.atom.args))
        return _lack(task, tuple(need for need in ground if not possible(need)))

    def allowed(binding: Binding) -> bool:
        args = [binding[name] for name, _ in operator.parameters if name in binding]
        return not task.domain.distinct or len(set(args)) == len(args)

    beam, whole = [fixed] if most and allowed(fixed) else [], most > 0
    for variable in (each for each in operator.parameters if each.name not in fixed):
        wider = [more for each in beam for more in task.universe.bindings([variable], each) if allowed(more)]
        whole = whole and len(wider) <= most
        beam = sorted(wider, key=lack)[:most]
    return beam, whole


def _lack(task: Task, missing: tuple[Literal, ...]) -> tuple[int, int]:
    """A step that a static fact rules out was likely never meant, as pressing a part where there is no press."""
    return sum(literal.atom.predicate in task.domain.static for literal in missing), len(missing)


def _match(pattern: Atom, atom: Atom) -> dict[str, str] | None:
    if pattern.predicate != atom.predicate:
        return None
    binding: dict[str, str] = {}
    for term, value in zip(pattern.args, atom.args, strict=True):
        if term != WILDCARD and (binding.setdefault(term, value) if term.startswith("?") else term) != value:
            return None
    return binding
