"""What the pybullet worlds share: the clock, the camera, disturbances and the judge."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from random import Random
from typing import Any, Generic, Protocol, Self, TypeVar

from bt_exec.planning import Atom, Step, Task
from bt_exec.robot import Body, load_body
from bt_exec.robot.arm import Arm
from bt_exec.robot.observation import Array, Observation
from bt_exec.robot.refit import refitted
from bt_exec.robot.workspace import Workspace
from bt_exec.runtime.events import AttemptEnded, AttemptStarted, Event, PlanMade
from bt_exec.runtime.skill import Skill
from bt_exec.sims.arm import STEP
from bt_exec.sims.bystanders import add_bystanders
from bt_exec.sims.disturbances import Disturbance, Schedule
from bt_exec.sims.noise import read_noise
from bt_exec.sims.portrait import portrait
from bt_exec.sims.raster import render
from bt_exec.sims.sensor import Sensor, sensor_random
from bt_exec.sims.stage import Snapshot, Stage, arm_shapes, real_time
from bt_exec.sims.studio import Studio
from bt_exec.sims.unmasked import Names, pointed_at, unmasked
from bt_exec.sims.world import Setup
from bt_exec.skills.sight import Perceiver, bind

TICK = 0.2  # seconds between observations
_SLICE = 6  # steps of physics between chances for a disturbance
_JUDGE_AFTER = 1.0  # seconds
_UNJUDGED = "arm_clear"  # it serves the robot's view, and is no part of success


class _Truth(Protocol):
    @property
    def layout(self) -> Any: ...


Truth = TypeVar("Truth", bound=_Truth)


class Tabletop(ABC, Generic[Truth]):
    """Most of a `World`. A subclass sets the stage, and says what is true and what can go wrong."""

    predicates: Sequence[str]
    make_skills: Callable[[Arm, Any], Mapping[str, Skill]]
    perceiver: Callable[[Path | None, Body], Perceiver[Any]]
    tick = TICK
    upsets: Sequence[str] = ()  # the kinds that `--disturb` draws from
    fittings: Sequence[str] = ()  # the objects that keep their true masks, with `--masks found`
    studio: Studio | None = None  # where nothing looks at the colour, it stays plain
    find: Callable[[Observation], Observation] | None = None

    def __init__(self, task: Task, start: Any, sensor: Sensor, setup: Setup) -> None:
        self.task, self.start, self.sensor, self.setup, self.body = task, start, sensor, setup, load_body(setup.arm)
        self.perception = self.make_perception()
        real = refitted(self.body, sensor.noise.finger_shift)
        self.stage = stage = Stage(real, start.space.table, setup.gui, sensor.noise.gripper_latency)
        self.furnish(start)
        self.ids = stage.mask_ids()
        self.running: Step | None = None
        self.shown = stage.snapshot()  # the moment that the newest image is of
        self._past: deque[tuple[int, Snapshot]] = deque()
        self.refresh()
        self.begin(0, ())

    @classmethod
    def of(cls, task: Task, start: Any, written: Sequence[Disturbance], seed: int, setup: Setup) -> Self:
        """The world of an episode, from how its scene starts and the disturbances that the task gives."""
        sensor = Sensor(start.viewpoint.camera(), read_noise(task, setup.noise), sensor_random(seed))
        world = cls(task, start, sensor, setup)
        world.begin(seed, written)
        if setup.masks == "found":
            add_bystanders(world.stage, sensor.camera, start.space, Random(f"bystanders {seed}"))
            world.find = unmasked(world.names(), world.body, world.fittings)
        if setup.masks == "found" or setup.watched:
            world.studio = Studio(Random(f"studio {seed}"))
        return world

    def names(self) -> Names:
        """What the `Segmenter` is told: a point on each object."""
        shapes = [*arm_shapes(self.now), *self.stage.prop_shapes(self.now, self.ids)]
        image = render(shapes, self.sensor.camera, *self.sensor.size, self.stage.table)
        middles = {x: self.now.poses[x][:3, 3].tolist() for x in self.ids if x not in self.fittings}
        return pointed_at(image.depth, image.masks, self.sensor.camera, self.ids, middles)

    def make_perception(self) -> Perceiver[Any] | None:
        """What follows the camera, unless nothing is learned."""
        learned = "learned" in (self.setup.predicates, self.setup.skills)
        return self.perceiver(self.setup.weights, self.body) if learned else None

    @abstractmethod
    def furnish(self, start: Any) -> None:
        """Put the props on the stage."""

    @abstractmethod
    def truth_of(self, snapshot: Snapshot) -> Truth:
        """What a true state means in this domain."""

    @abstractmethod
    def holds(self, predicate: str, *objects: str) -> bool:
        """See `World`."""

    @abstractmethod
    def upset(self, disturbance: Disturbance) -> str | None:
        """Do it, and say what was done; or return None if it cannot happen yet."""

    def bindings(self) -> Mapping[str, Any]:
        """See `World`."""

        def oracle(observation: Observation, atoms: Sequence[Atom]) -> list[bool]:
            return [self.holds(atom.predicate, *atom.args) for atom in atoms]

        answer = self.perception.answer if self.perception and self.setup.predicates == "learned" else oracle
        return {"observe": self.observe, "clock": self.time, **bind(self.predicates, answer, self.skills())}

    def pursue(self, task: Task) -> None:
        """See `World`."""
        self.task = task

    def skills(self) -> Mapping[str, Skill]:
        """The learned ones or the expert's. The world itself is the expert's `Sight`."""
        learned = self.perception if self.setup.skills == "learned" else None
        return self.make_skills(self.stage.arm, learned or self)

    def begin(self, seed: int, written: Sequence[Disturbance]) -> None:
        """Start an episode's clock and its disturbances."""
        self.random = Random(f"disturbances {seed}")
        self._schedule = Schedule(written, self.upsets if self.setup.disturb else (), self.random)
        self._began = self.stage.steps

    @property
    def now(self) -> Snapshot:
        """The true state."""
        if self._read_at != self.stage.steps:
            self.refresh()
        return self._now

    @property
    def truth(self) -> Truth:
        """The same, as the domain puts it."""
        if self._read_at != self.stage.steps:
            self.refresh()
        return self._truth

    def workspace(self, observation: Observation) -> Workspace:
        """See `Sight`."""
        return self.start.space

    def layout(self, observation: Observation) -> Any:
        """See `Sight`."""
        return self.truth.layout

    def refresh(self) -> None:
        """Read the true state again, after something was moved between two steps of physics."""
        self._read_at, self._now = self.stage.steps, self.stage.snapshot()
        self._truth = self.truth_of(self._now)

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
        tick, latency = round(self.tick / STEP), round(self.sensor.noise.latency / STEP)
        end, exposure = self.stage.steps + tick, self.stage.steps + tick - latency % tick
        while self.stage.steps < end:
            self._schedule.fire(self.time(), self.holds, self.upset)
            until = exposure if self.stage.steps < exposure else end
            self.stage.advance(min(_SLICE, until - self.stage.steps), real_time if self.setup.gui else None)
            if self.stage.steps == exposure:
                self._past.append((exposure, self.now))
        while self._past and self._past[0][0] <= end - latency:
            self.shown = self._past.popleft()[1]
        shapes = [*arm_shapes(self.shown), *self.stage.prop_shapes(self.shown, self.ids)]
        if self.studio is None:
            image = self.sensor.capture(shapes, self.stage.table)
        else:
            image = self.sensor.photograph(shapes, self.stage.table, self.studio, end * STEP)
        readings = (self.now.joints, self.now.gripper, self.now.closing, end * STEP)
        seen = Observation(image.depth, image.masks, self.ids, self.sensor.reported, *readings, image.colour)
        self.observed: Observation = self.find(seen) if self.find else seen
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
            lambda atom: atom.predicate == _UNJUDGED or self.holds(atom.predicate, *atom.args), lambda _: None
        )
        return not self.faults() and self.task.goal.holds(facts)

    def faults(self) -> list[str]:
        """What fails the episode even if its goal holds."""
        return [] if self.now.held is None else [f"{self.now.held} is still in the hand"]

    def positions(self) -> Mapping[str, Sequence[float]]:
        """See `World`."""
        return {name: pose[:3, 3].tolist() for name, pose in self.now.poses.items() if name in self.task.objects}

    def joints(self) -> Sequence[float]:
        """See `World`."""
        return self.now.joints.tolist()

    def picture(self, width: int, height: int) -> Array | None:
        """See `World`."""
        return portrait(self.now, self.stage.prop_shapes(self.now, self.ids), width, height)

    def close(self) -> None:
        """See `World`."""
        self.stage.sim.close()
