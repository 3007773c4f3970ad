"""The skills of the kitchen. Each goes by a `Sight`, which it asks again on every tick."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from bt_exec import SkillFailed
from bt_exec.domains.kitchen.furniture import GRASP_HEIGHT, HANDLE
from bt_exec.domains.kitchen.heads import items_in
from bt_exec.domains.kitchen.layout import CARRY, CLEAR, HOVER, Layout, Sight, item_box, spot_of
from bt_exec.planning import Atom
from bt_exec.robot.arm import OPEN, Arm
from bt_exec.robot.collision import Surroundings
from bt_exec.robot.kinematics import HOME, Pose, nearest_turn
from bt_exec.skills.routines import Aim, Motions, Routine, RoutineSkill, until

_GAP = 0.004  # metres that an item falls when it is let go
_SLAM = 0.012  # metres that `push` goes on past shut, while the fingers slip along the handle
_LINED_UP = 0.006  # metres from the vertical, within which the hand may come straight down
_PATIENCE = 1.0  # seconds that a finished motion waits for its termination check
_MOVED = 0.03  # metres that a target may shift before a straight move to it is given up
_WRIST = (0.1, 1.5)  # yaws, less the bearing, that leave the wrist a quarter turn either way
_LOOKOUTS = (Pose.of(HOME), Pose(np.array([0.15, -0.38, 0.5]), -1.2), Pose(np.array([0.15, 0.38, 0.5]), 1.2))


def make_skills(arm: Arm, sight: Sight) -> dict[str, RoutineSkill]:
    """A skill for each of the domain's names, and "look"."""

    def skill(routine: Callable[..., Routine]) -> RoutineSkill:
        return RoutineSkill(arm, lambda motions, *objects: routine(_Moves(motions, sight), *objects))

    routines = {name: routine for name, routine in vars(_Moves).items() if not name.startswith("_")}
    routines |= {
        "approach_handle": _Moves.approach,
        "approach_stowed": _Moves.approach,
        "release_handle": _Moves.release,
    }
    return {name: skill(routine) for name, routine in routines.items()}


