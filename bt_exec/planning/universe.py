"""A domain's objects, and the ground conditions, effects and steps that they give."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any

from bt_exec.planning import limits
from bt_exec.planning.arithmetic import substitute
from bt_exec.planning.atoms import WILDCARD, Atom, Binding
from bt_exec.planning.conditions import FALSE, TRUE, Comparison, Condition, Leaf, Literal, all_of, any_of, rewrite
from bt_exec.planning.domain import Domain, Operator
from bt_exec.planning.effects import Effect, Update, in_sequence, regress
from bt_exec.planning.errors import NOWHERE, Place
from bt_exec.planning.formulas import ALWAYS, Change, Formula, Junction, Kind, Same, Variable
from bt_exec.planning.names import Names, fold
from bt_exec.planning.steps import Step


class Universe:
    """Grounds on demand, and remembers. Tasks that differ only in their goal share one."""

    def __init__(
        self, domain: Domain, objects: Names[Kind], init: Iterable[Atom], numbers: Mapping[Atom, float]
    ) -> None:
        self.domain = domain
        self.objects = objects
        self._number = lambda fluent: numbers.get(fluent, math.nan)
        self._members: dict[Kind, tuple[str, ...]] = {}
        self._member_sets: dict[Kind, frozenset[str]] = {}
        self._steps: dict[tuple[str, tuple[str, ...]], Step] = {}
        self._definitions: dict[Atom, Condition] = {}
        self._defined = 0
        self.groundings: dict[Hashable, Any] = {}
        """The search's own cache, which must live and die with these objects."""
        added = [atom for change in domain.changes() for atom in change.adds]
        self._reflexive = {atom.predicate for atom in (*init, *added) if _may_repeat(atom)}

    def members(self, kind: Kind) -> tuple[str, ...]:
        if kind not in self._members:
            fitting = {own for own in set(self.objects.values()) if self.domain.fits(own, kind)}
            self._members[kind] = tuple(name for name, own in self.objects.items() if own in fitting)
        return self._members[kind]

    def member_set(self, kind: Kind) -> frozenset[str]:
        if kind not in self._member_sets:
            self._member_sets[kind] = frozenset(self.members(kind))
        return self._member_sets[kind]

    def matching(self, pattern: Atom) -> list[Atom]:
        """The atoms that a pattern with `_` stands for.

        In a YAML domain these leave out the likes of `close(a, a)`, which a sensor would call true and nobody means,
        unless `init` or an effect can name one object twice for that predicate.
        """
        if WILDCARD not in pattern.args:
            return [pattern]
        choices = self._choices(pattern)
        check_expansion(math.prod(map(len, choices)), str(pattern), self.domain.place)
        atoms = [Atom(pattern.predicate, args) for args in product(*choices)]
        if self.domain.distinct and pattern.predicate not in self._reflexive:
            return [atom for atom in atoms if len(set(atom.args)) == len(atom.args)]
        return atoms

    def bindings(self, variables: Sequence[Variable], outer: Binding) -> Iterator[Binding]:
        names = [variable.name for variable in variables]
        for values in product(*(self.members(variable.kind) for variable in variables)):
            yield {**outer, **dict(zip(names, values, strict=True))} if names else outer

    def condition(self, formula: Formula, binding: Binding) -> Condition:
        if isinstance(formula, Literal):
            atom = formula.atom.bind(binding)
            if formula.positive or WILDCARD not in atom.args:
                return Literal(atom, formula.positive)
            return all_of(Literal(match, False) for match in self.matching(atom))
        if isinstance(formula, Junction):
            scopes = self.bindings(formula.variables, binding)
            parts = (self.condition(part, scope) for scope in scopes for part in formula.parts)
            return all_of(parts) if formula.every else any_of(parts)
        if isinstance(formula, Same):
            same = binding.get(formula.left, formula.left) == binding.get(formula.right, formula.right)
            return TRUE if same == formula.positive else FALSE
        return formula.substituted(lambda fluent: fluent.bind(binding))

    def definition(self, atom: Atom) -> Condition:
        """When a derived atom holds."""
        if atom not in self._definitions:
            rules = [rule for rule in self.domain.rules if rule.predicate == atom.predicate]
            self._defined += sum(self.size(rule.body) for rule in rules)
            if self._defined > limits.GROUND_SIZE:
                raise rules[0].place.error(
                    f"the task is too large: deriving '{atom.predicate}' passes the limit of "
                    f"{limits.GROUND_SIZE:,} literals"
                )
            self._definitions[atom] = any_of(
                self.condition(rule.body, _bind(rule.parameters, atom.args))
                for rule in rules
                if all(
                    self.domain.fits(self.objects[arg], parameter.kind)
                    for arg, parameter in zip(atom.args, rule.parameters, strict=True)
                )
            )
        return self._definitions[atom]

    def step(self, operator: Operator, args: tuple[str, ...]) -> Step:
        key = (operator.name, args)
        if key not in self._steps:
            self._steps[key] = self.build_step(operator, args)
        return self._steps[key]

    def build_step(self, operator: Operator, args: tuple[str, ...]) -> Step:
        binding = _bind(operator.parameters, args)
        precondition = self.condition(operator.precondition, binding)
        # To take the step as a whole, what follows a durative action's start is restated for the state before it.
        start = self.effects(operator.start_changes, binding) if operator.start_changes else ()
        running = TRUE if operator.run_condition is ALWAYS else self._after(start, operator.run_condition, binding)
        effects = self.effects(operator.changes, binding, start)
        timeout, span = operator.timeout, operator.span
        if operator.duration is not None:
            span = span.ground(binding, [update for effect in start for update in effect.updates])
            ending = self._after(start, operator.end_condition, binding)
            precondition = all_of([precondition, ending, *span.conditions(self._number, self.domain.changed_functions)])
            effects = _merge(in_sequence(start, effects))
            timeout = max(timeout, span.timeout(self._number))
        condition = precondition if running == TRUE else all_of([precondition, running])
        # A durative domain says through its conditions what may overlap.
        named = () if self.domain.durative else operator.uses
        uses = None if named is None else frozenset(fold(binding.get(name, name)) for name in named)
        settings = (timeout, operator.max_retries, operator.ignores, operator.hand_over, span, uses)
        return Step(operator.name, args, precondition, running, condition, effects, *settings)

    def size(self, formula: Formula) -> int:
        """How many leaves a formula has once it is ground."""
        if isinstance(formula, Junction):
            return self.combinations(formula.variables) * max(
                bool(formula.variables), sum(map(self.size, formula.parts))
            )
        if isinstance(formula, Literal) and WILDCARD in formula.atom.args:
            return math.prod(map(len, self._choices(formula.atom)))
        return 1

    def step_size(self, operator: Operator) -> int:
        size = sum(map(self.size, (operator.precondition, operator.run_condition, operator.end_condition)))
        for change in operator.all_changes:
            deleted = sum(self.size(Literal(atom)) for atom in change.deletes)
            each = (
                self.size(change.condition)
                + self.size(change.start_condition)
                + len(change.adds)
                + deleted
                + len(change.updates)
            )
            size += self.combinations(change.variables) * each
        return size

    def combinations(self, variables: Iterable[Variable]) -> int:
        return math.prod(len(self.members(variable.kind)) for variable in variables)

    def _choices(self, pattern: Atom) -> list[tuple[str, ...]]:
        kinds = self.domain.predicates[pattern.predicate]
        return [
            self.members(kind) if arg == WILDCARD else (arg,) for arg, kind in zip(pattern.args, kinds, strict=True)
        ]

    def effects(self, changes: Iterable[Change], outer: Binding, start: Sequence[Effect] = ()) -> tuple[Effect, ...]:
        return _merge(
            self._effect(change, binding, start)
            for change in changes
            for binding in self.bindings(change.variables, outer)
        )

    def _effect(self, change: Change, binding: Binding, start: Sequence[Effect]) -> Effect:
        condition = TRUE if change.condition is ALWAYS else self._after(start, change.condition, binding)
        if change.start_condition is not ALWAYS:
            condition = all_of([self.condition(change.start_condition, binding), condition])
        return Effect(
            condition,
            tuple([atom.bind(binding) for atom in change.adds]),
            tuple([match for atom in change.deletes for match in self.matching(atom.bind(binding))]),
            tuple(
                Update(each.fluent.bind(binding), substitute(each.value, lambda f: f.bind(binding)), each.relative)
                for each in change.updates
            ),
        )

    def _after(self, start: Sequence[Effect], formula: Formula, binding: Binding) -> Condition:
        """What must hold before a step for a formula to hold once the effects of its start have happened."""
        condition = self.condition(formula, binding)
        return regress(self._unfold(condition), start) if start else condition

    def _unfold(self, condition: Condition) -> Condition:
        """Put their definitions in place of derived atoms that the start of a durative action may change."""

        def unfold(leaf: Leaf) -> Condition:
            if isinstance(leaf, Comparison) or leaf.atom.predicate not in self.domain.unfolded:
                return leaf
            definition = self._unfold(self.definition(leaf.atom))
            return definition if leaf.positive else definition.negated()

        return rewrite(condition, unfold) if self.domain.unfolded else condition


