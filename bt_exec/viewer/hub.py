"""Sharing one run's events and records among everything that shows or keeps them."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from bt_exec.runtime.events import Event, RunStarted, TickEnded
from bt_exec.trees.trace import Record
from bt_exec.trees.trace.transcriber import Settings, Transcriber, Truth
from bt_exec.viewer.narrator import Narrator

if TYPE_CHECKING:
    from py_trees.behaviour import Behaviour

_HEARTBEAT = 0.19  # seconds; a trace is silent while nothing changes, but the clock of a live view must go on


class Hub:
    """An executor's listener. It falls silent at a second run, since a page or a trace holds one."""

    def __init__(
        self, root: Behaviour, truth: Truth | None, settings: Settings | None, frame_interval: float | None
    ) -> None:
        self._simulated = truth is not None
        self._narrator = Narrator()
        self._transcriber = Transcriber(
            root, self._share, truth=truth, settings=settings, frame_interval=frame_interval
        )
        self._shown = 0.0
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
        if self.listeners and isinstance(event, TickEnded) and self._transcriber.now - self._shown >= _HEARTBEAT:
            quiet = {"type": "tick", "tick": event.tick, "nodes": {}, "atoms": {}, "truth": {}}
            self._show({**quiet, "t": self._transcriber.now})

    def conclude(self, success: bool) -> None:
        if self._simulated and self.started:
            self.judged = bool(success)
            self._transcriber.judge(success)

    def _share(self, record: Record) -> None:
        for keep in self.keepers:
            keep(record)
        self._show(record)

    def _show(self, record: Record) -> None:
        self._shown = record["t"]
        if self.views:
            narrated = self._narrator.annotate(record)
            for view in self.views:
                view(narrated)