class _Moves:
    def __init__(self, motions: Motions, sight: Sight) -> None:
        self._do, self._sight = motions, sight

    def approach(self, x: str = HANDLE) -> Routine:
        """Open the fingers, and line the hand up above an item or the handle."""
        self._do.arm.open(OPEN)
        if self._do.hand.position[2] < GRASP_HEIGHT + HOVER - 0.02:
            yield from self._rise(CLEAR)
        yield from self._search(lambda: ("approach", x) in self._layout.goals, _LOOKOUTS)
        yield from self._travel(self._aim("approach", x))
        yield from self._confirm("near", x)

    def cage(self, x: str) -> Routine:
        """Come down until it is between the fingers."""
        aim = self._aim("cage", x, self._do.hand.yaw)
        if not self._above(aim()):
            yield from self._close_in(x, self._aim("approach", x, self._do.hand.yaw), _LINED_UP)
        yield from self._close_in(x, aim, 0.003)
        yield from self._confirm("around", x)

    def grasp(self, _x: str) -> Routine:
        """Close the fingers."""
        yield from self._do.close()

    def release(self, _x: str = HANDLE) -> Routine:
        """Open the fingers."""
        yield from self._do.open()

    def pull(self) -> Routine:
        """Draw the handle out along the runners."""
        yield from self._run_drawer("pull", 0.0)
        yield from self._confirm("drawer_open")

    def push(self) -> Routine:
        """Run the handle back until the drawer meets the cabinet."""
        yield from self._run_drawer("push", -_SLAM)
        yield from self._confirm("drawer_shut")

    def lift(self, _x: str) -> Routine:
        """Raise the item until it would pass over the cabinet."""
        yield from self._rise(CARRY)

    def move_over(self, x: str) -> Routine:
        """Carry the item to above the free side of the drawer."""
        yield from self._travel(self._aim("move_over", self._layout.free_slot()))
        yield from self._confirm("over_drawer", x)

    def lower(self, x: str) -> Routine:
        """Set the item on the drawer's floor."""
        slot = self._layout.free_slot()
        seat = self._aim("lower", slot)
        if not self._above(seat()):
            yield from self._travel(self._aim("move_over", slot, seat().yaw))
        yield from self._close_in("the drawer", lambda: seat().raised(_GAP), 0.004)
        yield from self._confirm("in_drawer", x)

    def put_down(self, x: str) -> Routine:
        """Set the item on a free spot of the counter, and let go."""
        if (spot := self._layout.free_spot(spot_of(self._do.hand))) is None:
            raise SkillFailed(f"there is no room on the counter for {x}")
        seat = Pose(np.array([*spot, GRASP_HEIGHT + _GAP]), self._do.hand.yaw)
        seat = replace(seat, yaw=nearest_turn(seat.yaw, self._easy_yaw(seat), symmetry=2))
        yield from self._rise(CARRY if x in self._layout.stowed else GRASP_HEIGHT + HOVER)
        yield from self._travel(lambda: seat.raised(HOVER))
        yield from self._do.slide(lambda: seat, 0.003)
        yield from self._do.open()

    def back_off(self) -> Routine:
        """Open the fingers, and go straight up."""
        self._do.arm.open(OPEN)
        yield from self._rise(CLEAR + 0.06)

    def look(self) -> Routine:
        """Take an empty hand out of the camera's way, until the handle and every item are located."""
        wanted = {("cage", x) for x in (HANDLE, *items_in(self._do.observation))}
        if not (self._do.observation.closing and self._do.observation.gripper > 0.01):
            yield from self._look_from(_LOOKOUTS[0])
            yield from self._search(lambda: self._layout.goals.keys() >= wanted, _LOOKOUTS[1:])

    @property
    def _layout(self) -> Layout:
        return self._sight.layout(self._do.observation)

    def _aim(self, operator: str, target: str, yaw: float | None = None) -> Aim:
        """The policy's newest pose, taken the way round that is nearest to a yaw."""

        def goal() -> Pose:
            if (operator, target) not in self._layout.goals:
                raise SkillFailed(f"{target if operator in ('approach', 'cage') else 'the drawer'} is not to be seen")
            return self._layout.goals[operator, target]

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
        bearing = math.atan2(goal.position[1], goal.position[0])
        return min(max(self._do.hand.yaw, bearing + _WRIST[0]), bearing + _WRIST[1])

    def _above(self, goal: Pose) -> bool:
        hand = self._do.hand
        return goal.raised(hand.position[2] - goal.position[2]).distance(hand) < _LINED_UP

    def _run_drawer(self, operator: str, beyond: float) -> Routine:
        """Keep to the line that the hand is on, since the runners will not give."""
        hand, end, cabinet = self._do.hand, self._aim(operator, HANDLE)(), self._layout.cabinet
        if cabinet is None:
            raise SkillFailed("the drawer is not to be seen")
        outward = np.array([math.cos(cabinet.yaw), math.sin(cabinet.yaw), 0.0])
        goal = hand.moved(outward * ((end.position - hand.position) @ outward + beyond))
        yield from self._do.slide(lambda: goal, 0.008)

    def _close_in(self, target: str, aim: Aim, tolerance: float) -> Routine:
        """Go straight to a pose. To follow one that leaps would sweep the hand through whatever lies between."""
        first = aim()
        if not (yield from until(self._do.slide(aim, tolerance), lambda: aim().distance(first) > _MOVED)):
            raise SkillFailed(f"{target} has moved")

    def _rise(self, height: float) -> Routine:
        hand = self._do.hand
        if hand.position[2] < height - 0.01:
            yield from self._do.slide(lambda: hand.raised(height - hand.position[2]), 0.01)

    def _travel(self, aim: Aim) -> Routine:
        if not (yield from self._do.travel(aim, self._around, _LINED_UP)):
            raise SkillFailed("the arm is blocked")

    def _search(self, found: Callable[[], bool], lookouts: Sequence[Pose]) -> Routine:
        for lookout in lookouts:
            if not found():
                yield from self._look_from(lookout)

    def _look_from(self, lookout: Pose) -> Routine:
        yield from self._rise(CLEAR)
        yield from self._travel(lambda: lookout)
        yield from self._do.wait(0.4)

    def _confirm(self, predicate: str, *objects: str) -> Routine:
        """The termination check."""
        effect, ended = Atom(predicate, objects), self._do.observation.time
        while self._sight.done(self._do.observation, effect) < 0.5:
            if self._do.observation.time - ended >= _PATIENCE:
                raise SkillFailed(f"the motion ended, but {effect} does not hold")
            yield

    def _around(self) -> Surroundings:
        layout, hand = self._layout, self._do.hand
        return Surroundings.of(layout.obstacles(), held=(item_box(hand), hand) if layout.held in layout.items else None)
