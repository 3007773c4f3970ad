"""An episode of robosuite. The robot gets a domain's public `bindings`, and so only `Observation` and `Arm`."""

from __future__ import annotations

import importlib
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bt_exec.planning import Atom, Task, TaskError
from bt_exec.robot import load_body
from bt_exec.robot.observation import Array, Observation
from bt_exec.runtime.events import Event
from bt_exec.runtime.result import RunFailed
from bt_exec.sims.noise import read_noise
from bt_exec.sims.robosuite.arm import RobosuiteArm
from bt_exec.sims.robosuite.camera import RobosuiteCamera
from bt_exec.sims.robosuite.making import RATE, make, step
from bt_exec.sims.robosuite.scene import ARM, read_scene
from bt_exec.sims.sensor import Sensor, sensor_random
from bt_exec.sims.unmasked import Names, pointed_at, unmasked
from bt_exec.sims.world import Setup

_TICK = 4  # control steps between observations
_COLOURS = {"cubeA": "red", "cubeB": "green", "cube": "red"}
_FLOOR, _REGION = 0.02, 0.16  # metres from PickPlace's bin up to its floor, and from that up to a region's top


def open_world(task: Task, seed: int, setup: Setup) -> RobosuiteWorld:
    """The world of one episode."""
    flags = {"--disturb": setup.disturb, "--gui": setup.gui}
    flags |= {"--predicates oracle": setup.predicates != "learned", "--skills expert": setup.skills != "learned"}
    if given := [flag for flag, value in flags.items() if value]:
        raise TaskError(f"{' and '.join(given)} cannot be used in robosuite, which is run as it comes")
    return RobosuiteWorld(task, seed, setup)


class RobosuiteWorld:
    """A `World` whose placements, physics, pictures and judge are all robosuite's."""

    disturbances: Sequence[str] = ()

    def __init__(self, task: Task, seed: int, setup: Setup) -> None:
        self.task, self._setup, noise = task, setup, read_noise(task, setup.noise)
        self._kind, camera = read_scene(task, setup.arm)
        self.environment = make(self._kind.name, seed, renderer=False)
        if self._kind.absent:
            self.environment.clear_objects(self._kind.absent)
            self.environment.sim.forward()
        (robot,), self._body = self.environment.robots, load_body(ARM)
        self._origin = np.array(self.environment.sim.data.get_body_xpos(robot.robot_model.root_body))
        self._ids = {name: index for index, name in enumerate(self._kind.objects, 1)}
        self.arm = RobosuiteArm(robot, self._body, noise.gripper_latency)
        instances = {theirs: self._ids[ours] for ours, theirs in self._kind.objects.items()}
        self._camera = RobosuiteCamera(self.environment, camera, self._origin, instances)
        self._sensor = Sensor(self._camera.camera, noise, sensor_random(seed))
        self.camera_error_mm = self._sensor.error_mm
        self._steps, self._latency = 0, round(noise.latency * RATE)
        self._frames: deque[tuple[Array, Array, Array | None]] = deque(maxlen=self._latency // _TICK + 1)
        self._find = unmasked(self._names(), self._body) if setup.masks == "found" else None

    def _names(self) -> Names:
        """Its cubes go by their colours, and its groceries by a point on each."""
        if self._ids.keys() <= _COLOURS.keys():
            return {name: _COLOURS[name] for name in self._ids}
        return pointed_at(*self._camera.capture(), self._camera.camera, self._ids, self.positions())

    def bindings(self) -> Mapping[str, Any]:
        """See `World`."""
        domain = importlib.import_module(f"bt_exec.domains.{self._kind.domain}")
        more = {} if self._kind.places is None else {"regions": self.regions(), "explore": self._setup.explore}
        return {
            "observe": self.observe,
            "clock": self.time,
            **domain.bindings(self.arm, self._setup.weights, self._body, **more),
        }

    def pursue(self, task: Task) -> None:
        """See `World`. Any goal but its own is refused, since robosuite could not judge it."""
        read_scene(task, self._setup.arm)

    def regions(self) -> dict[str, list[list[float]]]:
        """The least and greatest corner of each place: the compartment that robosuite accepts, base frame."""
        regions = {}
        for name, index in (self._kind.places or {}).items():
            floor = self.environment.target_bin_placements[index] + (0, 0, _FLOOR) - self._origin
            half = np.array(self.environment.bin_size) * (0.25, 0.25, 0)
            regions[name] = [(floor - half).tolist(), (floor + half + (0, 0, _REGION)).tolist()]
        return regions

    def observe(self) -> Observation:
        """Let a tick pass, and look."""
        if self._steps >= self._kind.steps:
            raise RunFailed(f"robosuite's {self._kind.steps} control steps are spent")
        self._advance(_TICK - self._latency % _TICK)
        colour = self._camera.colour() if self._setup.watched or self._find else None
        self._frames.append((*self._camera.capture(), colour))
        self._advance(self._latency % _TICK)
        (depth, masks, colour), arm = self._frames[0], self.arm
        depth, masks = self._sensor.spoil(depth.copy(), masks)
        readings = (arm.joints, arm.gripper, arm.closing, self.time())
        colour = None if colour is None else self._sensor.spoil_colour(colour)
        seen = Observation(depth, masks, self._ids, self._sensor.reported, *readings, colour)
        return self._find(seen) if self._find else seen

    def time(self) -> float:
        """See `World`."""
        return self._steps / RATE

    def notice(self, event: Event) -> None:
        """See `World`. Nothing here waits for a step."""

    def holds(self, predicate: str, *objects: str) -> bool | None:
        """See `World`. robosuite tells only whether each atom of its goal holds."""
        if Atom(predicate, objects) not in self._kind.goals:
            return None
        success, places = self.environment._check_success(), self._kind.places  # which fills `objects_in_bins`
        return bool(self.environment.objects_in_bins[places[objects[1]]] if places else success)

    def judge(self) -> bool:
        """See `World`."""
        self._advance(RATE)
        if self._kind.absent:  # its test of the whole would wait for those too
            return all(self.holds(goal.predicate, *goal.args) for goal in self._kind.goals)
        return bool(self.environment._check_success())

    def positions(self) -> Mapping[str, Sequence[float]]:
        """See `World`."""
        bodies = {each.name: each.root_body for each in self.environment.model.mujoco_objects}
        position = self.environment.sim.data.get_body_xpos
        return {ours: (position(bodies[theirs]) - self._origin).tolist() for ours, theirs in self._kind.objects.items()}

    def joints(self) -> Sequence[float]:
        """See `World`."""
        return self.arm.joints.tolist()

    def carry_on(self, seed: int) -> None:
        """See `World`."""
        raise TaskError("--no-reset needs a new goal for each episode, and robosuite has only one; leave it out")

    def picture(self, width: int, height: int) -> Array:
        """See `World`."""
        return self._camera.colour(width, height)

    def close(self) -> None:
        """See `World`."""
        self._camera.close()
        self.environment.close()

    def _advance(self, steps: int) -> None:
        for _ in range(steps):
            step(self.environment, self.arm.action())
        self._steps += steps
