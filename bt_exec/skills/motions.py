"""The moves that every routine is made of. A routine yields once a tick, and reads as the motion that it makes."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator

import numpy as np

from bt_exec.robot.arm import Arm
from bt_exec.robot.body import Body
from bt_exec.robot.collision import Surroundings
from bt_exec.robot.kinematics import Pose, line, solve
from bt_exec.robot.motion import is_flipped, transit
from bt_exec.robot.observation import Array, Observation
from bt_exec.runtime.skill import SkillFailed
from bt_exec.skills.fingers import Fingers

Routine = Iterator[None]
Arrival = Generator[None, None, bool]  # a routine that says whether it got there
Aim = Callable[[], Pose]  # asked again on every tick, which closes the loop

_STALL = 1.0  # seconds without headway, after which the arm is taken to be blocked
_UNBENT = 0.5  # radians from the end of a path, beyond which a joint has yet to get there
_LEAP = 0.03  # metres that a target may shift before a straight move to it is given up
_SLIP = 0.015  # metres by which the fingers move when they lose their hold
EMPTY = 0.01  # metres between fingers that have closed on nothing


class Motions:
    """An arm, its newest observation, and the moves that routines are made of."""

    def __init__(self, arm: Arm, body: Body) -> None:
        self.arm, self.body = arm, body
        self.fingers = Fingers(arm, body.gripper.patience)

    def begin(self, observation: Observation) -> Routine:
        """An attempt starts. Its routine follows the one that this returns."""
        self.observation = observation
        return self._await_fingers()

    @property
    def joints(self) -> Array:
        """Radians."""
        if self.observation.joints is None:
            raise ValueError("a skill needs the arm's joint angles, but the observation has none")
        return np.asarray(self.observation.joints, dtype=float)

    @property
    def hand(self) -> Pose:
        """Where the hand is now."""
        return Pose.of(self.joints, self.body)

    def travel(self, aim: Aim, surroundings: Callable[[], Surroundings], tolerance: float = 0.01) -> Arrival:
        """Go round obstacles to a pose, and find a new way when the pose moves or the way is blocked."""
        goal, path, room, headway = None, np.empty((0, 7)), 0.0, _Headway(self.observation)

        def bent_wrong(wanted: Pose) -> bool:
            """The hand may be there already, on an arm that could not go on from there."""
            if goal is None:
                return is_flipped(self.body, self.joints, wanted)
            return bool(np.abs(path[-1] - self.joints).max() > _UNBENT)

        while (wanted := aim()).distance(self.hand) > tolerance or bent_wrong(wanted):
            around = surroundings()
            if goal is not None:
                path = path[np.abs(path - self.joints).sum(axis=1).argmin() :]
            if goal is None or wanted.distance(goal) > tolerance * 0.7 or around.clearances(path).min() < room:
                found = transit(self.joints, wanted, around)
                if found is None:
                    reachable = solve(self.body, wanted) is not None
                    raise SkillFailed("there is no collision-free way there" if reachable else out_of_reach(wanted))
                goal, path, room = wanted, found, min(0.0, around.clearances(found).min() - 0.005)
                self.arm.follow(path)
            yield
            if headway.stalled(self.observation):
                return False
        return True

    def slide(self, aim: Aim, tolerance: float = 0.002) -> Arrival:
        """Go straight to a pose, contact or not."""
        yield from self._await_fingers()
        goal, headway = None, _Headway(self.observation)
        # The aim trembles with the sensor, so it is enough to arrive where it lately was.
        while goal is None or goal.distance(self.hand) > tolerance or aim().distance(self.hand) > 2.5 * tolerance:
            wanted = aim()
            if goal is None or wanted.distance(goal) > tolerance / 2:
                goal, path = wanted, line(self.body, self.joints, wanted)
                if path is None:
                    raise SkillFailed(out_of_reach(wanted))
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

    def room_to_slide(self, goal: Pose, surroundings: Surroundings) -> float:
        """The least clearance on the straight way to a pose, in metres."""
        path = line(self.body, self.joints, goal)
        return -np.inf if path is None else float(surroundings.clearances(path).min())

    def close(self) -> Routine:
        """Close the fingers until they stop."""
        yield from self._await_fingers()
        self.fingers.close(self.observation)
        yield from self._await_fingers()

    def open(self, width: float = np.inf) -> Routine:
        """Open the fingers, fully unless a width is given."""
        yield from self.shape(width)
        yield from self._await_fingers()

    def shape(self, width: float = np.inf) -> Routine:
        """The same, but if they hold nothing, the arm may travel meanwhile. It slides only once they have stopped."""
        yield from self._await_fingers()
        holding = self.observation.closing
        self.fingers.open(min(width, self.body.width), self.observation)
        if holding:
            yield from self._await_fingers()

    def holding(self, name: str, routine: Routine) -> Routine:
        """Run a routine, and give up if the fingers close on nothing or are forced apart."""
        least, most = max(self.observation.gripper - _SLIP, EMPTY), self.observation.gripper + _SLIP
        if not (yield from until(routine, lambda: not least <= self.observation.gripper <= most)):
            raise SkillFailed(f"{name} has slipped from the fingers")

    def wait(self, seconds: float) -> Routine:
        """Do nothing for a while."""
        end = self.observation.time + seconds
        while self.observation.time < end - 1e-6:
            yield

    def _await_fingers(self) -> Routine:
        while not self.fingers.settled(self.observation):
            yield


def out_of_reach(pose: Pose, what: str = "the pose") -> str:
    """Words for a pose that the arm cannot take."""
    return f"{what} is out of reach: {pose.radius:.2f} m from the base's axis, at z = {pose.position[2]:.2f} m"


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
