"""Routines as skills, and the routines that every domain shares."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Generic

import numpy as np

from bt_exec.planning import Atom
from bt_exec.robot.arm import Arm
from bt_exec.robot.collision import Box, Surroundings
from bt_exec.robot.kinematics import Pose
from bt_exec.robot.observation import Observation
from bt_exec.robot.reach import lookouts
from bt_exec.robot.workspace import Workspace
from bt_exec.runtime.skill import Choice, SkillFailed
from bt_exec.skills.motions import Aim, Motions, Routine
from bt_exec.skills.sight import Layout, Perceiver, Sight
from bt_exec.skills.wary import Wary
from bt_exec.vision.strangers import Strangers

_PATIENCE = 1.0  # seconds that a finished motion waits for its termination check to agree
_JITTER = 0.5  # seconds by which observations may come out of order


class Routines(Wary, Generic[Layout]):
    """Motions that go by a `Sight`, which they ask again on every tick. A domain adds a method for each skill."""

    def __init__(self, arm: Arm, sight: Sight[Layout]) -> None:
        super().__init__(arm, sight.body)
        self.sight = sight

    @property
    def in_view(self) -> Strangers:
        """See `Wary`. An expert has no camera, and sees none."""
        self.sight.workspace(self.observation)
        return self.sight.scene.strangers if isinstance(self.sight, Perceiver) else Strangers()

    def begin(self, observation: Observation) -> Routine:
        """Nothing moves until the table is found."""
        return itertools.chain(super().begin(observation), self._await_table())

    def _await_table(self) -> Routine:
        while self.sight.workspace(self.observation) is None:
            yield

    @property
    def space(self) -> Workspace:
        """The table, and how much of it the arm can work on."""
        space = self.sight.workspace(self.observation)
        assert space is not None
        return space

    @property
    def lookouts(self) -> Sequence[Pose]:
        """Where the hand is out of the way: first where it parks, and then to each side."""
        return lookouts(self.body, self.space.table)

    @property
    def height(self) -> float:
        """Metres from the table up to the hand."""
        return float(self.hand.position[2] - self.space.table)

    @property
    def layout(self) -> Layout:
        """What is where now."""
        return self.sight.layout(self.observation)

    def among(self, obstacles: Iterable[Box], gripper: float | None = None, held: Box | None = None) -> Surroundings:
        """Some obstacles on the table, the strangers, and what the hand holds."""
        load = None if held is None else (held, self.hand)
        around = Surroundings.of(self.body, self.space.table, obstacles, gripper, load)
        return replace(around, seen=self.in_view.obstacles)

    def rise(self, height: float) -> Routine:
        """Go straight up to so many metres above the table, unless the hand is that high already."""
        if self.height < height - 0.01:
            goal = self.hand.raised(height - self.height)
            yield from self.slide(lambda: goal, 0.01)

    def go(self, aim: Aim, tolerance: float, around: Callable[[], Surroundings] | None = None) -> Routine:
        """Travel, and give up if the arm is held back."""
        if not (yield from self.travel(aim, around or self.around, tolerance)):
            raise SkillFailed("the arm is blocked")

    def search(self, found: Callable[[], bool], places: Sequence[Pose], go: Callable[[Pose], Routine]) -> Routine:
        """Take the hand to one lookout after another, until something is found."""
        for lookout in places:
            if not found():
                yield from go(lookout)
                yield from self.wait(0.4)

    def confirm(self, predicate: str, *objects: str) -> Routine:
        """Wait for a termination check."""
        check, ended = Atom(predicate, objects), self.observation.time
        while self.sight.done(self.observation, check) < 0.5:
            if self.observation.time - ended >= _PATIENCE:
                raise SkillFailed(f"the motion ended, but {check} does not hold")
            yield


class RoutineSkill:
    """A skill made of `routine(*objects)`, and `check(observation, *objects)` to say when it is done.

    With no check, it is done when the routine ends.
    """

    def __init__(
        self, motions: Motions, routine: Callable[..., Routine], check: Callable[..., float] | None = None
    ) -> None:
        self._motions, self._routine, self._check = motions, routine, check
        self.offset = np.zeros(3)  # metres, base frame, added to the goal pose of each later attempt
        self._objects: tuple[str, ...] = ()
        self._steps: Routine = iter(())
        self._ended: float | None = None

    @property
    def choice(self) -> Choice | None:
        """What the routine last weighed."""
        return self._motions.choice

    def start(self, observation: Observation, *objects: str) -> None:
        """Begin the routine afresh."""
        self._objects, self._ended, self._motions.offset = objects, None, self.offset
        self._steps = itertools.chain(self._motions.begin(observation), self._routine(*objects))

    def step(self, observation: Observation) -> None:
        """Run the routine up to its next yield."""
        if observation is not self._motions.observation and observation.time == self._motions.observation.time == 0:
            raise ValueError("a skill times its moves by `Observation.time`, which must advance, but it stays at 0")
        if (back := self._motions.observation.time - observation.time) > _JITTER:
            # Its waits would last that much longer, and a blocked arm would push on meanwhile.
            raise SkillFailed(f"the observation's time stepped back by {back:g} s")
        self._motions.observation = observation
        if self._ended is None:
            if next(self._steps, StopIteration) is StopIteration:
                self._ended = observation.time
        elif observation.time - self._ended >= _PATIENCE:
            raise SkillFailed("the motion ended, but its termination check does not hold")

    def done(self, observation: Observation) -> float:
        """The probability that the skill has done its work. It has not while the fingers have yet to answer."""
        if not self._motions.fingers.settled(observation):
            return 0.0
        return float(self._ended is not None) if self._check is None else self._check(observation, *self._objects)

    def stop(self) -> None:
        """Halt the arm."""
        self._motions.arm.halt()
        self._steps = iter(())
