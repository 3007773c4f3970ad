"""Runs the skill that improves the view. It is not a step, and planning goes ahead however it ends."""

from __future__ import annotations

from collections.abc import Iterator

from py_trees.behaviour import Behaviour

from bt_exec.nodes.skill_node import SkillNode
from bt_exec.planning import Atom
from bt_exec.planning.domain import DEFAULT_TIMEOUT
from bt_exec.runtime.context import Context
from bt_exec.runtime.events import Cause, EndReason, LookEnded, LookStarted


class Look(SkillNode):
    def __init__(self, context: Context) -> None:
        super().__init__("look", context, DEFAULT_TIMEOUT)
        self.taken = False  # since the last planning call

    def begin(self, unseen: tuple[Atom, ...]) -> Iterator[Behaviour]:
        assert self.context.bindings.look is not None
        self.take(self.context.bindings.look)
        self.context.tell(LookStarted(self.context.now, unseen))
        self.start()
        self.control()
        yield self

    def tick(self) -> Iterator[Behaviour]:
        self.review()
        self.control()
        yield self

    def ended(self, why: EndReason, detail: str, cause: Cause | None) -> None:
        self.taken = why not in ("paused", "preempted")
        self.context.tell(LookEnded(self.context.now, why, detail))
