"""The moves that every routine is made of. A routine yields once a tick, and reads as the motion that it makes."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from functools import partial

import numpy as np

from bt_exec.robot.arm import Arm
from bt_exec.robot.body import Body
from bt_exec.robot.collision import Surroundings
from bt_exec.robot.kinematics import Pose, line, solve
from bt_exec.robot.motion import is_flipped, transit
from bt_exec.robot.observation import Array, Observation
from bt_exec.robot.reach import out_of_reach
from bt_exec.robot.rrt import dense
from bt_exec.robot.shell import Shell
from bt_exec.robot.thinking import Answer, Thinker
from bt_exec.runtime.skill import Choice, SkillFailed
from bt_exec.skills.fingers import Fingers
from bt_exec.skills.headway import Headway

Routine = Iterator[None]
Arrival = Generator[None, None, bool]  # a routine that says whether it got there
Aim = Callable[[], Pose]  # asked again on every tick, which closes the loop

_UNBENT = 0.5  # radians from the end of a path, beyond which a joint has yet to get there
_LEAP = 0.03  # metres that a target may shift before a straight move to it is given up
_SLIP = 0.015  # metres by which the fingers move when they lose their hold
_BERTH = 0.25  # metres from the arm or its path, within which it waits for a moving thing
_CALM = 0.3  # seconds for which that must then keep still
_INTRUSION = 0.008  # metres of clearance that a slide may lose besides
EMPTY = 0.01  # metres between fingers that have closed on nothing


class Motions:
    """An arm, its newest observation, and the moves that routines are made of."""

    def __init__(self, arm: Arm, body: Body) -> None:
        self.arm, self.body = arm, body
        self.fingers = Fingers(arm, body.gripper.patience)
        self.choice: Choice | None = None  # what a routine last weighed, for people to see
        self.offset: Array = np.zeros(3)  # metres, base frame: what the running skill adds to its goal pose
        self._thinker = Thinker(lambda: self.observation.time)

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

    def strangers(self) -> Surroundings | None:
        """What the camera shows that is no object of the task, which even a slide must not run into."""
        return None

    def moving(self) -> Array:
        """(N, 3) points of it that are on the move."""
        return np.empty((0, 3))

    def is_barred(self, path: Array) -> bool:
        """Whether a path that was just found runs into a stranger, as one must that ends where a stranger is."""
        return False

    def think(self, work: Callable[[], Answer]) -> Generator[None, None, Answer]:
        """Work something out, over several ticks if it takes long. Nothing then watches the path, so the arm halts."""
        return self._thinker.think(work, self.arm.halt)

    def travel(self, aim: Aim, surroundings: Callable[[], Surroundings], tolerance: float = 0.01) -> Arrival:
        """Go round obstacles to a pose, and find a new way when the pose moves or the way is blocked."""
        goal, headway = None, Headway(self.observation)
        path, room = np.empty((0, len(self.joints))), np.empty(0)

        def bent_wrong(wanted: Pose) -> bool:
            """The hand may be there already, on an arm that could not go on from there."""
            if goal is None:
                return is_flipped(self.body, self.joints, wanted)
            return bool(np.abs(path[-1] - self.joints).max() > _UNBENT)

        while (wanted := aim()).distance(self.hand) > tolerance or bent_wrong(wanted):
            if goal is not None:
                path = self._rest_of(path)
            if (yield from self._give_way(path)):
                goal, path, headway = None, path[:0], Headway(self.observation)
                continue
            around = surroundings()
            if blocked := goal is not None and (around.clearances(path) < room[-len(path) :]).any():
                self.arm.halt()  # before the search for another way, which takes time
            if goal is None or blocked or wanted.distance(goal) > tolerance * 0.7:
                asked, found = self.observation, (yield from self.think(partial(transit, self.joints, wanted, around)))
                if found is None:
                    reachable = solve(self.body, wanted) is not None
                    raise SkillFailed("there is no collision-free way there" if reachable else out_of_reach(wanted))
                room, stale = _room(around, found), False
                if self.observation is not asked:  # the arm has braked meanwhile, and things may have moved
                    found, headway = np.vstack([dense([self.joints, found[0]])[:-1], found]), Headway(self.observation)
                    stale = bool((surroundings().clearances(found) < (room := _room(around, found))).any())
                if stale or not (yield from self._set_out(found)):
                    goal, path, headway = None, path[:0], Headway(self.observation)
                    continue
                goal, path = wanted, found
            elif headway.lapsed:
                self._resume(path)
            yield
            if headway.stalled(self.observation):
                return False
        return True

    def slide(self, aim: Aim, tolerance: float = 0.002) -> Arrival:
        """Go straight to a pose, contact or not. It stops for whatever comes into its way."""
        yield from self._await_fingers()
        goal, headway = None, Headway(self.observation)
        path, room = np.empty((0, len(self.joints))), np.empty(0)
        # The aim trembles with the sensor, so it is enough to arrive where it lately was.
        while goal is None or goal.distance(self.hand) > tolerance or aim().distance(self.hand) > 2.5 * tolerance:
            if goal is not None:
                path = self._rest_of(path)
            waited = yield from self._give_way(path)
            wanted, strangers = aim(), self.strangers()
            if goal is not None and strangers and (strangers.clearances(path) < room[-len(path) :] - _INTRUSION).any():
                raise SkillFailed("something has come into the arm's way")
            if goal is None or waited or wanted.distance(goal) > tolerance / 2:
                if (found := line(self.body, self.joints, wanted)) is None:
                    raise SkillFailed(out_of_reach(wanted))
                if not (yield from self._set_out(found)):
                    goal, path, headway = None, path[:0], Headway(self.observation)
                    continue
                goal, path, headway = wanted, found, Headway(self.observation) if waited else headway
                room = _room(strangers, path) if strangers else np.zeros(len(path))
            elif headway.lapsed:
                self._resume(path)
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

    def holding(self, name: str, routine: Routine, empty: float = EMPTY) -> Routine:
        """Run a routine, and give up if the fingers close on nothing or are forced apart."""
        least, most = max(self.observation.gripper - _SLIP, empty), self.observation.gripper + _SLIP
        if not (yield from until(routine, lambda: not least <= self.observation.gripper <= most)):
            raise SkillFailed(f"{name} has slipped from the fingers")

    def wait(self, seconds: float) -> Routine:
        """Do nothing for a while."""
        end = self.observation.time + seconds
        while self.observation.time < end - 1e-6:
            yield

    def _rest_of(self, path: Array) -> Array:
        return path[np.abs(path - self.joints).sum(axis=1).argmin() :]

    def _resume(self, rest: Array) -> None:
        """With no new search, which may be what made the tick late."""
        self.arm.follow(np.vstack([self.joints, rest[min(1, len(rest) - 1) :]]))

    def _set_out(self, path: Array) -> Arrival:
        """Follow a new path, unless the arm has had to wait, which leaves the path out of date."""
        if (yield from self._give_way(path)):
            return False
        if self.is_barred(path):
            raise SkillFailed("something is in the arm's way")
        self.arm.follow(path)
        return True

    def _give_way(self, path: Array) -> Arrival:
        """Stand still for as long as something moves near the arm or its path, and say whether anything did."""
        last = None
        while True:
            if len(points := self.moving()):
                poses = self.body.chain.frames_along(np.vstack([self.joints, path[::4], path[-1:]]))
                if Shell.of(self.body, self.observation.gripper).gaps(poses, points, _BERTH).min() < _BERTH:
                    self.arm.halt()
                    last = self.observation.time
            if last is None or self.observation.time - last > _CALM:
                return last is not None
            yield

    def _await_fingers(self) -> Routine:
        while not self.fingers.settled(self.observation):
            yield


def _room(around: Surroundings, path: Array) -> Array:
    """(N,) metres: the clearances below which a path that was just found counts as blocked."""
    return np.minimum(around.clearances(path) - 0.007, 0.005)


def until(routine: Routine, interrupted: Callable[[], bool]) -> Arrival:
    """Run a routine, and say whether it got to its end."""
    for _ in routine:
        yield
        if interrupted():
            return False
    return True
