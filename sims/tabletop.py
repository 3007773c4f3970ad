"""What the pybullet worlds share: the clock, the camera, disturbances and the judge."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Mapping, Sequence
from random import Random

import numpy as np

from bt_exec.planning import Step, Task
from bt_exec.robot.observation import Array, Observation
from bt_exec.runtime.events import AttemptEnded, AttemptStarted, Event, PlanMade
from bt_exec.sims.disturbances import Disturbance, Schedule
from bt_exec.sims.panda import STEP
from bt_exec.sims.portrait import portrait
from bt_exec.sims.sensor import Sensor
from bt_exec.sims.stage import Snapshot, Stage, arm_shapes
from bt_exec.sims.world import Setup

TICK = 0.2  # seconds between observations
_SLICE = 6  # steps of physics between chances for a disturbance
_JUDGE_AFTER = 1.0  # seconds


class Tabletop(ABC):
    """Most of a `World`. A subclass sets the stage, and says what is true and what can go wrong."""

    upsets: Sequence[str] = ()  # the kinds that `--disturb` draws from
    unjudged: Sequence[str] = ()  # predicates that serve the robot's view, and are no part of success

    def __init__(self, task: Task, stage: Stage, sensor: Sensor, setup: Setup) -> None:
        self.task, self.stage, self.sensor, self.setup = task, stage, sensor, setup
        self.ids = stage.mask_ids()
        self.running: Step | None = None
        self.shown = stage.snapshot()  # the moment that the newest image is of
        self._past: deque[tuple[int, Snapshot]] = deque()
        self._now = (stage.steps, self.shown)
        self.begin(0, ())

    @abstractmethod
    def holds(self, predicate: str, *objects: str) -> bool:
        """See `World`."""

    @abstractmethod
    def upset(self, disturbance: Disturbance) -> str | None:
        """Do it, and say what was done; or return None if it cannot happen yet."""

    def begin(self, seed: int, written: Sequence[Disturbance]) -> None:
        """Start an episode's clock and its disturbances."""
        self.random = Random(f"disturbances {seed}")
        self._schedule = Schedule(written, self.upsets if self.setup.disturb else (), self.random)
        self._began = self.stage.steps

    @property
    def now(self) -> Snapshot:
        """The true state."""
        if self._now[0] != self.stage.steps:
            self._now = (self.stage.steps, self.stage.snapshot())
        return self._now[1]

    def refresh(self) -> None:
        """Read the true state again, after something was moved between two steps of physics."""
        self._now = (self.stage.steps, self.stage.snapshot())

    @property
    def disturbances(self) -> Sequence[str]:
        """See `World`."""
        return self._schedule.fired

    @property
    def camera_error_mm(self) -> float:
        """See `World`."""
        return self.sensor.error_mm

    def time(self) -> float:
        """See `World`."""
        return round((self.stage.steps - self._began) * STEP, 6)

    def observe(self) -> Observation:
        """Let a tick pass, and look."""
        tick, latency = round(TICK / STEP), round(self.sensor.noise.latency / STEP)
        end, exposure = self.stage.steps + tick, self.stage.steps + tick - latency % tick
        while self.stage.steps < end:
            self._schedule.fire(self.time(), self.holds, self.upset)
            until = exposure if self.stage.steps < exposure else end
            self.stage.advance(min(_SLICE, until - self.stage.steps), _real_time if self.setup.gui else None)
            if self.stage.steps == exposure:
                self._past.append((exposure, self.now))
        while self._past and self._past[0][0] <= end - latency:
            self.shown = self._past.popleft()[1]
        image = self.sensor.capture([*arm_shapes(self.shown), *self.stage.prop_shapes(self.shown, self.ids)])
        readings = (self.now.joints, self.now.gripper, self.now.closing, end * STEP)
        self.observed = Observation(image.depth, image.masks, self.ids, self.sensor.reported, *readings, image.colour)
        return self.observed

    def notice(self, event: Event) -> None:
        """See `World`."""
        if isinstance(event, PlanMade):
            self._schedule.planned(event.steps)
        elif isinstance(event, AttemptStarted):
            self.running = event.step
            self._schedule.started(event.index, self.time())
        elif isinstance(event, AttemptEnded):
            self.running = None

    def judge(self) -> bool:
        """See `World`."""
        self.stage.advance(round(_JUDGE_AFTER / STEP))
        facts = self.task.lazy_facts(
            lambda atom: atom.predicate in self.unjudged or self.holds(atom.predicate, *atom.args), lambda _: None
        )
        return self.now.held is None and self.task.goal.holds(facts)

    def positions(self) -> Mapping[str, Sequence[float]]:
        """See `World`."""
        return {name: pose[:3, 3].tolist() for name, pose in self.now.poses.items() if name in self.task.objects}

    def picture(self, width: int, height: int) -> Array | None:
        """See `World`."""
        return portrait(self.now, self.stage.prop_shapes(self.now, self.ids), width, height)

    def close(self) -> None:
        """See `World`."""
        self.stage.sim.close()


def sensor_random(seed: int) -> np.random.Generator:
    """The camera's own stream, so that noise changes nothing else about an episode."""
    return np.random.default_rng([seed, 1])


def _real_time() -> None:
    time.sleep(STEP * 0.8)  # the rest is spent computing