def check_expansion(size: int, what: str, place: Place = NOWHERE) -> None:
    if size > limits.EXPANSION:
        raise place.error(f"{what} is too large: over these objects it has more than {limits.EXPANSION:,} literals")


def _bind(parameters: Sequence[Variable], args: Sequence[str]) -> Binding:
    return {parameter.name: arg for parameter, arg in zip(parameters, args, strict=True)}


def _may_repeat(atom: Atom) -> bool:
    """Whether an atom can name one object twice, given that different variables name different objects."""
    variables = sum(arg.startswith("?") for arg in atom.args)
    return len(set(atom.args)) < len(atom.args) or 0 < variables < len(atom.args)


def _merge(effects: Iterable[Effect]) -> tuple[Effect, ...]:
    """One effect for each condition that can hold."""
    groups: dict[Condition, list[Effect]] = {}
    for effect in effects:
        if effect.condition != FALSE and (effect.adds or effect.deletes or effect.updates):
            groups.setdefault(effect.condition, []).append(effect)
    return tuple(
        group[0]
        if len(group) == 1
        else Effect(
            condition,
            tuple(atom for effect in group for atom in effect.adds),
            tuple(atom for effect in group for atom in effect.deletes),
            tuple(update for effect in group for update in effect.updates),
        )
        for condition, group in groups.items()
    )
