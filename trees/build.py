"""From a plan to a tree.

Perceive                          observes, and stops the skill on any error
└ Fallback
  ├ GoalReached                   while no skill is running
  └ Replan                        owns the plan and max_replans
    ├ Look                        if there is a look skill
    └ Reactive or Backtrack       chooses the step
      └ PlanStep                  one for each step
        ├ Condition ...
        └ Attempts ─ Action       owns max_retries
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, groupby

from bt_exec import planning
from bt_exec.nodes.action import Action
from bt_exec.nodes.attempts import Attempts
from bt_exec.nodes.backtrack import Backtrack
from bt_exec.nodes.condition import Condition, atoms_in
from bt_exec.nodes.fallback import Fallback
from bt_exec.nodes.goal_reached import GoalReached
from bt_exec.nodes.needed_later import NeededLater
from bt_exec.nodes.perceive import Perceive
from bt_exec.nodes.plan_step import PlanStep
from bt_exec.nodes.reactive import Reactive
from bt_exec.nodes.replan import Replan
from bt_exec.nodes.strategy import Strategy
from bt_exec.planning import Atom, Literal, State, Step, Task, TaskError, validate
from bt_exec.planning.atoms import WILDCARD
from bt_exec.planning.conditions import conjuncts
from bt_exec.planning.errors import unknown
from bt_exec.runtime.context import Bindings, Context, Settings
from bt_exec.runtime.planner import Planner
from bt_exec.trees.regression import regress


def reactive(context: Context, steps: Sequence[Step], state: State) -> Strategy:
    """Each step has its own conditions, and those regressed from the goal."""
    domain = context.task.domain
    unchanged = domain.static | (frozenset(domain.functions) - domain.changed_functions - domain.changed)
    needs = regress(context.task, steps, state, constant=unchanged - frozenset(context.bindings.predicates))
    opened = [0] * (len(steps) + 1)
    for need in needs.spans:
        opened[need.first] += 1
        opened[need.last + 1] -= 1
    nodes = []
    for index, (step, spanning) in enumerate(zip(steps, accumulate(opened), strict=False)):
        later = [NeededLater(context, needs, index, step.ignores)] if spanning or index in needs.enabling else []
        nodes.append(_plan_step(context, index, step, later))
    return Reactive(context, nodes, needs)


def backtrack(context: Context, steps: Sequence[Step], state: State) -> Strategy:
    """Each step has its own conditions only."""
    return Backtrack(context, [_plan_step(context, index, step, []) for index, step in enumerate(steps)])


STRATEGIES = {"reactive": reactive, "backtrack": backtrack}


def build(context: Context, planner: Planner) -> Perceive:
    """The tree as it is before its first plan."""
    return Perceive(Fallback(GoalReached(context), _replan(context, planner)))


def preview(
    task: Task,
    steps: Iterable[Step | str],
    strategy: str = "reactive",
    max_retries: int = 5,
    max_replans: int = 5,
    *,
    state: Iterable[Atom] | None = None,
) -> Perceive:
    """The whole tree for a plan from `state` (by default `init`), bound to no robot: to look at, not to tick."""
    context = Context(task, Bindings(), Settings(strategy, max_retries, max_replans, settle=0.0))
    replan = _replan(context, Planner())
    start = task.state(state)
    replan.install(validate(task, steps, start), start)
    return Perceive(Fallback(GoalReached(context), replan))


def _replan(context: Context, planner: Planner) -> Replan:
    strategy = context.settings.strategy
    if not isinstance(strategy, str) or strategy not in STRATEGIES:
        raise TaskError(unknown("strategy", str(strategy), STRATEGIES))
    return Replan(context, planner, STRATEGIES[strategy])


def _plan_step(context: Context, index: int, step: Step, later: Sequence[Condition]) -> PlanStep:
    limit = context.settings.max_retries if step.max_retries is None else step.max_retries
    return PlanStep([*_conditions(context, step), *later], Attempts(Action(context, index, step), limit))


def _conditions(context: Context, step: Step) -> Iterator[Condition]:
    """A node for each condition, with the literals that came from a wildcard gathered again into one."""
    running = frozenset(conjuncts(step.run_condition))

    def family(part: planning.Condition) -> tuple[bool, object]:
        return part in running, part.atom.predicate if isinstance(part, Literal) and not part.positive else part

    for (watched, _), group in groupby(conjuncts(step.condition), family):
        parts = tuple(group)
        if len(parts) > 1 and (pattern := _wildcard(context.task, list(atoms_in(parts)))) is not None:
            yield Condition(f"not {pattern}", context, parts, watched=watched)
        else:
            yield from (Condition(str(part), context, (part,), watched=watched) for part in parts)


def _wildcard(task: Task, atoms: list[Atom]) -> Atom | None:
    columns = zip(*(atom.args for atom in atoms), strict=True)
    pattern = Atom(atoms[0].predicate, tuple(names[0] if len(set(names)) == 1 else WILDCARD for names in columns))
    try:
        return pattern if task.universe.matching(pattern) == atoms else None
    except TaskError:  # it would stand for far more atoms than these
        return None
