"""From a plan to a tree with branches. In brackets are the nodes of PlanSys2 that do the like.

Branches                    starts every step that may start
└ Branch                    a chain of the plan's partial order
  └ PlanStep
    ├ After                 the steps that it depends on have got far enough    (WaitAction)
    ├ Clear                 no running step interferes, or holds what it uses
    ├ OnTime                it would end in the planned order
    ├ Condition ...         preconditions, or `at start`                        (WaitAtStartReq)
    ├ OverAll ...           watched while it runs                               (CheckOverAllReq)
    ├ NeededLater           what its branch has done, and later steps need
    └ Attempts ─ Action     a durative one has effects at both ends             (ApplyAtStartEffect ...)
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from bt_exec.nodes.action import Action
from bt_exec.nodes.after import After
from bt_exec.nodes.branch import Branch
from bt_exec.nodes.branches import Branches
from bt_exec.nodes.clear import Clear
from bt_exec.nodes.durative_action import DurativeAction
from bt_exec.nodes.gate import Gate
from bt_exec.nodes.needed_later import NeededLater
from bt_exec.nodes.on_time import OnTime
from bt_exec.nodes.over_all import OverAll
from bt_exec.nodes.plan_step import PlanStep
from bt_exec.planning import State, Step
from bt_exec.planning.conditions import TRUE, conjuncts
from bt_exec.planning.temporal.chains import chains
from bt_exec.planning.temporal.schedule import Schedule
from bt_exec.runtime.agenda import Agenda
from bt_exec.runtime.context import Context
from bt_exec.runtime.forecast import Forecast
from bt_exec.runtime.needs import BranchNeeds
from bt_exec.trees.steps import attempts, conditions

_MARGIN = 0.03  # seconds for a tick or so, by which a step that may be stretched outlasts each one inside it


def branches(context: Context, steps: Sequence[Step], state: State) -> Branches:
    schedule, reactive = Schedule(context.task, steps, state, _MARGIN), context.settings.strategy == "reactive"
    constant = context.task.domain.static - frozenset(context.bindings.predicates)
    links = (link for link in schedule.links if link.literal.atom.predicate not in constant)
    agenda = Agenda(context, schedule, links, reactive=reactive)
    forecast, nodes = Forecast(context, agenda), []
    for number, chain in enumerate(chains(schedule), 1):
        needs = BranchNeeds(agenda, chain if reactive else ())
        nodes.append(Branch(number, agenda, [_step(context, agenda, forecast, needs, index) for index in chain]))
    return Branches(context, agenda, nodes)


def _step(context: Context, agenda: Agenda, forecast: Forecast, needs: BranchNeeds, index: int) -> PlanStep:
    schedule = agenda.schedule
    step, halves = schedule.steps[index], schedule.halves[index]
    if halves is None:
        own, action = [*conditions(context, step.condition, step.run_condition)], Action(context, index, step)
    else:
        starts = [each.start for i in sorted({index, *schedule.partners[index]}) if (each := schedule.halves[i])]
        own = [*conditions(context, halves.start.condition, TRUE)]
        own += [OverAll(context, part, starts) for part in conjuncts(halves.throughout)]
        action = DurativeAction(context, index, step, halves)
    later = [NeededLater(context, needs, index, step.ignores)] if any(needs.across(index)) else []
    return PlanStep([*own, *later], attempts(action), list(_gates(context, agenda, forecast, index)))


def _gates(context: Context, agenda: Agenda, forecast: Forecast, index: int) -> Iterator[Gate]:
    order = agenda.order
    if order.before[order.starts[index]]:
        yield After(context, agenda, index)
    yield Clear(context, agenda, index)
    if order.inside(index) or order.enclosed >> order.ends[index] & 1:
        yield OnTime(context, agenda, index, forecast)
