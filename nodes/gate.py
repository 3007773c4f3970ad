"""What a step waits for, among steps that run side by side. RUNNING while it is shut, and then SUCCESS."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar

from py_trees.behaviour import Behaviour

from bt_exec.nodes.node import RUNNING, SUCCESS, Node
from bt_exec.runtime.agenda import Agenda
from bt_exec.runtime.context import Context


class Gate(Node):
    kind = "condition"
    opens_with_time: ClassVar[bool] = False  # and not only when another step starts or ends

    def __init__(self, name: str, context: Context, agenda: Agenda, index: int) -> None:
        super().__init__(name)
        self.context = context
        self._agenda = agenda
        self._index = index

    @abstractmethod
    def is_open(self) -> bool: ...

    def tick(self) -> Iterator[Behaviour]:
        self.mark(SUCCESS if self.is_open() else RUNNING)
        yield self
