"""A plan as its planner meant it: each step starts at its time, and steps may overlap."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from bt_exec.planning.atoms import Binding, State
from bt_exec.planning.conditions import Condition, all_of
from bt_exec.planning.domain import Operator
from bt_exec.planning.effects import Effect
from bt_exec.planning.facts import Facts
from bt_exec.planning.formulas import ALWAYS
from bt_exec.planning.plans.ordering import Slot, arrange
from bt_exec.planning.steps import Step
from bt_exec.planning.task import Task

# Planners print durations to as few as two decimals, or six digits.
_ROUNDING = 0.0051
_RELATIVE_ROUNDING = 1e-5


@dataclass(frozen=True)
class Timed:
    step: Step
    start: float
    duration: float
    """Zero for a step that is not durative."""

    @property
    def slack(self) -> float:
        """How far its end may be from where the printed figures put it."""
        return min(_ROUNDING + _RELATIVE_ROUNDING * abs(self.start + self.duration), self.duration / 4)

    @property
    def slot(self) -> Slot:
        return Slot(self.step, self.start, self.start + self.duration - self.slack)


@dataclass(frozen=True)
class _Happening:
    """The start or the end of a step."""

    earliest: float
    latest: float
    index: int
    ends: bool


def timeline_fault(task: Task, plan: Sequence[Timed], state: State) -> str:
    """What is wrong with a plan even if its steps may overlap. What happens at one instant may happen in any order."""
    ends: dict[int, Step] = {}
    for group in _instants(plan):
        facts = task.facts(state)
        slots = []
        for each in group:
            timed = plan[each.index]
            if each.ends:
                half = ends.pop(each.index)
            elif fault := duration_fault(task, timed, facts):
                return f"step {each.index + 1}, {timed.step}, {fault}"
            elif timed.duration:
                half, ends[each.index] = _halves(task, timed.step, facts)
            else:
                half = timed.step
            slots.append(Slot(half, each.earliest, each.latest))
        running = {index: end.run_condition for index, end in ends.items()}
        order = arrange(task, slots, state, all_of(running.values()))
        for position in range(len(slots)) if order is None else order:
            facts, index = task.facts(state), group[position].index
            if (missing := facts.failing(slots[position].step.condition)) is not None:
                return _needs(plan, index, missing, " at its end" * group[position].ends)
            state = slots[position].step.outcome(facts).apply(state)
        for index, condition in running.items():
            if (missing := task.facts(state).failing(condition)) is not None:
                return _needs(plan, index, missing, " while it runs")
    missing = task.facts(state).failing(task.goal)
    return "" if missing is None else f"the plan ends short of the goal {missing}"


def _needs(plan: Sequence[Timed], index: int, missing: Condition, when: str) -> str:
    return f"step {index + 1}, {plan[index].step}, needs {missing}{when}"


def _instants(plan: Sequence[Timed]) -> Iterator[list[_Happening]]:
    """The happenings in groups that the printed figures cannot tell apart."""
    happenings = []
    for index, timed in enumerate(plan):
        happenings.append(_Happening(timed.start, timed.start, index, ends=False))
        if timed.duration:
            end = timed.start + timed.duration
            happenings.append(_Happening(end - timed.slack, end + timed.slack, index, ends=True))
    group: list[_Happening] = []
    latest = 0.0
    for each in sorted(happenings, key=lambda each: (each.earliest, each.index)):
        if group and each.earliest > latest:
            yield group
            group = []
        latest = max(latest, each.latest) if group else each.latest
        group.append(each)
    yield group


def duration_fault(task: Task, timed: Timed, facts: Facts) -> str:
    """Bounds on changing numbers are let be, since another step may change those at the same instant."""
    span = timed.step.span
    if not span.bounds or any(fluent.predicate in task.domain.changed_functions for fluent in span.fluents()):
        return ""
    shortest, longest = span.shortest(facts.number), span.longest(facts.number)
    margin = 2 * _ROUNDING + _RELATIVE_ROUNDING * timed.duration
    if timed.duration < shortest - margin or timed.duration > longest + margin:
        limit = f"at least {shortest:g}" if timed.duration < shortest else f"at most {longest:g}"
        return span.fault(facts.number) or f"is given a duration of {timed.duration:g}, and takes {limit}"
    return span.fault(facts.number)


def _halves(task: Task, step: Step, before: Facts) -> tuple[Step, Step]:
    """The start and the end of a durative step. The end's run condition is what must hold in between."""
    universe, operator = task.universe, task.domain.skills[step.skill]
    binding = {parameter.name: arg for parameter, arg in zip(operator.parameters, step.args, strict=True)}
    start = replace(
        step,
        condition=universe.condition(operator.precondition, binding),
        effects=universe.effects(operator.start_changes, binding),
    )
    end = replace(
        step,
        condition=universe.condition(operator.end_condition, binding),
        run_condition=universe.condition(operator.run_condition, binding),
        effects=tuple(_end_effects(task, operator, binding, before)),
    )
    return start, end


def _end_effects(task: Task, operator: Operator, binding: Binding, before: Facts) -> Iterator[Effect]:
    for change in operator.changes:
        for scope in task.universe.bindings(change.variables, binding):
            if task.universe.condition(change.start_condition, scope).holds(before):
                yield from task.universe.effects([replace(change, variables=(), start_condition=ALWAYS)], scope)
