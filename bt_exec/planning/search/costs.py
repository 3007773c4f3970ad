"""What each action costs under a task's metric."""

from __future__ import annotations

import math
from collections.abc import Sequence

from bt_exec.planning.arithmetic import Arithmetic, evaluate, fluents_in
from bt_exec.planning.atoms import Atom, State
from bt_exec.planning.conditions import TRUE
from bt_exec.planning.domain import TOTAL_TIME
from bt_exec.planning.effects import updated
from bt_exec.planning.formulas import ALWAYS
from bt_exec.planning.search.encoding import Action
from bt_exec.planning.task import Task

# Added to every cost, so that of two equally cheap plans the shorter wins.
_TIE_BREAK = 2.0**-20


def action_costs(task: Task, state: State, actions: Sequence[Action]) -> list[float]:
    """How much each action raises the metric. A cost that varies with the state is taken as it is in this one."""
    metric = task.metric
    if metric is None:
        return [1] * len(actions)

    def before(fluent: Atom) -> float:
        return state.numbers.get(fluent, 0.0)

    def cost(action: Action) -> float:
        certain = [update for branch in action.branches if branch.guard.condition == TRUE for update in branch.updates]
        after = updated(certain, before)
        binding = dict(zip((parameter.name for parameter in action.operator.parameters), action.args, strict=True))
        after[Atom(TOTAL_TIME)] = action.operator.span.shortest(lambda each: before(each.bind(binding)))
        rise = evaluate(metric, lambda fluent: after.get(fluent, before(fluent))) - evaluate(metric, before)
        return (rise if 0 < rise < math.inf else 0) + _TIE_BREAK

    return [cost(action) for action in actions]


def has_fixed_costs(task: Task) -> bool:
    """Whether `action_costs` is exact: the metric is one counter, which every step raises by an amount of its own."""
    metric, domain = task.metric, task.domain
    if not isinstance(metric, Atom):
        return metric is None
    bounds = (bound for skill in domain.skills.values() for bound in skill.span.bounds if bound.op[0] != "<")
    amounts = [bound.value for bound in bounds] if metric.predicate == TOTAL_TIME else []
    for change in domain.changes():
        for update in change.updates:
            if update.fluent.predicate == metric.predicate:
                if not update.relative or change.condition != ALWAYS or isinstance(update.value, Arithmetic):
                    return False
                amounts.append(update.value)
    return all(
        fluent.predicate not in domain.changed_functions for amount in amounts for fluent in fluents_in(amount)
    ) and all(amount >= 0 for amount in amounts if isinstance(amount, float))
