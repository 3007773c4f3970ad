"""The base of every node."""

from __future__ import annotations

from typing import ClassVar, Literal

from py_trees.behaviour import Behaviour
from py_trees.common import Status

from bt_exec.runtime.context import Context

Kind = Literal["decorator", "selector", "sequence", "parallel", "condition", "action"]

RUNNING, SUCCESS, FAILURE, INVALID = Status.RUNNING, Status.SUCCESS, Status.FAILURE, Status.INVALID


class Node(Behaviour):
    """A behaviour that notes its own changes of status, so that nobody has to walk the tree to find them."""

    kind: ClassVar[Kind]
    context: Context

    def mark(self, status: Status) -> None:
        if status is not self.status:
            self.context.changed.setdefault(self, self.status)
            self.status = status

    def tip(self) -> Behaviour | None:
        """In py_trees None means INVALID, which a composite is not while it has no child under way."""
        return None if self.status is INVALID else super().tip() or self

    def update(self) -> Status:
        return self.status

    def terminate(self, new_status: Status) -> None:
        self.mark(new_status)
