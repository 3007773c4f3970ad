"""The simulated Panda: an `Arm` that times the paths it is given, and drives pybullet's motors along them."""

from __future__ import annotations

import numpy as np

from bt_exec.robot import kinematics
from bt_exec.robot.arm import OPEN
from bt_exec.robot.body import FOLDER
from bt_exec.robot.observation import Array
from bt_exec.sims.bullet import Bullet

STEP = 1 / 120  # seconds of physics
HAND_SPEED = 0.42  # metres a second
FINGERS = (9, 10)  # pybullet's indices, for their joints and links alike
_JOINTS = tuple(range(7))
_TORQUES = (87, 87, 87, 87, 12, 12, 12)
_RAMP = 0.25  # seconds from rest to full speed
_GRIP = 20.0  # newtons
_FINGER_SPEED = 0.08  # metres a second


class Panda:
    """Fixed at the origin. Call `drive` before each step of physics."""

    def __init__(self, sim: Bullet, visible: bool) -> None:
        self._sim = sim
        flags = 0 if visible else sim.URDF_IGNORE_VISUAL_SHAPES
        self.body: int = sim.loadURDF(str(FOLDER / "panda.urdf"), useFixedBase=True, flags=flags)
        left, right = FINGERS
        gear = sim.createConstraint(self.body, left, self.body, right, sim.JOINT_GEAR, (1, 0, 0), (0, 0, 0), (0, 0, 0))
        sim.changeConstraint(gear, gearRatio=-1, erp=0.1, maxForce=50)
        self._slipping = 0.0  # seconds left
        self._pace = 0.0  # as a share of full speed
        self.place(kinematics.HOME)

    @property
    def joints(self) -> Array:
        """(7,) radians."""
        return np.array([state[0] for state in self._sim.getJointStates(self.body, _JOINTS)])

    @property
    def gripper(self) -> float:
        """Metres between the fingers."""
        return float(sum(state[0] for state in self._sim.getJointStates(self.body, FINGERS)))

    def follow(self, path: Array) -> None:
        """See `Arm`."""
        path = np.vstack([self._target, path[1:]]) if len(path) > 1 else np.vstack([self._target, path])
        # The motors lag a little, so a path from the measured joints begins behind the last command.
        ahead = int(np.abs(path[1:4] - self._target).sum(axis=1).argmin()) if len(path) > 4 and self._pace else 0
        path = np.vstack([path[:1], path[1 + ahead + bool(ahead) :]])
        hands = np.array([kinematics.frames(joints)[kinematics.HAND, :3, 3] for joints in path])
        by_hand = np.linalg.norm(np.diff(hands, axis=0), axis=1) / HAND_SPEED
        by_joint = (np.abs(np.diff(path, axis=0)) / (0.85 * kinematics.SPEED)).max(axis=1)
        self._path, self._progress = path, 0.0
        self._times = np.concatenate([[0.0], np.cumsum(np.maximum(by_hand, by_joint) + 1e-9)])

    def open(self, width: float) -> None:
        """See `Arm`."""
        self.closing, self._width = False, min(width, OPEN)
        self._grip()

    def close(self) -> None:
        """See `Arm`."""
        self.closing, self._width = True, 0.0
        self._grip()

    def halt(self) -> None:
        """See `Arm`."""
        self._path, self._times, self._progress, self._pace = self._target[None], np.zeros(1), 0.0, 0.0

    def place(self, joints: Array, gripper: float = OPEN) -> None:
        """Put the arm somewhere at once, to set a scene."""
        for joint, angle in zip((*_JOINTS, *FINGERS), (*joints, gripper / 2, gripper / 2), strict=True):
            self._sim.resetJointState(self.body, joint, angle)
        self._command(np.array(joints))
        self.halt()
        self.open(gripper)

    def slip(self, seconds: float) -> None:
        """Let the fingers fall open for a while, unknown to the robot."""
        self._slipping = seconds
        self._grip()

    def pinches(self, body: int) -> bool:
        """Whether both fingers are squeezing a body."""
        pressed = {point[3] for point in self._sim.getContactPoints(self.body, body) if point[9] > 0.5}
        return self.closing and pressed >= set(FINGERS)

    def drive(self) -> None:
        """Set the motors for the next step."""
        if self._slipping:
            self.slip(max(self._slipping - STEP, 0.0))
        left = self._times[-1] - self._progress
        if left <= 0:
            self._pace = 0.0
            return
        self._pace = min(1.0, self._pace + STEP / _RAMP, (2 * left / _RAMP) ** 0.5)
        self._progress = min(self._progress + self._pace * STEP, self._times[-1])
        after = int(self._times.searchsorted(self._progress))
        share = (self._times[after] - self._progress) / (self._times[after] - self._times[after - 1])
        self._command(self._path[after] + share * (self._path[after - 1] - self._path[after]))

    def _command(self, joints: Array) -> None:
        self._target = joints
        self._sim.setJointMotorControlArray(
            self.body, _JOINTS, self._sim.POSITION_CONTROL, joints.tolist(), forces=_TORQUES, positionGains=(0.35,) * 7
        )

    def _grip(self) -> None:
        width, speed = (OPEN, 0.2) if self._slipping else (self._width, _FINGER_SPEED)
        for finger in FINGERS:
            self._sim.setJointMotorControl2(
                self.body,
                finger,
                self._sim.POSITION_CONTROL,
                width / 2,
                force=_GRIP,
                maxVelocity=speed,
                positionGain=0.4,
            )
