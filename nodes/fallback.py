"""The goal, or else work towards it. It returns what the child that it ticked last returns."""

from __future__ import annotations

from collections.abc import Iterator

from py_trees.behaviour import Behaviour
from py_trees.composites import Selector

from bt_exec.nodes.goal_reached import GoalReached
from bt_exec.nodes.node import FAILURE, SUCCESS, Node
from bt_exec.nodes.replan import Replan
from bt_exec.runtime.result import Verdict

_MOST_NAMED = 6


class Fallback(Node, Selector):
    """Unlike a stock selector, it skips the goal while a skill runs, and keeps the plan while the goal settles."""

    kind = "selector"

    def __init__(self, goal: GoalReached, replan: Replan) -> None:
        super().__init__("goal or plan", memory=False, children=[goal, replan])
        self.context = goal.context
        self.goal = goal
        self.replan = replan

    @property
    def verdict(self) -> Verdict | None:
        if self.status is SUCCESS:
            goals = self.context.task.goals
            named = ", ".join(map(str, goals[:_MOST_NAMED]))
            more = f" and {len(goals) - _MOST_NAMED} more" if len(goals) > _MOST_NAMED else ""
            return Verdict("goal reached", f"the goal holds: {named}{more}" if goals else "the goal holds")
        return self.replan.verdict if self.status is FAILURE else None

    def tick(self) -> Iterator[Behaviour]:
        child: Node = self.goal
        if still := self.context.still:
            yield from child.tick()
        if not still or child.status is FAILURE:
            child = self.replan
            yield from child.tick()
        self.current_child = child
        self.mark(child.status)
        yield self
