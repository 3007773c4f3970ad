"""The Panda's hand with no arm, which finds out by physics whether a grasp holds."""

from __future__ import annotations

import math
from random import Random

import numpy as np

from bt_exec.robot import load_body
from bt_exec.robot.chain import hand_rotation
from bt_exec.robot.observation import Array
from bt_exec.sims.tidy.bench import Bench, steady
from bt_exec.sims.tidy.solids import convex_shape

_AWAY = (0.0, 0.0, 5.0)
_BACK = (0.0, 0.015, 0.04, 0.08)  # metres along its way in, at which it must touch nothing
_GRAZE = 0.002  # metres by which it may, of which pybullet's own skin on the fingers is half
_JAMMED = 0.001  # metres by which the fingers must close, or they could not let go again
_SHIFT, _TWIST = 0.02, 0.5  # metres and radians by which closing may move an item
_SAG = 0.012, 0.3  # and by which it may then slip and turn
_PADS = {"lateralFriction": 1, "spinningFriction": 0.009, "contactStiffness": 20000, "contactDamping": 200}


class FloatingHand:
    """A grasp is (6,): x, y, z, yaw, tilt, and the width to which the fingers open."""

    def __init__(self, bench: Bench) -> None:
        self._bench, sim, panda = bench, bench.sim, load_body("panda")
        shut = panda.gripper.poses_at(0.0)
        palm = max((hull for frame, hull in panda.hulls if frame == panda.hand), key=lambda hull: hull.ball[2]).corners
        fingers = [hull.moved(shut[frame - panda.hand - 1]) for frame, hull in panda.hulls if frame > panda.hand]
        self.body: int = sim.createMultiBody(
            0,
            convex_shape(sim, palm),
            basePosition=_AWAY,
            linkMasses=[0.1] * 2,
            linkCollisionShapeIndices=[convex_shape(sim, finger.corners) for finger in fingers],
            linkVisualShapeIndices=[-1] * 2,
            linkPositions=[(0, 0, 0)] * 2,
            linkOrientations=[(0, 0, 0, 1)] * 2,
            linkInertialFramePositions=[(0, 0, 0)] * 2,
            linkInertialFrameOrientations=[(0, 0, 0, 1)] * 2,
            linkParentIndices=[0] * 2,
            linkJointTypes=[sim.JOINT_PRISMATIC] * 2,
            linkJointAxis=[(0, math.copysign(1, finger.ball[1]), 0) for finger in fingers],
        )
        for finger in range(2):
            sim.changeDynamics(self.body, finger, frictionAnchor=1, **_PADS)
        gear = sim.createConstraint(self.body, 0, self.body, 1, sim.JOINT_GEAR, (1, 0, 0), (0, 0, 0), (0, 0, 0))
        sim.changeConstraint(gear, gearRatio=-1, erp=0.5, maxForce=100)

    @property
    def width(self) -> float:
        """Metres between the fingers."""
        return float(sum(state[0] for state in self._bench.sim.getJointStates(self.body, (0, 1))))

    def holds(self, item: int, grasp: Array, random: Random) -> bool:
        """Whether the hand gets there, closes without upsetting the item, and carries it. The item is put back."""
        sim, bench = self._bench.sim, self._bench
        start, before, held = sim.getBasePositionAndOrientation(item), bench.pose(item), False
        if self.reaches(grasp):
            self.squeeze(item, random.uniform(14, 20))
            gripped = bench.pose(item)
            if self.pinches(item) and self.width < grasp[5] - _JAMMED and _within(before, gripped, _SHIFT, _TWIST):
                for body in (self.body, item):  # clear of everything, which is quicker than lifting
                    (x, y, z), turn = sim.getBasePositionAndOrientation(body)
                    sim.resetBasePositionAndOrientation(body, (x, y, z + 1), turn)
                gripped[2, 3] += 1
                sim.setGravity(random.uniform(-3, 3), random.uniform(-3, 3), -14)
                for _ in range(26):
                    sim.stepSimulation()
                sim.setGravity(0, 0, -9.81)
                held = self.pinches(item) and _within(gripped, bench.pose(item), *_SAG)
            sim.resetBasePositionAndOrientation(item, *start)
        self.withdraw()
        return held

    def reaches(self, grasp: Array) -> bool:
        """Bring the open hand to a grasp, and say whether its way in is free."""
        sim, others = self._bench.sim, (*self._bench.things, self._bench.table)
        for back in _BACK:
            self.put(grasp, back)
            if any(sim.getClosestPoints(self.body, other, -_GRAZE) for other in others):
                return False
        self.put(grasp)
        return True

    def put(self, grasp: Array, back: float = 0.0) -> None:
        """At once, so many metres short of a grasp."""
        sim, rotation = self._bench.sim, hand_rotation(float(grasp[3]), float(grasp[4]))
        turn = sim.getQuaternionFromEuler((math.pi, grasp[4], grasp[3]))
        sim.resetBasePositionAndOrientation(self.body, grasp[:3] - back * rotation[:, 2], turn)
        for finger in range(2):
            sim.resetJointState(self.body, finger, grasp[5] / 2)

    def squeeze(self, item: int, force: float) -> None:
        """Close the fingers about an item until they stop, with so many newtons on each."""
        sim, thing, width = self._bench.sim, self._bench.things[item], np.inf
        steady(sim, item, thing, gripped=True)
        for finger in range(2):
            sim.setJointMotorControl2(self.body, finger, sim.POSITION_CONTROL, 0, force=force, maxVelocity=0.12)
        for _ in range(16):
            for _ in range(4):
                sim.stepSimulation()
            if width - (width := self.width) < 0.0003:
                break

    def pinches(self, item: int) -> bool:
        """Whether both fingers press on it."""
        return {point[3] for point in self._bench.sim.getContactPoints(self.body, item) if point[9] > 0.5} >= {0, 1}

    def withdraw(self) -> None:
        """Out of everything's way."""
        self._bench.sim.resetBasePositionAndOrientation(self.body, _AWAY, (0, 0, 0, 1))


def _within(before: Array, after: Array, metres: float, radians: float) -> bool:
    turned = (np.trace(before[:3, :3].T @ after[:3, :3]) - 1) / 2
    return bool(math.dist(before[:3, 3], after[:3, 3]) < metres and turned > math.cos(radians))
