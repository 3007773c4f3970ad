"""Skills written as generators: a routine yields once a tick, and reads as the motion that it makes."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator

import numpy as np

from bt_exec import SkillFailed
from bt_exec.robot.arm import OPEN, Arm
from bt_exec.robot.collision import Surroundings
from bt_exec.robot.kinematics import Pose, line
from bt_exec.robot.motion import transit
from bt_exec.robot.observation import Array, Observation

Routine = Iterator[None]
Arrival = Generator[None, None, bool]  # a routine that says whether it got there
Aim = Callable[[], Pose]  # asked again on every tick, which closes the loop

_STALL = 1.0  # seconds without headway, after which the arm is taken to be blocked
_SLIP, _EMPTY = 0.015, 0.01  # metres: by which the fingers move, or down to which they close, when they lose their hold
_PATIENCE = 1.0  # seconds that a finished routine waits for its termination check to agree


class Motions:
    """An arm, its newest observation, and the moves that routines are made of."""

    def __init__(self, arm: Arm, observation: Observation) -> None:
        self.arm = arm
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


class RoutineSkill:
    """A skill made of `routine(motions, *objects)`, and `check(observation, *objects)` to say when it is done.

    With no check, it is done when the routine ends.
    """

    def __init__(self, arm: Arm, routine: Callable[..., Routine], check: Callable[..., float] | None = None) -> None:
        self._arm, self._routine, self._check = arm, routine, check
        self._objects: tuple[str, ...] = ()
        self._steps: Routine = iter(())
        self._ended: float | None = None

    def start(self, observation: Observation, *objects: str) -> None:
        """Begin the routine afresh."""
        self._motions, self._objects, self._ended = Motions(self._arm, observation), objects, None
        self._steps = self._routine(self._motions, *objects)

    def step(self, observation: Observation) -> None:
        """Run the routine up to its next yield."""
        if observation is not self._motions.observation and observation.time == self._motions.observation.time == 0:
            raise ValueError("a skill times its moves by `Observation.time`, which must advance, but it stays at 0")
        self._motions.observation = observation
        if self._ended is None:
            if next(self._steps, StopIteration) is StopIteration:
                self._ended = observation.time
        elif observation.time - self._ended >= _PATIENCE:
            raise SkillFailed("the motion ended, but its termination check does not hold")

    def done(self, observation: Observation) -> float:
        """The probability that the skill has done its work."""
        return float(self._ended is not None) if self._check is None else self._check(observation, *self._objects)

    def stop(self) -> None:
        """Halt the arm."""
        self._arm.halt()
        self._steps = iter(())
