"""The skills of the tidy domain."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from bt_exec import RunFailed, SkillFailed
from bt_exec.domains.tidy.perception import LIFTED, Perception
from bt_exec.domains.tidy.placing import RELEASE, NoSpot, find_spot
from bt_exec.domains.tidy.regions import Region
from bt_exec.domains.tidy.spots import Floor, Wanted
from bt_exec.domains.tidy.taking import Taking
from bt_exec.planning import Atom
from bt_exec.robot.arm import Arm
from bt_exec.robot.kinematics import Pose
from bt_exec.skills.motions import Arrival, Routine, until
from bt_exec.skills.routines import RoutineSkill

_HEAPED = 0.016  # metres above a place's floor, from which a load rests on other items
_SEATED = 0.012  # metres from its seat, within which a load that slips has as good as been set down
_UNSEEN = 0.022  # metres of a load's foot that are only a guess, from which it may be shorter than it seems
_SEARCHES = 3
_SEATS = 4  # that are tried with one grasp


def make_skills(arm: Arm, sight: Perception, explore: bool = False) -> dict[str, RoutineSkill]:
    """A skill for each of the domain's names, and "look"."""
    skills = _Skills(arm, sight, explore)
    routines: dict[str, Callable[..., Routine]] = {
        "pick": skills.pick,
        "pick_for": skills.pick,
        "lift": skills.lift,
        "put": skills.put,
        "put_down": skills.put_down,
        "stack": skills.stack,
        "inspect": skills.view,
        "find": skills.look,
        "retreat": skills.park,
        "look": skills.look,
    }

    def patient(routine: Callable[..., Routine]) -> RoutineSkill:
        return RoutineSkill(skills, lambda *objects: skills.patiently(routine(*objects)))

    return {name: patient(routine) for name, routine in routines.items()}


class _Skills(Taking):
    def __init__(self, arm: Arm, sight: Perception, explore: bool) -> None:
        super().__init__(arm, sight, explore)
        self._vain_searches = 0  # running, with nothing left to move aside
        self._seats: list[Pose] = []  # those that were tried for the item in the hand

    def pick(self, x: str, p: str | None = None) -> Routine:
        """Close the fingers on an item, in a way in which it can then go into the place."""
        self._seats = []
        yield from self.take(x, p)

    def lift(self, x: str) -> Routine:
        """Raise the held item well above where it stood."""
        yield from self.carrying(x, self.draw_out())
        lack = self.load(x).taken.position[2] + LIFTED + 0.02 - self.hand.position[2]
        if lack > 0.015:
            inwards = min(self.space.farthest - 0.1, self.hand.radius) / self.hand.radius
            above = replace(self.hand, position=self.hand.position * (inwards, inwards, 1)).raised(lack)
            yield from self.carrying(x, self.go(lambda: above, 0.01))
        yield from self.confirm("lift.done", x)

    def put(self, x: str, p: str) -> Routine:
        """Set the held item down on a free spot of a place."""
        if len(self._seats) >= _SEATS or not (yield from self._set_down(x, lambda: Wanted(self.layout.regions[p]))):
            if not self.has_visitor:
                self._findings.refused, self._seats = (self.load(x).taken, p), []
            raise SkillFailed(f"{x} will not go into {p} as it is held")

    def put_down(self, x: str) -> Routine:
        """Set the held item down on the table, away from everything."""
        far, table = self.space.farthest, self.space.table
        region = Region(*np.array([(self.space.nearest - 0.05, -0.7 * far, table), (far, 0.7 * far, table + 0.3)]))
        near = np.array([(self.space.nearest + far) / 2, 0.0])
        if not (yield from self._set_down(x, lambda: Wanted(region, 0.1, near, 1.0, [*self.layout.regions.values()]))):
            raise RunFailed(f"there is no room on the table for {x}")

    def stack(self, x: str, y: str) -> Routine:
        """Set the held item down on the middle of another's top."""

        def on_top() -> Wanted:
            if (points := self.layout.relief.objects.get(y)) is None:
                self._perception.lose(y)
                raise SkillFailed(f"{y} is nowhere to be seen")
            top = points[points[:, 2] > np.quantile(points[:, 2], 0.98) - 0.01]
            low, high = np.quantile(top, (0.02, 0.98), axis=0)
            spare = np.maximum((high - low) / 2, 0.028)
            middle = (low + high) / 2
            return Wanted(Region(middle - spare * (1, 1, 0), middle + spare + (0, 0, 0.3)), near=middle[:2], pull=10)

        if not (yield from self._set_down(x, on_top)):
            raise SkillFailed(f"there is no room for {x} on {y}")

    def look(self, *wanted: str) -> Routine:
        """Take the arm to each lookout until the items are located."""

        def missing() -> list[str]:
            sought = wanted or [x for x in self.observation.ids if x not in self.layout.left]
            return [x for x in sought if x not in self.layout.stamps]

        if self.layout.load is None:
            yield from self.park()
            yield from self.search(lambda: not missing(), self.lookouts[1:], self.stand_at)
            for x in missing():
                self._give_up_on(x)
            if wanted and missing():
                screened = any(x == wanted[0] for _, x in self._findings.blockers)
                self._vain_searches += not screened
                failure = RunFailed if self._vain_searches >= _SEARCHES else SkillFailed
                raise failure(f"{wanted[0]} is nowhere to be seen")
            self._vain_searches = 0

    def _set_down(self, x: str, wanted: Callable[[], Wanted]) -> Arrival:
        """Carry the held item to the best spot, let go, and withdraw; unless there is no spot."""
        yield from self.carrying(x, self.draw_out())
        self._findings.unseated.add(x)
        yield from self.carrying(x, until(self.wait(0.6), lambda: self._perception.scene.still))  # to see how it hangs
        layout, width = self.layout, min(self.observation.gripper + RELEASE, self.body.width)
        empty = replace(self.around(width), load=np.empty((0, 3)))
        load, yaw = self.load(x), self.hand.yaw
        floor = yield from self.think(partial(Floor, layout, replace(wanted(), tried=self._seats), x))
        if isinstance(way := (yield from self.think(lambda: find_spot(floor, load, empty, yaw))), NoSpot):
            return False
        self._seats.append(way.poses[0])
        way = replace(way, poses=[pose.moved(self.offset) for pose in way.poses])
        is_heaped = way.poses[0].position[2] + self.load(x).bottom > floor.level + _HEAPED
        unseen = float(np.quantile(self.load(x).points[:, 2], 0.01)) - self.load(x).bottom
        try:
            yield from self.carrying(x, self.enter(way))
        except SkillFailed:
            if way.poses[0].distance(self.hand) < _SEATED:
                self._findings.unseated.discard(x)
            raise
        self._findings.unseated.discard(x)
        if is_heaped or unseen > _UNSEEN:
            yield from self.nestle(empty)
        yield from self.open(width)
        self._picker.failed.pop(x, None)
        yield from self.come_away(way.poses[1:])
        if x not in self.layout.whole or self.sight.done(self.observation, Atom("put.done", (x,))) < 0.5:
            yield from self.park()
        yield from self.confirm("put.done", x)
        return True
