"""A table, a Panda and some props, under pybullet's contact physics."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.spatial.transform import Rotation

from bt_exec.robot.body import Hull, hulls, link_poses
from bt_exec.robot.observation import Array
from bt_exec.sims.bullet import Bullet
from bt_exec.sims.panda import STEP, Panda
from bt_exec.sims.raster import FLOOR, TABLE, Colour, Shape

_ARM_COLOURS = ((0.95, 0.95, 0.96),) * 9 + ((0.3, 0.3, 0.32),) * 2


@dataclass(frozen=True)
class Part:
    """A box in a prop's own frame."""

    half: tuple[float, float, float]
    colour: Colour
    centre: tuple[float, float, float] = (0.0, 0.0, 0.0)
    mask: str | None = None  # the object that the masks say it is, if not the prop; "" for background

    @cached_property
    def triangles(self) -> Array:
        """(12, 3, 3), in the prop's frame."""
        return np.asarray(_cube() * self.half + self.centre)


@dataclass(frozen=True)
class Prop:
    """Something rigid: a body, or one link of a body."""

    body: int
    parts: Sequence[Part]
    link: int = -1


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The true state at one moment."""

    joints: Array  # (7,), radians
    gripper: float
    closing: bool
    poses: Mapping[str, Array]  # (4, 4) for each prop
    held: str | None


class Stage:
    """The physics of one episode."""

    def __init__(self, gui: bool = False) -> None:
        self.sim = sim = Bullet(gui)
        sim.setGravity(0, 0, -9.81)
        # With pybullet's own, softer contacts, a tall tower sways until it falls.
        sim.setPhysicsEngineParameter(STEP, numSolverIterations=100, contactERP=0.3, deterministicOverlappingPairs=1)
        self.steps = 0
        self.props: dict[str, Prop] = {}
        self.efforts: list[Iterator[None]] = []  # each is advanced before every step, until it ends
        self._gui = gui
        if gui:
            sim.resetDebugVisualizerCamera(1.2, 125, -28, (0.4, 0, 0.2))
            sim.configureDebugVisualizer(sim.COV_ENABLE_GUI, 0)
            sim.configureDebugVisualizer(sim.COV_ENABLE_RENDERING, 0)  # or each mesh waits for a frame to be drawn
        (x, y), (length, width) = TABLE.reshape(2, 2).mean(axis=1), np.diff(TABLE.reshape(2, 2)).ravel()
        self.add_body([Part((length / 2, width / 2, 0.05), (0.84, 0.77, 0.66))], (x, y, -0.05), friction=0.8)
        self.add_body([Part((4, 4, 0.05), (0.89, 0.9, 0.92))], (0, 0, FLOOR - 0.05))
        self.arm = Panda(sim, visible=gui)
        if gui:
            sim.configureDebugVisualizer(sim.COV_ENABLE_RENDERING, 1)

    def add_body(
        self,
        parts: Sequence[Part],
        position: Sequence[float],
        yaw: float = 0.0,
        mass: float = 0.0,
        friction: float = 0.7,
    ) -> int:
        """Make a rigid body, fixed if it has no mass. It is seen only once it is among the `props`."""
        body: int = self.sim.createMultiBody(mass, *self.shape_ids(parts), position, upright(yaw))
        self.sim.changeDynamics(body, -1, lateralFriction=friction)
        return body

    def shape_ids(self, parts: Sequence[Part]) -> tuple[int, int]:
        """pybullet's collision shape for some parts, and its visual one, which only its window needs."""
        kinds, halves = [self.sim.GEOM_BOX] * len(parts), [part.half for part in parts]
        centres, colours = [part.centre for part in parts], [(*part.colour, 1) for part in parts]
        if len(parts) == 1 and not any(centres[0]):  # a compound's inertia and contacts are rougher
            solid = self.sim.createCollisionShape(kinds[0], halfExtents=halves[0])
        else:
            solid = self.sim.createCollisionShapeArray(kinds, halfExtents=halves, collisionFramePositions=centres)
        if not self._gui:
            return solid, -1
        if len(parts) == 1:
            box = {"halfExtents": halves[0], "visualFramePosition": centres[0], "rgbaColor": colours[0]}
            return solid, self.sim.createVisualShape(kinds[0], **box)
        boxes = {"halfExtents": halves, "visualFramePositions": centres, "rgbaColors": colours}
        return solid, self.sim.createVisualShapeArray(kinds, **boxes)

    def put(self, name: str, position: Sequence[float], yaw: float = 0.0) -> None:
        """Set a prop down, upright and at rest: for setting a scene, and for disturbances."""
        self.sim.resetBasePositionAndOrientation(self.props[name].body, position, upright(yaw))
        self.sim.resetBaseVelocity(self.props[name].body, (0, 0, 0), (0, 0, 0))

    def near_arm(self, name: str, distance: float) -> bool:
        """Whether any of the robot is within so many metres of a prop."""
        prop = self.props[name]
        return bool(self.sim.getClosestPoints(self.arm.body, prop.body, distance, linkIndexB=prop.link))

    def advance(self, steps: int, each: Callable[[], None] | None = None) -> None:
        """Run so many steps of physics, and call `each` after every one."""
        for _ in range(steps):
            if self.efforts:
                self.efforts = [effort for effort in self.efforts if next(effort, StopIteration) is None]
            self.arm.drive()
            self.sim.stepSimulation()
            self.steps += 1
            if each:
                each()

    def snapshot(self) -> Snapshot:
        """The true state now."""
        placed = [
            self.sim.getBasePositionAndOrientation(prop.body)
            if prop.link < 0
            else self.sim.getLinkState(prop.body, prop.link, computeForwardKinematics=True)[4:6]
            for prop in self.props.values()
        ]
        poses = np.tile(np.eye(4), (len(placed), 1, 1))
        poses[:, :3, 3] = [position for position, _ in placed]
        poses[:, :3, :3] = Rotation.from_quat([turn for _, turn in placed]).as_matrix()
        pinched = (name for name, prop in self.props.items() if self.arm.pinches(prop.body))
        held = next(pinched, None) if self.arm.closing else None
        named = dict(zip(self.props, poses, strict=True))
        return Snapshot(self.arm.joints, self.arm.gripper, self.arm.closing, named, held)

    def mask_ids(self) -> dict[str, int]:
        """An id for each object that the masks name."""
        names = (name if part.mask is None else part.mask for name, prop in self.props.items() for part in prop.parts)
        return {name: index + 1 for index, name in enumerate(dict.fromkeys(filter(None, names)))}

    def prop_shapes(self, snapshot: Snapshot, ids: Mapping[str, int]) -> list[Shape]:
        """The props as a camera would find them."""
        return [
            Shape(
                part.triangles, snapshot.poses[name], part.colour, ids.get(name if part.mask is None else part.mask, 0)
            )
            for name, prop in self.props.items()
            for part in prop.parts
        ]


def arm_shapes(snapshot: Snapshot) -> list[Shape]:
    """The arm as a camera would find it."""
    links = zip(hulls(), link_poses(snapshot.joints, snapshot.gripper), _ARM_COLOURS, strict=True)
    return [Shape(hull.triangles, pose, colour) for hull, pose, colour in links]


def upright(yaw: float) -> tuple[float, float, float, float]:
    """The quaternion of a turn about the vertical."""
    return 0.0, 0.0, float(np.sin(yaw / 2)), float(np.cos(yaw / 2))


@lru_cache(maxsize=1)
def _cube() -> Array:
    return Hull.box(np.ones(3)).triangles
