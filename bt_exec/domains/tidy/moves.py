"""How the arm gets about among things that it knows only as points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bt_exec import RunFailed, SkillFailed
from bt_exec.domains.tidy.layout import Layout
from bt_exec.domains.tidy.load import Load
from bt_exec.domains.tidy.ways import Way, backing, best_way, lifting
from bt_exec.robot.collision import Surroundings
from bt_exec.robot.kinematics import Pose
from bt_exec.robot.observation import Array
from bt_exec.skills.motions import Routine
from bt_exec.skills.routines import Routines

_EMPTY = 0.0012  # metres between fingers that hold nothing; a cup's wall may be only twice that
_VISIT = 10.0  # seconds
_TIGHT = 0.012  # metres of clearance, under which the hand leaves by a straight way


class Moves(Routines[Layout]):
    """What the tidy skills share."""

    _stirred = -np.inf  # when a stranger last moved

    def around(self, width: float = 0.0) -> Surroundings:
        """See `Routines`. The fingers are at least so far apart."""
        layout, gripper = self.layout, max(width, self.observation.gripper)
        load = np.empty((0, 3)) if layout.load is None else layout.load.in_hand
        return replace(self.among((), gripper), load=load, seen=layout.obstacles)

    def strangers(self) -> Surroundings | None:
        """See `Motions`."""
        if (seen := self.in_view.obstacles) is None:
            return None
        load = np.empty((0, 3)) if self.layout.load is None else self.layout.load.above_its_foot
        return replace(self.among((), self.observation.gripper), load=load, seen=seen)

    def is_barred(self, path: Array) -> bool:
        """See `Motions`. Here the hand has to work close by the walls of bins."""
        room = strangers.clearances(path) if (strangers := self.strangers()) else np.zeros(1)
        return bool(room.min() < min(-0.002, room[0] - 0.008))

    def moving(self) -> Array:
        """See `Motions`."""
        if len(points := super().moving()):
            self._stirred = self.observation.time
        return points

    @property
    def has_visitor(self) -> bool:
        """Whether a stranger has lately come, and so may soon go."""
        return 0 <= self.observation.time - self._stirred < _VISIT

    def patiently(self, routine: Routine) -> Routine:
        """Run a routine. While there is a visitor, no failure is final, and the next attempt waits a little."""
        try:
            yield from routine
        except (SkillFailed, RunFailed) as failure:
            if not self.has_visitor:
                raise
            self.arm.halt()
            yield from self.wait(_VISIT / 4)
            raise SkillFailed(str(failure)) from None

    def load(self, x: str) -> Load:
        """How the held item sits."""
        if (load := self.layout.load) is None or load.name != x:
            raise SkillFailed(f"{x} is no longer in the hand")
        return load

    def carrying(self, x: str, routine: Routine) -> Routine:
        """Run a routine, and give up if the item slips."""
        return self.holding(x, routine, _EMPTY)

    def park(self) -> Routine:
        """Take the arm home, out of the camera's way."""
        yield from self.stand_at(self.lookouts[0])

    def stand_at(self, lookout: Pose) -> Routine:
        """Take an empty hand somewhere, and stay long enough to see from there."""
        yield from self.come_away()
        yield from self.travel(lambda: lookout, self.around, 0.03)
        yield from self.wait(0.2)

    def view(self, x: str) -> Routine:
        """Stand aside until an item is in plain sight."""
        yield from self.park()
        yield from self.search(lambda: x in self.layout.whole, self.lookouts[1:], self.stand_at)

    def come_away(self, came_by: Sequence[Pose] = ()) -> Routine:
        """Draw an empty hand back from whatever it is close to."""
        if self.observation.closing:
            yield from self.open(self.observation.gripper + 0.02)
        hand, around = self.hand, self.around()
        room = float(around.clearances(self.joints[None])[0])
        if came_by or room < _TIGHT or self.height < 0.03:
            ways = [*backing(hand)[:1], *([came_by] if came_by else []), *lifting(hand), *backing(hand)[1:]]
            yield from self._leave(ways, min(room - 0.002, 0.004))

    def draw_out(self) -> Routine:
        """Take a load straight up from where it stood, or out from under a roof."""
        hand, load = self.hand, self.layout.load
        if load is not None and hand.distance(load.taken) < 0.03:
            room = float(self.around().clearances(self.joints[None])[0])
            yield from self._leave(lifting(hand), min(room - 0.006, 0.004))

    def enter(self, way: Way) -> Routine:
        """Travel to the open end of a way, and go in along it. Its last leg may end in contact."""
        outside, *inside, seat = way.inwards
        yield from self.go(lambda: outside, 0.008)
        for pose in inside:
            if not (yield from self.slide(lambda pose=pose: pose, 0.004)):  # type: ignore[misc]
                raise SkillFailed("the arm is blocked")
        if not (yield from self.slide(lambda: seat, 0.003)) and seat.distance(self.hand) > 0.04:
            raise SkillFailed("the arm is blocked")

    def nestle(self, around: Surroundings) -> Routine:
        """Go a little lower, if the hand has room. A heap is often lower than it looks, and a load can slide up."""
        goals = (self.hand.raised(-depth) for depth in (0.022, 0.012))
        if goal := next((goal for goal in goals if self.room_to_slide(goal, around) > 0.002), None):
            yield from self.slide(lambda: goal, 0.004)

    def _leave(self, ways: Sequence[Sequence[Pose]], enough: float) -> Routine:
        """By the first way with enough room, or the roomiest. It may brush an item, but never a stranger."""
        hand, joints = self.hand, self.joints
        if strangers := self.strangers():
            least = min(float(strangers.clearances(joints[None])[0]) - 0.004, 0.004)
            found = ((poses, best_way(joints, hand, [poses], strangers, least)) for poses in ways)
            ways = [poses for poses, way in found if way and way.room >= least]
        way = best_way(joints, hand, ways, self.around(), enough)
        for pose in way.poses[1:] if way else ():
            yield from self.slide(lambda pose=pose: pose, 0.008)  # type: ignore[misc]
