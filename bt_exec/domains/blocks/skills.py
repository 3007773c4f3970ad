"""The skills of the blocks domain. Each goes by a `Sight`, which it asks again on every tick."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from bt_exec import SkillFailed
from bt_exec.domains.blocks.layout import GRIP_DEPTH, PULL_RANGE, Layout, Sight
from bt_exec.domains.blocks.spots import ENOUGH, HOVER, best_approach, free_spots
from bt_exec.robot.arm import OPEN, Arm
from bt_exec.robot.collision import Surroundings
from bt_exec.robot.kinematics import HOME, Pose, about_z, nearest_turn
from bt_exec.robot.observation import Observation
from bt_exec.skills.routines import Aim, Arrival, Motions, Routine, RoutineSkill, until

_TILTS = (0.0, 0.45, -0.45)  # radians; leaning keeps the wrist away from a tall tower
_GAP = 0.002  # metres that a block falls when it is let go
_MOVED = 0.012  # metres that a target may shift before the approach is chosen again
_IN_HAND = 0.04  # metres from the fingertips, within which a held block lies
_GRAZE = -0.004  # metres of clearance: within the error of perception
_PARK = Pose.of(HOME)
_LOOKOUTS = (Pose(np.array([0.15, -0.38, 0.5]), -1.2), Pose(np.array([0.15, 0.38, 0.5]), 1.2))


def make_skills(arm: Arm, sight: Sight) -> dict[str, RoutineSkill]:
    """A skill for each of the domain's names, and "look"."""

    def skill(routine: Callable[..., Routine], check: Callable[..., float] | None = None) -> RoutineSkill:
        return RoutineSkill(arm, lambda motions, *blocks: routine(_Moves(motions, sight), *blocks), check)

    def stacked(observation: Observation, x: str, y: str) -> float:
        return min(sight.done("stack", observation, x, y), sight.layout(observation).arm_clear(observation.joints))

    return {
        "reach_on_table": skill(_Moves.reach, partial(sight.done, "reach_on_table")),
        "reach_on_tower": skill(_Moves.reach, partial(sight.done, "reach_on_tower")),
        "stack": skill(_Moves.stack, stacked),
        "unstack": skill(_Moves.unstack),
        "pull": skill(_Moves.pull),
        "pull_down": skill(_Moves.pull),
        "singulate": skill(_Moves.singulate),
        "find": skill(_Moves.look),
        "retreat": skill(_Moves.park),
        "look": skill(_Moves.look),
    }


