"""A table, an arm and some props, under pybullet's contact physics."""

from __future__ import annotations

import colorsys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from PIL import ImageColor
from scipy.spatial.transform import Rotation

from bt_exec.robot.body import Body
from bt_exec.robot.collision import Box, Surroundings
from bt_exec.robot.hull import Hull
from bt_exec.robot.kinematics import Pose, solve
from bt_exec.robot.observation import Array
from bt_exec.robot.reach import lookouts
from bt_exec.sims.arm import STEP, SimulatedArm
from bt_exec.sims.bullet import Bullet
from bt_exec.sims.raster import FLOOR, Colour, Shape
from bt_exec.sims.table import edges

_WHITE, _GREY = (0.95, 0.95, 0.96), (0.3, 0.3, 0.32)
_PAINTS = {"red": "#e5484d", "green": "#3fb950", "blue": "#3b82f6", "yellow": "#fad02c"}
_FRICTION = 0.7
_PLINTH = 0.1  # metres from the base's axis to the sides of what it stands on, over a lower table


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


@dataclass(frozen=True, eq=False)
class Skin:
    """A surface of any shape, in a prop's own frame."""

    triangles: Array  # (T, 3, 3)
    colour: Colour
    mask: str | None = None  # see `Part`


@dataclass(frozen=True)
class Prop:
    """Something rigid: a body, or one link of a body."""

    body: int
    parts: Sequence[Part | Skin]
    link: int = -1


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The true state at one moment."""

    body: Body
    table: float  # the z of its top
    joints: Array  # radians
    gripper: float
    closing: bool
    poses: Mapping[str, Array]  # (4, 4) for each prop
    held: str | None

    @cached_property
    def hand(self) -> Pose:
        """Where the hand is."""
        return Pose.of(self.joints, self.body)

    def room(self, box: Box) -> float:
        """Metres between the arm and a box."""
        return float(Surroundings.of(self.body, self.table, [box], self.gripper).clearances(self.joints[None])[0])


class Stage:
    """The physics of one episode."""

    def __init__(self, body: Body, table: float = 0.0, gui: bool = False, gripper_latency: float = 0.0) -> None:
        self.body, self.table = body, table
        self.sim = sim = Bullet(gui)
        sim.setGravity(0, 0, -9.81)
        # With pybullet's own, softer contacts, a tall tower sways until it falls.
        sim.setPhysicsEngineParameter(STEP, numSolverIterations=100, contactERP=0.3, deterministicOverlappingPairs=1)
        self.steps = 0
        self.props: dict[str, Prop] = {}
        self.bystanders: list[Shape] = []
        self.efforts: list[Iterator[None]] = []  # each is advanced before every step, until it ends
        self._gui = gui
        if gui:
            sim.resetDebugVisualizerCamera(1.2, 125, -28, (0.4, 0, table + 0.2))
            sim.configureDebugVisualizer(sim.COV_ENABLE_GUI, 0)
            sim.configureDebugVisualizer(sim.COV_ENABLE_RENDERING, 0)  # or each mesh waits for a frame to be drawn
        bounds = np.reshape(edges(table), (2, 2))
        (x, y), (length, width) = bounds.mean(axis=1), np.diff(bounds).ravel()
        self.add_body([Part((length / 2, width / 2, 0.05), (0.84, 0.77, 0.66))], (x, y, table - 0.05), friction=0.8)
        self.add_body([Part((4, 4, 0.05), (0.89, 0.9, 0.92))], (0, 0, FLOOR - 0.05))
        self._plinth = [Part((_PLINTH, _PLINTH, -table / 2), _GREY, (0, 0, table / 2))] if table < 0 else []
        if self._plinth:
            self.add_body(self._plinth, (0, 0, 0))
        self.arm = SimulatedArm(sim, body, gui, gripper_latency)
        if Surroundings.of(body, table + 0.15, ()).clearances(body.home[None])[0] < 0:  # home is down among the props
            self.put_hand(lookouts(body, table)[0])
        if gui:
            sim.configureDebugVisualizer(sim.COV_ENABLE_RENDERING, 1)

    def add_body(
        self,
        parts: Sequence[Part],
        position: Sequence[float],
        yaw: float = 0.0,
        mass: float = 0.0,
        friction: float | None = None,
    ) -> int:
        """Make a rigid body, fixed if it has no mass. It is seen only once it is among the `props`."""
        body: int = self.sim.createMultiBody(mass, *self.shape_ids(parts), position, upright(yaw))
        self.sim.changeDynamics(body, -1, lateralFriction=friction or _FRICTION)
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

    def put_hand(self, pose: Pose) -> None:
        """Put the hand somewhere at once, if it can go there: for setting a scene."""
        if (joints := solve(self.body, pose)) is not None:
            self.arm.place(joints)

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
        held = next(pinched, None) if self.arm.squeezing else None
        named = dict(zip(self.props, poses, strict=True))
        return Snapshot(self.body, self.table, self.arm.joints, self.arm.gripper, self.arm.closing, named, held)

    def mask_ids(self) -> dict[str, int]:
        """An id for each object that the masks name."""
        names = (name if part.mask is None else part.mask for name, prop in self.props.items() for part in prop.parts)
        return {name: index + 1 for index, name in enumerate(dict.fromkeys(filter(None, names)))}

    def prop_shapes(self, snapshot: Snapshot, ids: Mapping[str, int]) -> list[Shape]:
        """The props, the bystanders and what the arm stands on, as a camera would find them."""
        return [*self.bystanders, *(Shape(part.triangles, np.eye(4), part.colour) for part in self._plinth)] + [
            Shape(
                part.triangles, snapshot.poses[name], part.colour, ids.get(name if part.mask is None else part.mask, 0)
            )
            for name, prop in self.props.items()
            for part in prop.parts
        ]


def real_time() -> None:
    """For `Stage.advance` to call after each step, when a person is watching."""
    time.sleep(STEP * 0.8)  # the rest is spent computing


def arm_shapes(snapshot: Snapshot) -> list[Shape]:
    """The arm as a camera would find it."""
    body = snapshot.body
    poses = body.frames(snapshot.joints, snapshot.gripper)
    return [Shape(hull.triangles, poses[frame], _GREY if frame > body.hand else _WHITE) for frame, hull in body.hulls]


def colour_of(name: str, index: int) -> Colour:
    """The colour that an object is named after, or else one of its own."""
    if name.lower() not in ImageColor.colormap:
        return colorsys.hsv_to_rgb(index * 0.382 % 1, 0.65, 0.92)
    red, green, blue = ImageColor.getrgb(_PAINTS.get(name.lower(), name))[:3]
    return red / 255, green / 255, blue / 255


def upright(yaw: float) -> tuple[float, float, float, float]:
    """The quaternion of a turn about the vertical."""
    return 0.0, 0.0, float(np.sin(yaw / 2)), float(np.cos(yaw / 2))


@lru_cache(maxsize=1)
def _cube() -> Array:
    return Hull.box(np.ones(3)).triangles
