"""The simulated arm: an `Arm` that times the paths it is given, and drives pybullet's motors along them."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping

import numpy as np

from bt_exec.robot.body import Body
from bt_exec.robot.observation import Array
from bt_exec.robot.timing import Follower
from bt_exec.robot.urdf import Joint
from bt_exec.sims.bullet import Bullet
from bt_exec.sims.loader import load_arm

STEP = 1 / 120  # seconds of physics
_TORQUE = 100.0  # newton metres, where the URDF gives no usable effort
_GRIP = 20.0  # newtons
_GEARBOX = 0.01  # kilogram square metres
_FINGER_SPEED, _SLIP_SPEED = 0.16, 0.4  # metres a second at which the fingers part


class SimulatedArm:
    """Fixed at the origin. Call `drive` before each step of physics. The fingers answer `latency` seconds late."""

    def __init__(self, sim: Bullet, body: Body, visible: bool = False, latency: float = 0.0) -> None:
        self._sim, self._shape, self._latency = sim, body, latency
        self.body = load_arm(sim, body, visible)  # pybullet's id
        infos = [sim.getJointInfo(self.body, index) for index in range(sim.getNumJoints(self.body))]
        joints, links = ({info[field].decode(): info[0] for info in infos} for field in (1, 12))
        self._joints = [joints[name] for name in body.joint_names]
        self._fingers = [joints[name] for name in body.gripper.joints]
        self._sides = [{links[name] for name in side} for side in body.gripper.sides]
        self._torques = [self._torque(body.urdf.joints[name], links) for name in body.joint_names]
        self._travels = body.gripper.values[-1] - body.gripper.values[0]
        for name, joint in body.urdf.joints.items():
            if joint.moves and name not in (*body.joint_names, *body.gripper.joints):
                sim.resetJointState(self.body, joints[name], rest := body.urdf.value(joint, body.gripper.at_rest))
                sim.setJointMotorControl2(self.body, joints[name], sim.POSITION_CONTROL, rest, force=1000)
        self._couple_fingers()
        self._slipping = 0.0  # seconds left
        self._steps = 0
        self._orders: deque[tuple[int, float, bool]] = deque()  # the step at which each is due, a width, and `closing`
        self.place(body.home)

    @property
    def joints(self) -> Array:
        """Radians."""
        return self._read(self._joints)

    @property
    def gripper(self) -> float:
        """Metres between the fingers."""
        return self._shape.gripper.width_at(self._read(self._fingers))

    @property
    def ahead(self) -> Array:
        """(N, joints) angles: where it is, and the rest of the path that it is on."""
        passed = np.abs(self._path - self.joints).sum(axis=1).argmin() if len(self._path) else 0
        return np.vstack([self.joints, self._path[passed:]])

    def follow(self, path: Array) -> None:
        """See `Arm`."""
        self._path = np.asarray(path, float)
        self._follower.follow(path)

    def open(self, width: float) -> None:
        """See `Arm`."""
        self._order(width, closing=False)

    def close(self) -> None:
        """See `Arm`."""
        self._order(0.0, closing=True)

    def halt(self) -> None:
        """See `Arm`."""
        self._path = self._path[:0]
        self._follower.halt()

    def place(self, joints: Array, gripper: float = np.inf) -> None:
        """Put the arm somewhere at once, to set a scene."""
        values = (*joints, *self._shape.gripper.values_at(gripper))
        for joint, value in zip((*self._joints, *self._fingers), values, strict=True):
            self._sim.resetJointState(self.body, joint, value)
        self._follower, self._path = Follower(self._shape, joints), np.empty((0, len(joints)))
        self._orders.clear()
        self._width, self.closing, self.squeezing = gripper, False, False
        self._command()
        self._grip()

    def slip(self, seconds: float) -> None:
        """Let the fingers fall open for a while, unknown to the robot."""
        self._slipping = seconds
        self._grip()

    def pinches(self, body: int) -> bool:
        """Whether both fingers are squeezing a body."""
        pressed = {point[3] for point in self._sim.getContactPoints(self.body, body) if point[9] > 0.5}
        return self.squeezing and all(pressed & side for side in self._sides)

    def drive(self) -> None:
        """Set the motors for the next step."""
        while self._orders and self._orders[0][0] <= self._steps:
            _, self._width, self.squeezing = self._orders.popleft()
            self._grip()
        self._steps += 1
        if self._slipping:
            self.slip(max(self._slipping - STEP, 0.0))
        if self._follower.advance(STEP):
            self._command()

    def _order(self, width: float, closing: bool) -> None:
        self.closing = closing
        self._orders.append((self._steps + round(self._latency / STEP), width, closing))

    def _read(self, joints: list[int]) -> Array:
        return np.array([state[0] for state in self._sim.getJointStates(self.body, joints)])

    def _torque(self, joint: Joint, links: Mapping[str, int]) -> float:
        """The URDF's effort, unless that is a placeholder which could not hold up what hangs from the joint."""
        sim, urdf = self._sim, self._shape.urdf
        pivot = sim.getLinkState(self.body, links[joint.child])[4]
        beyond = [index for name, index in links.items() if joint in urdf.path_to(name)]
        levers = [math.dist(sim.getLinkState(self.body, index)[0], pivot) for index in beyond]
        weight = 9.81 * float(np.dot([sim.getDynamicsInfo(self.body, index)[0] for index in beyond], levers))
        return joint.effort if joint.effort > weight + 1 else max(3 * weight, _TORQUE)

    def _couple_fingers(self) -> None:
        """pybullet ignores `<mimic>`, so gears keep every joint of the gripper in step with the first."""
        sim, shut = self._sim, self._shape.gripper.values[0]
        for joint in self._fingers:  # a gearbox's inertia, without which the solver lets the gears slip
            sim.changeDynamics(self.body, joint, localInertiaDiagonal=(_GEARBOX,) * 3)
        for index, joint in enumerate(self._fingers[1:], 1):
            ends = (self.body, self._fingers[0], self.body, joint)
            gear = sim.createConstraint(*ends, sim.JOINT_GEAR, (1, 0, 0), (0, 0, 0), (0, 0, 0))
            ratio = -self._travels[0] / self._travels[index]
            offset = shut[0] + ratio * shut[index]
            sim.changeConstraint(gear, gearRatio=ratio, relativePositionTarget=offset, erp=1.0, maxForce=50)

    def _command(self) -> None:
        gains, target = (0.35,) * len(self._joints), self._follower.target.tolist()
        self._sim.setJointMotorControlArray(
            self.body, self._joints, self._sim.POSITION_CONTROL, target, forces=self._torques, positionGains=gains
        )

    def _grip(self) -> None:
        width, speed = (np.inf, _SLIP_SPEED) if self._slipping else (self._width, _FINGER_SPEED)
        targets, gearings = self._shape.gripper.values_at(width), np.abs(self._travels) / self._shape.width
        for joint, target, gearing in zip(self._fingers, targets, gearings, strict=True):
            force = _GRIP / gearing / len(self._fingers)  # the motors share the work
            self._sim.setJointMotorControl2(
                self.body,
                joint,
                self._sim.POSITION_CONTROL,
                target,
                force=force,
                maxVelocity=speed * gearing,
                positionGain=0.4,
            )
