"""A durative step as PDDL means it: a start, a condition that holds throughout, and an end."""

from __future__ import annotations

from dataclasses import dataclass, replace

from bt_exec.planning.arithmetic import Arithmetic, Expression, substitute
from bt_exec.planning.atoms import Atom
from bt_exec.planning.conditions import Condition, Valuation, all_of
from bt_exec.planning.domain import Operator
from bt_exec.planning.formulas import ALWAYS, Change
from bt_exec.planning.steps import Step
from bt_exec.planning.task import Task

_DURATION = Atom("?duration")


@dataclass(frozen=True)
class Halves:
    start: Step
    throughout: Condition
    end: Step
    """With every effect that it may have."""
    provisos: tuple[Condition, ...]
    """For each of those, what must have held at the start."""

    def ending(self, before: Valuation) -> Step:
        """The end, with all settled that depends on the facts before the start."""

        def put(fluent: Atom) -> Expression:
            return self.start.span.shortest(before.number) if fluent == _DURATION else fluent

        effects = (
            replace(effect, updates=tuple(replace(each, value=substitute(each.value, put)) for each in effect.updates))
            for effect, proviso in zip(self.end.effects, self.provisos, strict=True)
            if proviso.holds(before)
        )
        return replace(self.end, effects=tuple(effects))


def split(task: Task, step: Step) -> Halves | None:
    """None for a step that has no duration, and so happens as a whole."""
    universe, operator = task.universe, task.domain.skills[step.skill]
    if operator.duration is None or not step.duration:
        return None
    binding = {parameter.name: arg for parameter, arg in zip(operator.parameters, step.args, strict=True)}
    legal = step.span.conditions(task.facts().number, task.domain.changed_functions)
    opening = all_of([universe.condition(operator.precondition, binding), *legal])
    ends = [
        (effect, universe.condition(change.start_condition, scope))
        for change in operator.changes
        for scope in universe.bindings(change.variables, binding)
        for effect in universe.effects([_plain(change, operator)], scope)
    ]
    closing = universe.condition(operator.end_condition, binding)
    return Halves(
        replace(step, condition=opening, effects=universe.effects(operator.start_changes, binding)),
        universe.condition(operator.run_condition, binding),
        replace(step, condition=closing, effects=tuple(effect for effect, _ in ends)),
        tuple(proviso for _, proviso in ends),
    )


def _plain(change: Change, operator: Operator) -> Change:
    """`?duration` was read as the expression that fixes it, whose numbers another step may change before the end."""

    def marked(value: Expression) -> Expression:
        if value is operator.duration and not any(bound.at_end for bound in operator.span.bounds):
            return _DURATION
        if isinstance(value, Arithmetic):
            return Arithmetic(value.op, marked(value.left), marked(value.right))
        return value

    updates = tuple(replace(update, value=marked(update.value)) for update in change.updates)
    return replace(change, variables=(), start_condition=ALWAYS, updates=updates)
