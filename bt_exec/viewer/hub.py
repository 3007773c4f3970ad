"""Sharing one run's events and records among everything that shows or keeps them."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from bt_exec.nodes.events import Event, RunStarted
from bt_exec.trees.trace import Record
from bt_exec.trees.trace.transcriber import Settings, Transcriber, Truth
from bt_exec.viewer.narrator import Narrator

if TYPE_CHECKING:
    from py_trees.behaviour import Behaviour


class Hub:
    """An executor's listener. It falls silent at a second run, since a page or a trace holds one."""

    def __init__(self, root: Behaviour, truth: Truth | None, settings: Settings | None, frames: bool) -> None:
        self._simulated = truth is not None
        self._narrator = Narrator()
        self._transcriber = Transcriber(root, self._share, truth=truth, settings=settings, frames=frames)
        self.started = False
        self.judged: bool | None = None
        self.listeners: list[Callable[[Event], None]] = [self._transcriber]
        self.keepers: list[Callable[[Record], None]] = []  # take records as a trace holds them
        self.views: list[Callable[[Record], None]] = []  # take them narrated

    def __call__(self, event: Event) -> None:
        if isinstance(event, RunStarted):
            if self.started:
                self.listeners.clear()
            self.started = True
        for listener in self.listeners:
            listener(event)

    def conclude(self, success: bool) -> None:
        if self._simulated and self.started:
            self.judged = bool(success)
            self._transcriber.judge(success)

    def _share(self, record: Record) -> None:
        for keep in self.keepers:
            keep(record)
        if self.views:
            narrated = self._narrator.annotate(record)
            for view in self.views:
                view(narrated)
