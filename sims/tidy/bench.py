"""A table with no arm: items are dropped on it, and a floating hand tries grasps on them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

import numpy as np
from scipy.spatial.transform import Rotation

from bt_exec.robot.observation import Array
from bt_exec.sims.arm import STEP
from bt_exec.sims.bullet import Bullet
from bt_exec.sims.raster import Shape
from bt_exec.sims.tidy.shapes import between
from bt_exec.sims.tidy.solids import Solid

BEARING = 0.15  # the share of a thing's weight that another must bear, for the first to be on it
_INERTIA = 3e-4  # kilogram square metres
_BEARS = 0.5  # the least upward share of a contact's normal, for it to bear weight


@dataclass(frozen=True, eq=False)
class Thing:
    """A solid, and what it is made of. One with no mass is fixed."""

    solid: Solid
    mass: float = 0.0
    friction: float = 0.7

    @classmethod
    def drawn(cls, solid: Solid, random: Random) -> Thing:
        """Of 50 to 500 g, and seldom denser than steel."""
        heaviest = float(np.clip(8000 * sum(piece.volume for piece in solid.pieces), 0.06, 0.5))
        return cls(solid, between(random, 0.05, heaviest), random.uniform(0.5, 1))


class Bench:
    """Its table's top is at z = 0. Close it when done."""

    def __init__(self) -> None:
        self.sim = sim = Bullet()
        sim.setGravity(0, 0, -9.81)
        sim.setPhysicsEngineParameter(STEP, numSolverIterations=36, contactERP=0.3, deterministicOverlappingPairs=1)
        top = sim.createCollisionShape(sim.GEOM_BOX, halfExtents=(3, 3, 0.05))
        self.table: int = sim.createMultiBody(0, top, basePosition=(0, 0, -0.05))
        sim.changeDynamics(self.table, -1, lateralFriction=0.8)
        self.things: dict[int, Thing] = {}  # by pybullet's id

    def add(self, thing: Thing, spot: Sequence[float] | Array, turn: Rotation) -> int:
        """Let a thing down over an x and y, until it nearly touches something."""
        body = thing.solid.add_to(self.sim, thing.mass, thing.friction)
        height = 0.001 - turn.apply(thing.solid.corners)[:, 2].min()
        for z in np.arange(height + (0.6 if self.things and thing.mass else 0), height - 1e-6, -0.01):
            self.sim.resetBasePositionAndOrientation(body, (*spot, z), turn.as_quat())
            if thing.mass and any(self.sim.getClosestPoints(body, other, 0.001) for other in self.things):
                self.sim.resetBasePositionAndOrientation(body, (*spot, z + 0.01), turn.as_quat())
                break
        self.things[body] = thing
        return body

    def remove(self, body: int) -> None:
        """Take a thing away."""
        self.sim.removeBody(body)
        del self.things[body]

    def clear(self) -> None:
        """Take everything away."""
        for body in list(self.things):
            self.remove(body)

    def put(self, body: int, pose: Array) -> None:
        """At rest, at a (4, 4) pose."""
        put(self.sim, body, pose)

    def settle(self, seconds: float = 2.5) -> bool:
        """Let things come to rest, and say whether they did."""
        calm = 0
        for _ in range(round(seconds / STEP / 10)):
            for _ in range(10):
                self.sim.stepSimulation()
            speeds = (self.sim.getBaseVelocity(body) for body in self.things)
            calm = calm + 1 if all(math.hypot(*v) < 0.004 and math.hypot(*w) < 0.1 for v, w in speeds) else 0
            if calm == 2:
                return True
        return False

    def freeze(self, body: int) -> None:
        """Fix a thing where it is."""
        self.sim.resetBaseVelocity(body, (0, 0, 0), (0, 0, 0))
        self.sim.changeDynamics(body, -1, mass=0.0, localInertiaDiagonal=self.things[body].solid.inertia(0.0))

    def pose(self, body: int) -> Array:
        """(4, 4)."""
        position, turn = self.sim.getBasePositionAndOrientation(body)
        pose = np.eye(4)
        pose[:3, :3], pose[:3, 3] = np.reshape(self.sim.getMatrixFromQuaternion(turn), (3, 3)), position
        return pose

    def shapes(self) -> list[Shape]:
        """As a camera would find them. A loose thing's id in the masks is pybullet's."""
        grey, things = (0.6, 0.6, 0.6), self.things.items()
        return [Shape(each.solid.triangles, self.pose(body), grey, body * (each.mass > 0)) for body, each in things]

    def ids(self) -> dict[str, int]:
        """For an `Observation`."""
        return {str(body): body for body, thing in self.things.items() if thing.mass}

    def close(self) -> None:
        """Release the simulator."""
        self.sim.close()


def put(sim: Bullet, body: int, pose: Array) -> None:
    """Set a body at rest, at a (4, 4) pose."""
    sim.resetBasePositionAndOrientation(body, pose[:3, 3], Rotation.from_matrix(pose[:3, :3]).as_quat())


def steady(sim: Bullet, body: int, thing: Thing, gripped: bool) -> None:
    """Give a gripped thing enough inertia, without which pybullet's solver spins a light one out of the fingers."""
    sim.changeDynamics(body, -1, localInertiaDiagonal=np.maximum(thing.solid.inertia(thing.mass), _INERTIA * gripped))


def borne(sim: Bullet, upper: int, lower: int, mass: float) -> float:
    """The share of one body's weight that rests on another."""
    contacts = sim.getContactPoints(upper, lower)
    return float(sum(point[9] * point[7][2] for point in contacts if point[7][2] > _BEARS) / (9.81 * mass))


def random_turn(random: Random, upright: float = 0.0) -> Rotation:
    """Any way up; or, with this probability, only turned about the vertical."""
    if random.random() < upright:
        return Rotation.from_euler("z", random.uniform(0, math.tau))
    return Rotation.from_quat([random.gauss(0, 1) for _ in range(4)])
