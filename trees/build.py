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

With `parallel`, `Branches` takes the place of the strategy: see `branching.py`.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import accumulate

from bt_exec.nodes.action import Action
from bt_exec.nodes.backtrack import Backtrack
from bt_exec.nodes.branches import Branches
from bt_exec.nodes.condition import Condition, atoms_in
from bt_exec.nodes.fallback import Fallback
from bt_exec.nodes.goal_reached import GoalReached
from bt_exec.nodes.needed_later import NeededLater
from bt_exec.nodes.perceive import Perceive
from bt_exec.nodes.plan_step import PlanStep
from bt_exec.nodes.reactive import Reactive
from bt_exec.nodes.replan import Replan
from bt_exec.nodes.strategy import Strategy
from bt_exec.planning import Atom, State, Step, Task, TaskError, validate
from bt_exec.planning.errors import unknown
from bt_exec.planning.plans.written import validate_parallel
from bt_exec.runtime.context import Bindings, Context, Settings
from bt_exec.runtime.planner import Planner
from bt_exec.runtime.rota import GLANCE, Rota
from bt_exec.trees.branching import branches
from bt_exec.trees.insistence import insist
from bt_exec.trees.regression import regress
from bt_exec.trees.steps import attempts, conditions


def reactive(context: Context, steps: Sequence[Step], state: State) -> Strategy:
    """Each step has its own conditions, and those regressed from the goal."""
    domain = context.task.domain
    unchanged = domain.static | (frozenset(domain.functions) - domain.changed_functions - domain.changed)
    needs = regress(context.task, steps, state, constant=unchanged - frozenset(context.bindings.predicates))
    if any(step.shown for step in steps):
        needs = insist(context.task, steps, state, needs)
    opened = [0] * (len(steps) + 1)
    for need in needs.spans:
        opened[need.first] += 1
        opened[need.last + 1] -= 1
    nodes, debounced = [], context.beliefs.is_debounced  # those must be asked on every tick
    rota = Rota(needs, lambda leaf: any(map(debounced, atoms_in([leaf])))) if len(steps) > GLANCE else None
    for index, (step, spanning) in enumerate(zip(steps, accumulate(opened), strict=False)):
        later = [NeededLater(context, needs, index, step.ignores, rota)] if spanning or index in needs.enabling else []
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
    parallel: bool = False,
) -> Perceive:
    """The whole tree for a plan from `state` (by default `init`), bound to no robot: to look at, not to tick."""
    context = Context(task, Bindings(), Settings(strategy, max_retries, max_replans, settle=0.0, parallel=parallel))
    replan = _replan(context, Planner())
    start = task.state(state)
    replan.install((validate_parallel if parallel else validate)(task, steps, start), start)
    return Perceive(Fallback(GoalReached(context), replan))


def _replan(context: Context, planner: Planner) -> Replan:
    strategy = context.settings.strategy
    if not isinstance(strategy, str) or strategy not in STRATEGIES:
        raise TaskError(unknown("strategy", str(strategy), STRATEGIES))
    overlaps = context.settings.parallel and context.task.domain.may_overlap

    def compile_plan(context: Context, steps: Sequence[Step], state: State) -> Strategy | Branches:
        """Branches would keep only the order that the domain asks for, and not the one that was shown."""
        side_by_side = overlaps and not any(step.shown for step in steps)
        return (branches if side_by_side else STRATEGIES[strategy])(context, steps, state)

    return Replan(context, planner, compile_plan)


def _plan_step(context: Context, index: int, step: Step, later: Sequence[Condition]) -> PlanStep:
    own = conditions(context, step.condition, step.run_condition)
    return PlanStep([*own, *later], attempts(Action(context, index, step)))
