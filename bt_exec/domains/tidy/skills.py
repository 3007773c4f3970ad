"""The skills of the tidy domain."""

from __future__ import annotations

from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bt_exec import RunFailed, SkillFailed
from bt_exec.domains.tidy.choosing import choose, why_not
from bt_exec.domains.tidy.layout import Layout
from bt_exec.domains.tidy.lessons import evidence
from bt_exec.domains.tidy.moves import Moves
from bt_exec.domains.tidy.perception import LIFTED, Perception
from bt_exec.domains.tidy.picking import Pick, Picker
from bt_exec.domains.tidy.placing import RELEASE, NoSpot, find_spot
from bt_exec.domains.tidy.regions import Region
from bt_exec.domains.tidy.spots import Floor, Wanted
from bt_exec.planning import Atom
from bt_exec.robot.arm import Arm
from bt_exec.robot.kinematics import Pose
from bt_exec.skills.motions import Arrival, Routine, until
from bt_exec.skills.routines import RoutineSkill

_MOVED = 0.015  # metres that an item may shift before its grasp is chosen again
_HEAPED = 0.016  # metres above a place's floor, from which a load rests on other items
_SEATED = 0.012  # metres from its seat, within which a load that slips has as good as been set down
_UNSEEN = 0.022  # metres of a load's foot that are only a guess, from which it may be shorter than it seems
_SEARCHES = 3
_SEATS = 4  # that are tried with one grasp
_DOUBTFUL = 0.5  # a chance, below which it is better to move a neighbour first
_WEARINESS = 0.04  # the chance that a grasp needs to be worth a try, for each that has failed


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


class _Skills(Moves):
    def __init__(self, arm: Arm, sight: Perception, explore: bool) -> None:
        super().__init__(arm, sight)
        self._perception, self._findings = sight, sight.findings
        self._picker, self._explore = Picker(sight.body, sight.grasps, explore), explore
        self._vain_searches = 0  # running, with nothing left to move aside
        self._seats: list[Pose] = []  # those that were tried for the item in the hand

    def pick(self, x: str, p: str | None = None) -> Routine:
        """Close the fingers on an item, in a way in which it can then go into the place."""
        arrived, self._seats = False, []
        while not arrived:
            yield from self.come_away()
            if x not in self.layout.whole:
                yield from self.view(x)
            layout, pick = self.layout, (yield from self._choose(x, p))
            if isinstance(pick, str):  # the arm may have hidden a better way
                yield from self.park()
                layout, pick = self.layout, (yield from self._choose(x, p))
            if isinstance(pick, str):
                fell = x in self._findings.unseated and layout.place_of(x)
                raise RunFailed(f"{x} fell into {fell}, and {pick}" if fell else pick)
            arrived = yield from self._straddle(x, pick, layout)
        try:
            yield from self.close()
        except SkillFailed:  # on an item that is as wide as they open, the fingers hardly move
            if self.layout.load is None:
                raise
        if self.choice and "excess" not in self.choice.evidence:
            self._measure_fingers()
        yield from self.confirm("pick.done", x)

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

    def _give_up_on(self, x: str) -> None:
        """Any item that has not been moved yet may be what hides it."""
        self._perception.lose(x)
        screens = [y for y in self.layout.stamps if y not in self._findings.handled and self._perception.may_go(y, x)]
        self._findings.blockers |= {(y, x): True for y in screens}

    def _choose(self, x: str, p: str | None) -> Generator[None, None, Pick | str]:
        """A grasp, or why there is none."""
        if x not in (layout := self.layout).stamps:
            self._give_up_on(x)
            raise SkillFailed(f"{x} is nowhere to be seen")
        weigh = partial(choose, self._picker, self.body, layout, x, yaw=self.hand.yaw)
        chosen = yield from self.think(partial(weigh, p, self._perception.floor(x)))
        if chosen.roofed and x not in self._findings.handled:  # once it is set down in the open, it may be taken better
            chosen = yield from self.think(partial(weigh, None, 0.0))
        pick, failures, blocker = chosen.pick, len(self._picker.failed.get(x, ())), None
        if (pick is None and chosen.refusal is None) or (pick and (pick.chance < _DOUBTFUL or failures > 2)):
            movable = [y for y in self.layout.stamps if self._perception.may_go(y, x)]
            blocker = yield from self.think(lambda: self._picker.blocker(layout, x, movable))
        weary = pick is not None and pick.chance < _WEARINESS * failures
        pick = None if blocker or weary else pick
        self.choice = self._picker.shown(layout, x, chosen.steep, pick)
        if blocker:
            self._findings.blockers[blocker, x] = False
            raise SkillFailed(f"{blocker} is in the way of {x}")
        if weary:
            return f"no grasp fits {x}: {failures} tried, and the rest are unlikely to hold"
        return pick or (yield from self.think(lambda: why_not(self._picker, self.body, layout, x, p, chosen)))

    def _straddle(self, x: str, pick: Pick, layout: Layout) -> Arrival:
        """Bring the open fingers either side of an item, unless it moves first from where `layout` has it."""
        (hover, grasp), middle = (pose.moved(self.offset) for pose in pick.way.inwards), layout.middle(x)
        seen = evidence(layout.relief, x, self._picker.as_weighed(pick), self._perception.fit)

        def moved() -> bool:
            return x not in self.layout.stamps or bool(np.linalg.norm(self.layout.middle(x) - middle) > _MOVED)

        yield from self.shape(pick.width)
        if not (yield from until(self.go(lambda: hover, 0.008, lambda: self.around(pick.width)), moved)):
            self.arm.halt()
            return False
        if self._explore or self._perception.fit.lowers_the_hand:
            yield from self._look_at_fingers()
        self._tell(**seen)  # only now, since what went wrong on the way here is no fault of the grasp's
        self._picker.failed.setdefault(x, []).append(grasp)  # for if it is ever asked again
        self._findings.touched.add(x)
        if not (yield from self.slide(lambda: grasp)) and grasp.distance(self.hand) > 0.01:
            raise SkillFailed(f"the hand met something on its way to {x}")
        return True

    def _look_at_fingers(self) -> Routine:
        """In the open, where they show best. One frame may mislead, so the next may clear them."""
        fit = self._perception.fit
        yield from self.wait(0.4)
        if fault := fit.fault(self._measure_fingers()):
            yield from self.wait(0.2)
            if (excess := self._measure_fingers()) is None or fit.fault(excess):
                raise RunFailed(fault)

    def _measure_fingers(self) -> float | None:
        if (excess := self._perception.excess_length(self.observation)) is not None:
            self._tell(excess=excess)
        return excess

    def _tell(self, **more: Any) -> None:
        """Add to the evidence of the choice, for experience to keep."""
        assert self.choice is not None
        self.choice = replace(self.choice, evidence={**self.choice.evidence, **more})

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
