"""Running one step at a time in a world, with the nodes that a tree would use."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from py_trees.behaviour import Behaviour

from bt_exec.nodes.action import Action
from bt_exec.nodes.look import Look
from bt_exec.nodes.plan_step import PlanStep
from bt_exec.planning import Atom, State, Step, Task
from bt_exec.runtime.context import Bindings, Context, Settings
from bt_exec.runtime.events import AttemptEnded, PlanMade
from bt_exec.sims import World
from bt_exec.trees.steps import attempts, conditions


class Stepper:
    """One episode. `state` is what the robot believes, once each step has ended and the scene has settled."""

    state: State

    def __init__(self, task: Task, world: World, settle: float) -> None:
        self.world, bound = world, world.bindings()
        bindings = Bindings(bound["observe"], bound["predicates"], bound["skills"], bound.get("look"), bound["clock"])
        self._context = Context(task, bindings, Settings("reactive", 0, 0, settle))
        self._context.listeners = (world.notice,)
        self._count = 0

    def schedule_disturbances(self, plan: Sequence[Step]) -> None:
        """A world spreads them over the length of a plan. Here they go by the number of steps taken."""
        self.world.notice(PlanMade(self._context.now, 0, tuple(plan), "", Look(self._context)))

    def look(self) -> None:
        """As a tree does before it plans: improve the view, if some atom cannot be seen."""
        context = self._context
        self.state = context.survey()
        if context.bindings.look is not None and (unseen := context.beliefs.survey()[1]):
            look = Look(context)
            self._tick(look.begin(unseen), look.tick)

    def can_start(self, step: Step) -> bool:
        return step.condition.holds(self._context.beliefs.facts)

    def run(self, step: Step, offset: NDArray[np.float64]) -> AttemptEnded:
        """One attempt, until the skill ends, times out or loses a run condition. offset: (3,), metres, base frame."""
        context = self._context
        action = Action(context, self._count, step.timed(context.beliefs.facts))
        node = PlanStep(list(conditions(context, step.condition, step.run_condition)), attempts(action))
        self._count += 1
        if hasattr(skill := context.bindings.skills[step.skill], "offset"):
            skill.offset = offset
        self._tick(node.begin("first", None), node.tick)
        assert action.last is not None
        return action.last

    def reached_goal(self) -> bool:
        """The judge lets time pass, so it is asked only when the robot or the simulator thinks so."""
        task, world = self._context.task, self.world

        def truth(atom: Atom) -> bool:
            return atom in self.state if (true := world.holds(atom.predicate, *atom.args)) is None else true

        views = (task.facts(self.state), task.lazy_facts(truth, self.state.numbers.get))
        return any(task.goal.holds(facts) for facts in views) and bool(world.judge())

    def _tick(self, first: Iterator[Behaviour], later: Callable[[], Iterator[Behaviour]]) -> None:
        context = self._context
        try:
            list(first)
            while context.running:
                context.observe()
                list(later())
        finally:
            context.stop_all("error", "the step was cut short", ask=False)
        context.observe()
        while not context.settled:
            context.beliefs.survey()  # perception smooths its answers over the frames that it is asked about
            context.observe()
        self.state, _ = context.beliefs.survey()
