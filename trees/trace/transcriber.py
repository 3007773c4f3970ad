"""Turning an executor's events into the records of a trace."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol

from bt_exec.runtime import events
from bt_exec.trees.export.labels import kind_of
from bt_exec.trees.trace.beliefs import BeliefChanges, TruthChanges, rounded
from bt_exec.trees.trace.choices import encode_choice
from bt_exec.trees.trace.frames import encode_frame, has_frame, projection_of
from bt_exec.trees.trace.records import FIRST_VERSION, FORMAT, Record
from bt_exec.trees.trace.structure import Structure

if TYPE_CHECKING:
    from py_trees.behaviour import Behaviour

FRAME_INTERVAL = 0.59  # seconds: every third tick at 5 Hz, whichever way the clock rounds

Settings = Mapping[str, str | int | float | bool]


class Truth(Protocol):
    """What a simulator knows and a robot does not."""

    @property
    def disturbances(self) -> Sequence[str]: ...

    def holds(self, predicate: str, *objects: str) -> bool | None: ...


class Transcriber:
    """An executor's listener that hands each record of one run to `emit`.

    It takes a camera frame at each decision and every `frame_interval` seconds or, if that is None, never.
    """

    def __init__(
        self,
        root: Behaviour,
        emit: Callable[[Record], None],
        *,
        truth: Truth | None = None,
        settings: Settings | None = None,
        frame_interval: float | None = FRAME_INTERVAL,
    ) -> None:
        self._emit = emit
        self._truth = truth
        self._settings = settings or {}
        self._frame_interval = frame_interval
        self._structure = Structure(root)
        self._beliefs = BeliefChanges()
        self._truths = TruthChanges(truth.holds) if truth else None
        self._origin = 0.0
        self.now = 0.0  # seconds since the run began
        self._observation: Any = None
        self._last_frame = -math.inf
        self._disturbances = 0
        self._eventful = False  # whether anything has been recorded since the last tick
        self._worth_a_frame = False
        self._has_choices = False  # until it has, frames need no projection, and the first version has none
        self._last_choice: tuple[str, Record] | None = None
        self._warned_of_choice = False
        self._has_branches = False

    def __call__(self, event: events.Event) -> None:
        if isinstance(event, events.RunStarted):
            self._origin = event.time
        self.now = round(float(event.time - self._origin), 4)
        match event:
            case events.TickStarted():
                self._start_tick(event)
            case events.TickEnded():
                self._end_tick(event)
            case events.RunStarted():
                self._start_run(event)
            case events.PlanMade():
                self._has_branches = kind_of(event.tree) == "parallel"
                self._record("tree", nodes=self._structure.nodes())
                self._record("plan", **_fields(event, "replans", "steps", "why", "cause"))
            case events.PlanNotFound():
                self._record("no_plan", **_fields(event, "replans", "why", "reason"))
            case events.AttemptStarted():
                self._last_choice = None
                fields = _fields(event, "index", "step", "attempt", "why", "cause")
                self._record("attempt_started", **fields, args=list(event.step.args))
            case events.AttemptEnded():
                self._record("attempt_ended", **_fields(event, "index", "step", "attempt", "why", "detail", "cause"))
            case events.LookStarted():
                self._record("look_started", **_fields(event, "unseen"))
            case events.LookEnded():
                self._record("look_ended", **_fields(event, "why", "detail"))
            case events.ChoiceMade():
                self._record_choice(event)
            case events.Paused():
                self._record("paused")
            case events.Resumed():
                self._record("resumed")
            case events.GoalChanged():
                self._record("goal", **_fields(event, "goal"))
            case events.Finished():
                fields = _fields(event, "success", "reason", "retries", "replans", "unconfirmed", "cause")
                self._record("finished", **fields)

    def judge(self, success: bool) -> None:
        """Record whether the goal really holds."""
        self._record("judged", success=bool(success))

    def _record(self, kind: str, **fields: Any) -> None:
        self._eventful = kind != "tick"
        # The next step starts straight after the last one ends, which has its frame.
        self._worth_a_frame = self._eventful and (self._worth_a_frame or fields.get("why") != "first")
        self._emit({"type": kind, "t": self.now, **fields})

    def _start_run(self, event: events.RunStarted) -> None:
        chosen = {**self._settings, **_fields(event, "strategy", "max_retries", "max_replans", "settle")}
        settings = {name: str(value).lower() if type(value) is bool else str(value) for name, value in chosen.items()}
        self._record("start", format=FORMAT, version=FIRST_VERSION, **_fields(event, "task", "goal"), settings=settings)
        self._record("tree", nodes=self._structure.nodes())

    def _start_tick(self, event: events.TickStarted) -> None:
        self._observation = event.observation
        if self._truth and self._truths:
            self._truths.before_tick()
            for text in self._truth.disturbances[self._disturbances :]:
                self._disturbances += 1
                self._record("disturbance", text=text)

    def _end_tick(self, event: events.TickEnded) -> None:
        if self._frame_interval and (self._worth_a_frame or self.now - self._last_frame >= self._frame_interval):
            self._take_frame()
        nodes = self._structure.statuses(event.statuses)
        asked = frozenset(event.asked)
        if self._has_branches:  # There an effect counts at once, and must not be held against the world before it.
            asked -= self._beliefs.effects_among(event.answers)
        atoms = self._beliefs.after_tick(event.answers, asked)
        truth = self._truths.after_tick(self._beliefs.known(asked)) if self._truths else {}
        if nodes or atoms or truth or self._eventful:
            self._record("tick", tick=event.tick, nodes=nodes, atoms=atoms, truth=truth)

    def _record_choice(self, event: events.ChoiceMade) -> None:
        try:
            fields = encode_choice(event.choice)
        except Exception as error:  # A choice is the user's own data, and a picture is not worth a run.
            if not self._warned_of_choice:
                logging.getLogger("bt_exec").warning("the trace leaves out a choice of %s: %s", event.name, error)
            self._warned_of_choice = True
            return
        if event.choice.evidence and (event.name, fields) == self._last_choice:  # it only adds what no trace holds
            return
        self._has_choices, self._last_choice = True, (event.name, fields)
        whose = {"step": event.name} if self._has_branches else {}  # the second version has no such key
        self._record("choice", **fields, **whose)

    def _take_frame(self) -> None:
        observation, self._observation = self._observation, None
        try:
            frame = encode_frame(observation) if has_frame(observation) else None
        except Exception as error:  # An observation is the user's own object, and a picture is not worth a run.
            self._frame_interval = None
            logging.getLogger("bt_exec").warning("the trace has no camera frames from here on: %s", error)
            return
        if frame:
            if self._has_choices and (projection := projection_of(observation)):
                frame["projection"] = projection
            self._last_frame = self.now
            self._record("frame", **frame)


def _fields(event: events.Event, *names: str) -> dict[str, Any]:
    return {name: _plain(getattr(event, name)) for name in names}


def _plain(value: Any) -> Any:
    """As JSON holds it. Steps and atoms become their text."""
    if isinstance(value, events.Cause):
        probability = None if value.probability is None else rounded(value.probability)
        return {"condition": value.condition, "atom": _plain(value.atom), "probability": probability}
    if type(value) in (tuple, list):
        return [str(item) for item in value]
    return value if value is None or isinstance(value, int) else str(value)
