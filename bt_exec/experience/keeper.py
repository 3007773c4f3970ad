"""An executor's listener that keeps each attempt, and never holds up a tick or ends a run."""

from __future__ import annotations

import logging
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np

from bt_exec.experience import senses
from bt_exec.experience.outcomes import Claim, Outcomes
from bt_exec.experience.store import Attempt, attempt_path, check_folder, new_run, write_attempt
from bt_exec.planning import Literal, Task
from bt_exec.robot.observation import Array
from bt_exec.runtime import events

if TYPE_CHECKING:
    from bt_exec.executor import Executor


def keep_experience(executor: Executor, folder: str | os.PathLike[str]) -> None:
    """Keep every attempt of the executor's runs under a folder, which other executors may be writing to."""
    check_folder(folder := Path(folder).absolute())
    run: _Run | None = None

    def listen(event: events.Event) -> None:
        nonlocal run
        if isinstance(event, events.RunStarted):
            run = _Run(executor.task, new_run(folder), event.time)
        if run is not None:
            run.hear(event)

    executor.listen(listen)


@dataclass
class _Running:
    started: events.AttemptStarted
    claim: Claim
    path: Path
    frame: dict[str, Array] = field(default_factory=dict)
    choice: dict[str, Array] = field(default_factory=dict)
    track: list[list[float]] = field(default_factory=list)


class _Run:
    """An attempt is written on the tick on which it ends, and again whenever more is seen of its effects."""

    def __init__(self, task: Task, folder: Path, origin: float) -> None:
        self._task, self._folder, self._origin = task, folder, origin
        self._outcomes, self._count = Outcomes(), 0
        self._observation: Any = None
        self._running: dict[str, _Running] = {}
        self._ended: dict[Claim, dict[str, Array]] = {}  # on this tick
        self._kept = WeakKeyDictionary[Claim, Attempt]()
        self._writer = ThreadPoolExecutor(1, "bt-exec experience")
        self._warned = False

    def hear(self, event: events.Event) -> None:
        try:
            self._hear(event)
        except Exception as error:  # An observation or a choice is the user's own, and may be anything.
            self._warn(error)

    def _hear(self, event: events.Event) -> None:
        match event:
            case events.TickStarted():
                self._observation = event.observation
                for running in self._running.values():
                    self._follow(running)
            case events.AttemptStarted():
                self._count += 1
                running = _Running(event, self._outcomes.begin(event), attempt_path(self._folder, self._count))
                self._running[str(event.step)] = running
                running.frame = senses.frame_arrays(self._observation)
                self._follow(running)
            case events.ChoiceMade() if event.name in self._running:
                self._running[event.name].choice = senses.choice_arrays(event.choice)
            case events.AttemptEnded():
                self._end(self._running.pop(str(event.step)), event)
            case events.TickEnded():
                touched = self._outcomes.hear(event, partial(senses.is_blind, self._observation))
                for claim in dict.fromkeys([*self._ended, *touched]):
                    self._keep(claim)
            case events.Finished():
                for claim in list(self._ended):
                    self._keep(claim)
                self._writer.shutdown()

    def _follow(self, running: _Running) -> None:
        if (reading := senses.arm_reading(self._observation)) is not None:
            running.track.append(reading)

    def _end(self, running: _Running, event: events.AttemptEnded) -> None:
        claim, track = running.claim, {"track": np.array(running.track, float)} if running.track else {}
        claim.ended, self._ended[claim] = event.why, running.frame | running.choice | track
        self._kept[claim] = Attempt(
            task=self._task.name,
            domain=self._task.domain.name,
            step=str(event.step),
            number=event.attempt,
            start=round(running.started.time - self._origin, 6),
            end=round(event.time - self._origin, 6),
            ended=event.why,
            detail=event.detail,
            outcome=claim.outcome,
            effects={},
            has_arrays=bool(self._ended[claim]),
            path=running.path,
        )

    def _keep(self, claim: Claim) -> None:
        effects = {str(Literal(atom, value)): claim.met.get(atom) for atom, value in claim.wanted.items()}
        attempt = replace(self._kept[claim], outcome=claim.outcome, effects=effects)
        if claim in self._ended or attempt != self._kept[claim]:
            self._kept[claim] = attempt
            self._writer.submit(self._write, attempt, self._ended.pop(claim, {}))

    def _write(self, attempt: Attempt, arrays: dict[str, Array]) -> None:
        try:
            write_attempt(attempt, arrays)
        except Exception as error:
            self._warn(error)

    def _warn(self, error: Exception) -> None:
        if not self._warned:
            logging.getLogger("bt_exec").warning("some of this run's experience is not kept: %s", error)
        self._warned = True
