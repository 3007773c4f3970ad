"""The budget of one plan step. It returns what its action returns."""

from __future__ import annotations

from collections.abc import Iterator

from py_trees.behaviour import Behaviour
from py_trees.decorators import Decorator

from bt_exec.nodes.action import Action
from bt_exec.nodes.node import Node
from bt_exec.runtime.events import Cause, StartReason


class Attempts(Node, Decorator):
    """Allows `limit` attempts after the first. Unlike py_trees' `Retry`, it keeps its count when preempted."""

    kind = "decorator"

    def __init__(self, action: Action, limit: int) -> None:
        super().__init__(f"up to {limit + 1} attempts" if limit else "one attempt", action)
        self.context = action.context
        self.action = action
        self.limit = limit
        self.count = 0

    @property
    def paused(self) -> bool:
        """Whether the last attempt was cut short by a pause, so that the next start carries it on."""
        return self.action.last is not None and self.action.last.why == "paused"

    @property
    def spent(self) -> bool:
        return self.count > self.limit and not self.paused

    def spend(self, why: StartReason, cause: Cause | None) -> None:
        """Start the action."""
        if not self.paused:
            self.context.retries += self.count > 0
            self.count += 1
            self.feedback_message = f"attempt {self.count}"
        self.action.attempt(self.count, why, cause)

    def tick(self) -> Iterator[Behaviour]:
        yield from self.action.tick()
        self.mark(self.action.status)
        yield self
