"""The cabinet, its drawer and the groceries, built from boxes."""

from __future__ import annotations

from bt_exec.domains.kitchen import furniture as f
from bt_exec.sims.kitchen.scene import SIZES, Start
from bt_exec.sims.raster import Colour
from bt_exec.sims.stage import Part, Prop, Stage, upright

Span = tuple[float, float]

PAINT, WOOD, STEEL = (0.42, 0.6, 0.58), (0.87, 0.72, 0.52), (0.33, 0.34, 0.37)
_COLOURS = {"sugar": (0.99, 0.85, 0.2), "can": (0.16, 0.27, 0.62)}
_MASSES = {"sugar": 0.514, "can": 0.37}  # kilograms, as in the YCB set
_DRAWER_MASS = 1.5
_RUNNER_FRICTION = 5.0  # newtons
_WALL = 0.012


def slab(x: Span, y: Span, z: Span, colour: Colour, mask: str | None = None) -> Part:
    """A box, by its bounds."""
    (x0, x1), (y0, y1), (z0, z1) = sorted(x), sorted(y), sorted(z)
    return Part(
        ((x1 - x0) / 2, (y1 - y0) / 2, (z1 - z0) / 2), colour, ((x0 + x1) / 2, (y0 + y1) / 2, (z0 + z1) / 2), mask
    )


def furnish(stage: Stage, scene: Start) -> None:
    """Put the scene's props on the stage. The drawer has friction in its runners, and no motor."""
    sim, position, yaw = stage.sim, (*scene.cabinet.spot, stage.table), scene.cabinet.yaw
    carcass, parts = _cabinet(), _drawer()
    cabinet = stage.add_body(carcass, position, yaw)
    solid, visual = stage.shape_ids(parts)
    drawer = sim.createMultiBody(
        basePosition=position,
        baseOrientation=upright(yaw),
        linkMasses=[_DRAWER_MASS],
        linkCollisionShapeIndices=[solid],
        linkVisualShapeIndices=[visual],
        linkPositions=[(0, 0, 0)],
        linkOrientations=[upright(0)],
        linkInertialFramePositions=[(0, 0, 0)],
        linkInertialFrameOrientations=[upright(0)],
        linkParentIndices=[0],
        linkJointTypes=[sim.JOINT_PRISMATIC],
        linkJointAxis=[(1, 0, 0)],
    )
    sim.changeDynamics(drawer, 0, lateralFriction=0.7, jointLowerLimit=0.0, jointUpperLimit=f.TRAVEL)
    sim.setJointMotorControl2(drawer, 0, sim.VELOCITY_CONTROL, targetVelocity=0, force=_RUNNER_FRICTION)
    sim.setCollisionFilterPair(drawer, cabinet, 0, -1, False)  # the joint's limits are its stops
    sim.resetJointState(drawer, 0, scene.opening)
    stage.props |= {f.CABINET: Prop(cabinet, carcass), f.DRAWER: Prop(drawer, parts, link=0)}
    for name, item in scene.items.items():
        length, width, height = SIZES[item.shape]
        box = [Part((length / 2, width / 2, height / 2), _COLOURS[item.shape])]
        centre = (*item.spot, stage.table + height / 2 + f.FLOOR * item.stowed)
        stage.props[name] = Prop(stage.add_body(box, centre, item.yaw, _MASSES[item.shape], scene.friction), box)


def _cabinet() -> list[Part]:
    deep, half, under = (-f.DEPTH, 0.0), f.WIDTH / 2, (0.0, f.HEIGHT - 0.017)
    sides = [slab(deep, (side * half, side * (half - 0.015)), under, PAINT) for side in (-1, 1)]
    back = slab((-f.DEPTH, _WALL - f.DEPTH), (-half + 0.015, half - 0.015), under, PAINT)
    return [*sides, back, slab(deep, (-half, half), (under[1], f.HEIGHT), (0.95, 0.94, 0.91))]


def _drawer() -> list[Part]:
    length, half, rim = f.INSIDE[0], f.INSIDE[1] / 2, f.FLOOR + f.INSIDE[2]
    deep, tall, thick = (-length - _WALL, 0.0), (0.006, rim), (-0.014, 0.014)
    return [
        slab((0.0, f.FRONT), (-f.WIDTH / 2, f.WIDTH / 2), (0.006, f.HEIGHT - 0.015), PAINT),
        slab((-length, 0.0), (-half, half), (0.006, f.FLOOR), WOOD),
        slab((deep[0], -length), (-half, half), tall, WOOD),
        *(slab(deep, (side * half, side * (half + _WALL)), tall, WOOD) for side in (-1, 1)),
        # An upright loop, which a hand that points down can pinch.
        slab((f.PROUD - 0.03, f.PROUD), thick, (0.03, 0.13), STEEL, f.HANDLE),
        *(slab((f.FRONT, f.PROUD - 0.03), thick, z, STEEL, f.HANDLE) for z in ((0.03, 0.058), (0.102, 0.13))),
    ]