class _Moves:
    def __init__(self, motions: Motions, sight: Sight) -> None:
        self._do, self._sight = motions, sight
        self._load: str | None = None  # the block that this skill was told is in the hand

    @property
    def _layout(self) -> Layout:
        layout = self._sight.layout(self._do.observation)
        if self._load is None or self._load in layout.grasps:
            return layout
        return replace(layout, grasps={**layout.grasps, self._load: self._do.hand}, held=self._load)

    def reach(self, x: str, _support: str | None = None, least_room: float = _GRAZE) -> Routine:
        """Come down on a block from above, and close the fingers on it."""
        while not (yield from self._straddle(x, least_room)):
            if self._layout.in_workspace(x) is False:
                raise SkillFailed(f"{x} has moved outside the workspace")
        yield from self._do.close()

    def stack(self, x: str, y: str) -> Routine:
        """Set the held block on another, let go, and withdraw."""

        def seat() -> Pose:
            self._grasp(y)
            return self._layout.places[y]

        self._load = x
        yield from self._set_down(x, seat)
        yield from self._withdraw()

    def unstack(self, x: str) -> Routine:
        """Set the held block on a free spot of the table, let go, and withdraw."""
        self._load = x
        yield from self._set_down(x, self._spot(x))
        yield from self._withdraw()

    def pull(self, x: str, _support: str | None = None) -> Routine:
        """Pinch a block that is outside the workspace, and bring it in."""
        if np.hypot(*self._grasp(x).position[:2]) > PULL_RANGE + 0.01:
            raise SkillFailed(f"{x} is more than {PULL_RANGE} m from the base, which is out of reach")
        yield from self._draw_away(x)

    def singulate(self, x: str, y: str) -> Routine:
        """Draw one of two close blocks away. With no room at all, the fingers wedge them apart on the way down."""
        layout = self._layout
        bare = y in layout.grasps and all(layout.apart(y, z) > layout.side * 0.7 for z in layout.grasps if z != y)
        easier = self._way_in(x)[2] < 0.002 and bare and layout.in_workspace(y) and self._way_in(y)[2] > 0.002
        yield from self._draw_away(y if easier else x)

    def park(self) -> Routine:
        """Take the arm home, out of the camera's way."""
        yield from self._go(_PARK)

    def look(self, *wanted: str) -> Routine:
        """Take the arm home, and then to either side if some block is still not located."""
        for lookout in (_PARK, *_LOOKOUTS, _PARK):
            yield from self._go(lookout)
            yield from self._do.wait(0.4)
            if self._layout.grasps.keys() >= set(wanted or self._do.observation.ids):
                return
        if wanted:
            raise SkillFailed(f"{wanted[0]} is nowhere to be seen")

    def _go(self, pose: Pose) -> Routine:
        yield from self._do.travel(lambda: pose, self._around)

    def _draw_away(self, x: str) -> Routine:
        yield from self.reach(x, least_room=-0.015)
        yield from self._do.wait(0.2)
        spot = self._spot(x)
        goal = self._carrying(x, replace(spot(), yaw=self._grasp(x).yaw), self._do.hand).raised(_GAP)
        on_table = self._layout.box(x).centre[2] < self._layout.side
        if on_table and self._do.room_to_slide(goal, self._around()) > 0.002:
            yield from self._do.holding(x, self._do.slide(lambda: goal))
        else:
            yield from self._set_down(x, spot)
        yield from self._withdraw()

    def _way_in(self, x: str) -> tuple[float, Pose, float]:
        """How wide to open the fingers for a block, the hand's pose, and its clearance."""
        grasp, layout, ways = self._grasp(x), self._layout, []
        # What is under the block is only ever near the fingertips, which stop above it.
        under = [name for name in layout.grasps if layout.apart(x, name) < layout.side * 0.7]
        for spare in (0.03, 0.014):
            width = min(OPEN, layout.side + spare)
            around = Surroundings.of(layout.obstacles(*under), width)
            ways.append((width, *best_approach(grasp, self._do.hand, around, _TILTS)))
            if ways[-1][2] >= ENOUGH / 3:
                break
        return max(ways, key=lambda way: way[2])

    def _come_down(self, aim: Aim, width: float = 0.0) -> Routine:
        if not (yield from self._do.travel(lambda: aim().raised(HOVER), lambda: self._around(width), tolerance=0.008)):
            raise SkillFailed("the arm is blocked")
        yield from self._do.slide(aim)

    def _straddle(self, x: str, least_room: float) -> Arrival:
        """Bring the open fingers either side of a block, unless it moves first."""
        width, approach, room = self._way_in(x)
        if room < least_room:
            raise SkillFailed(f"there is no room to grasp {x}" if room > -np.inf else f"{x} is out of reach")
        if self._do.observation.closing:
            yield from self._do.open(width)
        self._do.arm.open(width)

        def aim() -> Pose:
            return _like(approach, self._grasp(x))

        return (yield from until(self._come_down(aim, width), lambda: aim().distance(approach) > _MOVED))

    def _set_down(self, x: str, seat: Aim) -> Routine:
        arrived = False
        while not arrived:
            arrived = yield from self._lower(x, seat)

    def _lower(self, x: str, seat: Aim) -> Arrival:
        """Bring the held block to a seat, unless the seat moves first."""
        target = seat()
        approach, room = self._way_down(x, target)
        if room < _GRAZE:
            raise SkillFailed(f"there is no room to set {x} down" if room > -np.inf else "that is out of reach")
        moves = self._do.holding(x, self._come_down(lambda: self._carrying(x, seat(), approach).raised(_GAP)))
        return (yield from until(moves, lambda: _like(target, seat()).distance(target) > _MOVED))

    def _way_down(self, x: str, seat: Pose) -> tuple[Pose, float]:
        layout, hand = self._layout, self._do.hand
        under = [
            name for name, grasp in layout.grasps.items() if np.hypot(*(grasp.position - seat.position)[:2]) < 0.03
        ]
        around = Surroundings.of(layout.obstacles(x, *under), OPEN, (layout.box(x), hand))
        sag = hand.position[2] - self._grasp(x).position[2]  # with a shallow grip, the hand stops that much higher
        return best_approach(seat.raised(sag), hand, around, [hand.tilt])

    def _spot(self, x: str) -> Aim:
        grasp, height = self._grasp(x), self._layout.side - GRIP_DEPTH
        spots = [
            Pose(np.array([*spot, height]), grasp.yaw) for spot in free_spots(self._layout, x, self._do.observation)
        ]
        chosen = next((spot for spot in spots[:60:3] if self._way_down(x, spot)[1] >= ENOUGH), spots[0])
        return lambda: chosen

    def _carrying(self, x: str, seat: Pose, approach: Pose) -> Pose:
        """The hand's pose that brings the held block to a seat, however it lies between the fingers."""
        hand, goal = self._do.hand, _like(approach, seat)
        offset = hand.position - self._grasp(x).position
        if np.linalg.norm(offset) > _IN_HAND:  # the pose would run ahead of the hand for ever
            raise SkillFailed(f"{x} is no longer in the hand")
        return goal.moved(about_z(goal.yaw - hand.yaw) @ offset)

    def _withdraw(self) -> Routine:
        self._load = None
        yield from self._do.open(min(OPEN, self._do.observation.gripper + 0.024))
        above = self._do.hand.raised(HOVER + 0.01)
        yield from self._do.slide(lambda: above, tolerance=0.015)
        if self._layout.behind_arm:
            yield from self.park()

    def _around(self, width: float = 0.0) -> Surroundings:
        layout, gripper = self._layout, max(width, self._do.observation.gripper)
        if layout.held is None or layout.held not in layout.grasps or not self._do.observation.closing:
            return Surroundings.of(layout.obstacles(), gripper)
        return Surroundings.of(layout.obstacles(layout.held), gripper, (layout.box(layout.held), self._do.hand))

    def _grasp(self, x: str) -> Pose:
        if x not in self._layout.grasps:
            raise SkillFailed(f"{x} is nowhere to be seen")
        return self._layout.grasps[x]


def _like(approach: Pose, target: Pose) -> Pose:
    """A cube's pose, taken by the same face and with the same lean as an earlier approach."""
    return replace(approach, position=target.position, yaw=nearest_turn(target.yaw, approach.yaw, symmetry=4))
