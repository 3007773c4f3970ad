"""Choosing a grasp, and taking it."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bt_exec import RunFailed, SkillFailed
from bt_exec.domains.tidy.choosing import choose, why_not
from bt_exec.domains.tidy.layout import Layout
from bt_exec.domains.tidy.lessons import evidence
from bt_exec.domains.tidy.moves import Moves
from bt_exec.domains.tidy.perception import Perception
from bt_exec.domains.tidy.picking import Pick, Picker
from bt_exec.robot.arm import Arm
from bt_exec.skills.motions import Arrival, Routine, until

_MOVED = 0.015  # metres that an item may shift before its grasp is chosen again
_DOUBTFUL = 0.5  # a chance, below which it is better to move a neighbour first
_WEARINESS = 0.04  # the chance that a grasp needs to be worth a try, for each that has failed


class Taking(Moves):
    def __init__(self, arm: Arm, sight: Perception, explore: bool) -> None:
        super().__init__(arm, sight)
        self._perception, self._findings = sight, sight.findings
        self._picker, self._explore = Picker(sight.body, sight.grasps, explore), explore

    def take(self, x: str, p: str | None) -> Routine:
        """Close the fingers on an item. The grasp is chosen again if the item moves first."""
        arrived = False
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
        if moved() or not (yield from until(self.go(lambda: hover, 0.008, lambda: self.around(pick.width)), moved)):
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
