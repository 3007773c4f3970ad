"""The moves that every routine is made of. A routine yields once a tick, and reads as the motion that it makes."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator

import numpy as np

from bt_exec.robot.arm import OPEN, Arm
from bt_exec.robot.collision import Surroundings
from bt_exec.robot.kinematics import Pose, line
from bt_exec.robot.motion import transit
from bt_exec.robot.observation import Array, Observation
from bt_exec.runtime.skill import SkillFailed

Routine = Iterator[None]
Arrival = Generator[None, None, bool]  # a routine that says whether it got there
Aim = Callable[[], Pose]  # asked again on every tick, which closes the loop

_STALL = 1.0  # seconds without headway, after which the arm is taken to be blocked
_LEAP = 0.03  # metres that a target may shift before a straight move to it is given up
_SLIP, _EMPTY = 0.015, 0.01  # metres: by which the fingers move, or down to which they close, when they lose their hold


class Motions:
    """An arm, its newest observation, and the moves that routines are made of."""

    def __init__(self, arm: Arm) -> None:
        self.arm = arm

    def begin(self, observation: Observation) -> None:
        """An attempt starts."""
        self.observation = observation

    @property
    def joints(self) -> Array:
        """(7,) radians."""
        if self.observation.joints is None:
            raise ValueError("a skill needs the arm's joint angles, but the observation has none")
        return np.asarray(self.observation.joints, dtype=float)

    @property
    def hand(self) -> Pose:
        """Where the hand is now."""
        return Pose.of(self.joints)

    def travel(self, aim: Aim, surroundings: Callable[[], Surroundings], tolerance: float = 0.01) -> Arrival:
        """Go round obstacles to a pose, and find a new way when the pose moves or the way is blocked."""
        goal, path, room, headway = None, np.empty((0, 7)), 0.0, _Headway(self.observation)
        while (wanted := aim()).distance(self.hand) > tolerance:
            around = surroundings()
            if goal is not None:
                path = path[np.abs(path - self.joints).sum(axis=1).argmin() :]
            if goal is None or wanted.distance(goal) > tolerance * 0.7 or around.clearances(path).min() < room:
                found = transit(self.joints, wanted, around)
                if found is None:
                    raise SkillFailed("there is no collision-free way there")
                goal, path, room = wanted, found, min(0.0, around.clearances(found).min() - 0.005)
                self.arm.follow(path)
            yield
            if headway.stalled(self.observation):
                return False
        return True

    def slide(self, aim: Aim, tolerance: float = 0.002) -> Arrival:
        """Go straight to a pose, contact or not."""
        goal, headway = None, _Headway(self.observation)
        # The aim trembles with the sensor, so it is enough to arrive where it lately was.
        while goal is None or goal.distance(self.hand) > tolerance or aim().distance(self.hand) > 2.5 * tolerance:
            wanted = aim()
            if goal is None or wanted.distance(goal) > tolerance / 2:
                goal, path = wanted, line(self.joints, wanted)
                if path is None:
                    raise SkillFailed("the pose is out of the arm's reach")
                self.arm.follow(path)
            yield
            if headway.stalled(self.observation):
                self.arm.halt()
                return False
        return True

    def close_in(self, name: str, aim: Aim, tolerance: float) -> Routine:
        """Go straight to a pose. To follow one that leaps would sweep the hand through whatever lies between."""
        first = aim()
        if not (yield from until(self.slide(aim, tolerance), lambda: aim().distance(first) > _LEAP)):
            raise SkillFailed(f"{name} has moved")

    def rise(self, height: float) -> Routine:
        """Go straight up, unless the hand is that high already."""
        hand = self.hand
        if hand.position[2] < height - 0.01:
            yield from self.slide(lambda: hand.raised(height - hand.position[2]), 0.01)

    def room_to_slide(self, goal: Pose, surroundings: Surroundings) -> float:
        """The least clearance on the straight way to a pose, in metres."""
        path = line(self.joints, goal)
        return -np.inf if path is None else float(surroundings.clearances(path).min())

    def close(self) -> Routine:
        """Close the fingers until they stop."""
        self.arm.close()
        yield from self._fingers_at(0.0)

    def open(self, width: float = OPEN) -> Routine:
        """Open the fingers."""
        self.arm.open(width)
        yield from self._fingers_at(width)

    def holding(self, name: str, routine: Routine) -> Routine:
        """Run a routine, and give up if the fingers close on nothing or are forced apart."""
        least, most = max(self.observation.gripper - _SLIP, _EMPTY), self.observation.gripper + _SLIP
        if not (yield from until(routine, lambda: not least <= self.observation.gripper <= most)):
            raise SkillFailed(f"{name} has slipped from the fingers")

    def wait(self, seconds: float) -> Routine:
        """Do nothing for a while."""
        end = self.observation.time + seconds
        while self.observation.time < end - 1e-6:
            yield

    def _fingers_at(self, width: float) -> Routine:
        before = np.inf
        while abs(self.observation.gripper - width) > 0.002 and abs(self.observation.gripper - before) > 0.001:
            before = self.observation.gripper
            yield from self.wait(0.2)


def until(routine: Routine, interrupted: Callable[[], bool]) -> Arrival:
    """Run a routine, and say whether it got to its end."""
    for _ in routine:
        yield
        if interrupted():
            return False
    return True


class _Headway:
    def __init__(self, observation: Observation) -> None:
        self._moved = observation

    def stalled(self, observation: Observation) -> bool:
        if np.abs(np.subtract(observation.joints, self._moved.joints)).max() > 0.01:  # type: ignore[arg-type]
            self._moved = observation
        return observation.time - self._moved.time >= _STALL - 1e-6
