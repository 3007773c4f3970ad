"""The skills of the kitchen. Each goes by a `Sight`, which it asks again on every tick."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from bt_exec import SkillFailed
from bt_exec.domains.kitchen.furniture import GRASP_HEIGHT, HANDLE
from bt_exec.domains.kitchen.heads import items_in
from bt_exec.domains.kitchen.layout import CARRY, CLEAR, HOVER, Layout, item_box, spot_of
from bt_exec.robot.arm import Arm
from bt_exec.robot.collision import Surroundings
from bt_exec.robot.kinematics import Pose, nearest_turn
from bt_exec.skills.motions import EMPTY, Aim, Routine
from bt_exec.skills.routines import Routines, RoutineSkill
from bt_exec.skills.sight import Sight

_GAP = 0.004  # metres that an item falls when it is let go
_SLAM = 0.012  # metres that `push` goes on past shut, while the fingers slip along the handle
_LINED_UP = 0.006  # metres from the vertical, within which the hand may come straight down
_WRIST = 0.7  # radians from the middle of the wrist's range, which leave it a quarter turn either way
_SAME_AS = {"approach_handle": "approach", "approach_stowed": "approach", "release_handle": "release"}


def make_skills(arm: Arm, sight: Sight[Layout]) -> dict[str, RoutineSkill]:
    """A skill for each of the domain's names, and "look"."""
    moves = _Moves(arm, sight)
    names = [name for name in vars(_Moves) if not name.startswith("_") and name != "around"]
    return {name: RoutineSkill(moves, getattr(moves, _SAME_AS.get(name, name))) for name in (*names, *_SAME_AS)}


class _Moves(Routines[Layout]):
    def approach(self, x: str = HANDLE) -> Routine:
        """Open the fingers, and line the hand up above an item or the handle."""
        yield from self.shape()
        if self.height < GRASP_HEIGHT + HOVER - 0.02:
            yield from self.rise(CLEAR)
        yield from self.search(lambda: ("approach", x) in self.layout.goals, self.lookouts, self._look_from)
        yield from self.go(self._aim("approach", x), _LINED_UP)
        yield from self.confirm("near", x)

    def cage(self, x: str) -> Routine:
        """Come down until it is between the fingers."""
        aim = self._aim("cage", x, self.hand.yaw)
        if not self._above(aim()):
            yield from self.close_in(x, self._aim("approach", x, self.hand.yaw), _LINED_UP)
        yield from self.close_in(x, aim, 0.003)
        yield from self.confirm("around", x)

    def grasp(self, _x: str) -> Routine:
        """Close the fingers."""
        yield from self.close()

    def release(self, _x: str = HANDLE) -> Routine:
        """Open the fingers."""
        yield from self.open()

    def pull(self) -> Routine:
        """Draw the handle out along the runners."""
        yield from self._run_drawer("pull", 0.0)
        yield from self.confirm("drawer_open")

    def push(self) -> Routine:
        """Run the handle back until the drawer meets the cabinet."""
        yield from self._run_drawer("push", -_SLAM)
        yield from self.confirm("drawer_shut")

    def lift(self, _x: str) -> Routine:
        """Raise the item until it would pass over the cabinet."""
        yield from self.rise(CARRY)

    def move_over(self, x: str) -> Routine:
        """Carry the item to above the free side of the drawer."""
        yield from self.go(self._aim("move_over", self.layout.free_slot()), _LINED_UP)
        yield from self.confirm("over_drawer", x)

    def lower(self, x: str) -> Routine:
        """Set the item on the drawer's floor."""
        slot = self.layout.free_slot()
        seat = self._aim("lower", slot)
        if not self._above(seat()):
            yield from self.go(self._aim("move_over", slot, seat().yaw), _LINED_UP)
        yield from self.close_in("the drawer", lambda: seat().raised(_GAP), 0.004)
        yield from self.confirm("in_drawer", x)

    def put_down(self, x: str) -> Routine:
        """Set the item on a free spot of the counter, and let go."""
        if (spot := self.layout.free_spot(spot_of(self.hand))) is None:
            raise SkillFailed(f"there is no room on the counter for {x}")
        seat = Pose(np.array([*spot, self.space.table + GRASP_HEIGHT + _GAP]) + self.offset, self.hand.yaw)
        seat = replace(seat, yaw=nearest_turn(seat.yaw, self._easy_yaw(seat), symmetry=2))
        yield from self.rise(CARRY if x in self.layout.stowed else GRASP_HEIGHT + HOVER)
        yield from self.go(lambda: seat.raised(HOVER), _LINED_UP)
        yield from self.slide(lambda: seat, 0.003)
        yield from self.open()

    def back_off(self) -> Routine:
        """Open the fingers, and go straight up."""
        yield from self.shape()
        yield from self.rise(CLEAR + 0.06)

    def look(self) -> Routine:
        """Take an empty hand out of the camera's way, until the handle and every item are located."""
        wanted = {("cage", x) for x in (HANDLE, *items_in(self.observation))}
        if not (self.observation.closing and self.observation.gripper > EMPTY):
            yield from self.search(lambda: False, self.lookouts[:1], self._look_from)
            yield from self.search(lambda: self.layout.goals.keys() >= wanted, self.lookouts[1:], self._look_from)

    def _aim(self, operator: str, target: str, yaw: float | None = None) -> Aim:
        """The policy's newest pose, taken the way round that is nearest to a yaw."""

        def goal() -> Pose:
            if (operator, target) not in self.layout.goals:
                raise SkillFailed(f"{target if operator in ('approach', 'cage') else 'the drawer'} is not to be seen")
            return self.layout.goals[operator, target].moved(self.offset)

        near = nearest_turn(goal().yaw, self._easy_yaw(goal()) if yaw is None else yaw, symmetry=2)

        def aim() -> Pose:
            nonlocal near
            pose = goal()
            turned = nearest_turn(pose.yaw, near, symmetry=2)
            if abs(turned - near) > 0.2:  # it has been moved, and the wrist may not turn that far
                near = turned = nearest_turn(pose.yaw, self._easy_yaw(pose), symmetry=2)
            return replace(pose, yaw=turned)

        return aim

    def _easy_yaw(self, goal: Pose) -> float:
        middle = goal.bearing + sum(self.body.posture.wrist) / 2
        return min(max(self.hand.yaw, middle - _WRIST), middle + _WRIST)

    def _above(self, goal: Pose) -> bool:
        hand = self.hand
        return goal.raised(hand.position[2] - goal.position[2]).distance(hand) < _LINED_UP

    def _run_drawer(self, operator: str, beyond: float) -> Routine:
        """Keep to the line that the hand is on, since the runners will not give."""
        hand, end, cabinet = self.hand, self._aim(operator, HANDLE)(), self.layout.cabinet
        if cabinet is None:
            raise SkillFailed("the drawer is not to be seen")
        outward = np.array([math.cos(cabinet.yaw), math.sin(cabinet.yaw), 0.0])
        goal = hand.moved(outward * ((end.position - hand.position) @ outward + beyond))
        yield from self.slide(lambda: goal, 0.008)

    def _look_from(self, lookout: Pose) -> Routine:
        yield from self.rise(CLEAR)
        yield from self.go(lambda: lookout, _LINED_UP)

    def around(self) -> Surroundings:
        layout = self.layout
        return self.among(layout.obstacles(), held=item_box(self.hand) if layout.held in layout.items else None)
