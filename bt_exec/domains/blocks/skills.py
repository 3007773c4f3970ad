"""The skills of the blocks domain. Each goes by a `Sight`, which it asks again on every tick."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bt_exec import SkillFailed
from bt_exec.domains.blocks.layout import GRIP_DEPTH, Layout
from bt_exec.domains.blocks.spots import ENOUGH, HOVER, best_approach, free_spots
from bt_exec.planning import Atom
from bt_exec.robot.arm import Arm
from bt_exec.robot.collision import Surroundings
from bt_exec.robot.kinematics import Pose, about_z, nearest_turn
from bt_exec.robot.observation import Observation
from bt_exec.robot.reach import out_of_reach
from bt_exec.skills.motions import Aim, Arrival, Routine, until
from bt_exec.skills.routines import Routines, RoutineSkill
from bt_exec.skills.sight import Sight

_TILTS = (0.0, 0.45, -0.45)  # radians; leaning keeps the wrist away from a tall tower
_GAP = 0.002  # metres that a block falls when it is let go
_RELEASE = 0.024  # metres by which the fingers open to let go
_OVERHANG = 0.025  # metres of fingertip below the hand, for which a grasp leaves room
_MOVED = 0.012  # metres that a target may shift before the approach is chosen again
_IN_HAND = 0.04  # metres from the fingertips, within which a held block lies
_GRAZE = -0.004  # metres of clearance: within the error of perception


def make_skills(arm: Arm, sight: Sight[Layout]) -> dict[str, RoutineSkill]:
    """A skill for each of the domain's names, and "look"."""
    moves = _Moves(arm, sight)

    def check(skill: str) -> Callable[..., float]:
        return lambda observation, *blocks: sight.done(observation, Atom(f"{skill}.done", blocks))

    def stacked(observation: Observation, x: str, y: str) -> float:
        done, hand = check("stack")(observation, x, y), Pose.of(np.asarray(observation.joints), sight.body)
        return done and min(done, sight.layout(observation).arm_clear(hand))

    return {
        "reach_on_table": RoutineSkill(moves, moves.reach, check("reach_on_table")),
        "reach_on_tower": RoutineSkill(moves, moves.reach, check("reach_on_tower")),
        "stack": RoutineSkill(moves, moves.stack, stacked),
        "unstack": RoutineSkill(moves, moves.unstack),
        "pull": RoutineSkill(moves, moves.pull),
        "pull_down": RoutineSkill(moves, moves.pull),
        "singulate": RoutineSkill(moves, moves.singulate),
        "find": RoutineSkill(moves, moves.look),
        "retreat": RoutineSkill(moves, moves.park),
        "look": RoutineSkill(moves, moves.look),
    }


class _Moves(Routines[Layout]):
    def begin(self, observation: Observation) -> Routine:
        self._load: str | None = None  # the block that this skill was told is in the hand
        return super().begin(observation)

    @property
    def layout(self) -> Layout:
        layout = super().layout
        if self._load is None or self._load in layout.grasps:
            return layout
        return replace(layout, grasps={**layout.grasps, self._load: self.hand}, held=self._load)

    def reach(self, x: str, _support: str | None = None, least_room: float = _GRAZE) -> Routine:
        """Come down on a block from above, and close the fingers on it."""
        while not (yield from self._straddle(x, least_room)):
            if self.layout.in_workspace(x) is False:
                raise SkillFailed(f"{x} has moved outside the workspace")
        yield from self.close()

    def stack(self, x: str, y: str) -> Routine:
        """Set the held block on another, let go, and withdraw."""

        def seat() -> Pose:
            self._grasp(y)
            return self.layout.places[y].raised(self.layout.side_of(x) - self.layout.side_of(y)).moved(self.offset)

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
        if self._grasp(x).radius > self.space.reach + 0.01:
            raise SkillFailed(self._too_far(x, self._grasp(x)))
        yield from self._draw_away(x)

    def singulate(self, x: str, y: str) -> Routine:
        """Draw one of two close blocks away. With no room at all, the fingers wedge them apart on the way down."""
        layout = self.layout
        bare = y in layout.grasps and all(layout.apart(y, z) > layout.side * 0.7 for z in layout.grasps if z != y)
        easier = self._way_in(x)[2] < 0.002 and bare and layout.in_workspace(y) and self._way_in(y)[2] > 0.002
        yield from self._draw_away(y if easier else x)

    def park(self) -> Routine:
        """Take the arm home, out of the camera's way."""
        yield from self._go(self.lookouts[0])

    def look(self, *wanted: str) -> Routine:
        """Take the arm home, and then to either side if some block is still not located."""

        def found() -> bool:
            return self.layout.grasps.keys() >= set(wanted or self.observation.ids)

        yield from self.search(lambda: False, self.lookouts[:1], self._go)
        yield from self.search(found, (*self.lookouts[1:], self.lookouts[0]), self._go)
        if wanted and not found():
            raise SkillFailed(f"{wanted[0]} is nowhere to be seen")

    def _go(self, pose: Pose) -> Routine:
        yield from self.travel(lambda: pose, self.around)

    def _draw_away(self, x: str) -> Routine:
        yield from self.reach(x, least_room=-0.015)
        yield from self.wait(0.2)
        spot = self._spot(x)
        goal = self._carrying(x, replace(spot(), yaw=self._grasp(x).yaw), self.hand).raised(_GAP)
        if self.layout.on_table(x) and self.room_to_slide(goal, self.around()) > 0.002:
            yield from self.holding(x, self.slide(lambda: goal))
        else:
            yield from self._set_down(x, spot)
        yield from self._withdraw()

    def _way_in(self, x: str) -> tuple[float, Pose, float]:
        """How wide to open the fingers for a block, the hand's pose, and its clearance."""
        grasp, layout, ways = self._grip(x), self.layout, []
        # What is under the block is only ever near the fingertips, which stop above it.
        under = [name for name in layout.grasps if layout.apart(x, name) < layout.side * 0.7]
        for spare in (0.03, 0.014):
            width = min(self.body.width, layout.side_of(x) + spare)
            around = self.among(layout.obstacles(*under), width)
            ways.append((width, *best_approach(grasp, self.hand, around, _TILTS)))
            if ways[-1][2] >= ENOUGH / 3:
                break
        return max(ways, key=lambda way: way[2])

    def _come_down(self, aim: Aim, width: float = 0.0) -> Routine:
        yield from self.go(lambda: aim().raised(HOVER), 0.008, lambda: self.around(width))
        yield from self.slide(aim)

    def _straddle(self, x: str, least_room: float) -> Arrival:
        """Bring the open fingers either side of a block, unless it moves first."""
        width, approach, room = self._way_in(x)
        if room < least_room:
            raise SkillFailed(f"there is no room to grasp {x}" if room > -np.inf else self._too_far(x, approach))
        yield from self.shape(width)

        def aim() -> Pose:
            return _like(approach, self._grip(x))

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
            raise SkillFailed(
                f"there is no room to set {x} down" if room > -np.inf else self._too_far(f"the place for {x}", target)
            )
        moves = self.holding(x, self._come_down(lambda: self._carrying(x, seat(), approach).raised(_GAP)))
        return (yield from until(moves, lambda: _like(target, seat()).distance(target) > _MOVED))

    def _way_down(self, x: str, seat: Pose) -> tuple[Pose, float]:
        layout, hand = self.layout, self.hand
        under = [
            name for name, grasp in layout.grasps.items() if np.hypot(*(grasp.position - seat.position)[:2]) < 0.03
        ]
        around = self.among(layout.obstacles(x, *under), self.observation.gripper + _RELEASE, layout.box(x))
        sag = hand.position[2] - self._grasp(x).position[2]  # with a shallow grip, the hand stops that much higher
        return best_approach(seat.raised(sag), hand, around, [hand.tilt])

    def _spot(self, x: str) -> Aim:
        grasp, height = self._grasp(x), self.layout.side_of(x) - GRIP_DEPTH
        spots = [Pose(spot, grasp.yaw).raised(height) for spot in free_spots(self.layout, x, self.observation)]
        chosen = next((spot for spot in spots[:60:3] if self._way_down(x, spot)[1] >= ENOUGH), spots[0])
        return lambda: chosen.moved(self.offset)

    def _carrying(self, x: str, seat: Pose, approach: Pose) -> Pose:
        """The hand's pose that brings the held block to a seat, however it lies between the fingers."""
        hand, goal = self.hand, _like(approach, seat)
        offset = hand.position - self._grasp(x).position
        if np.linalg.norm(offset) > _IN_HAND:  # the pose would run ahead of the hand for ever
            raise SkillFailed(f"{x} is no longer in the hand")
        return goal.moved(about_z(goal.yaw - hand.yaw) @ offset)

    def _withdraw(self) -> Routine:
        self._load = None
        yield from self.open(self.observation.gripper + _RELEASE)
        above = self.hand.raised(HOVER + 0.01)
        yield from self.slide(lambda: above, tolerance=0.015)
        if self.layout.behind_arm:
            yield from self.park()

    def around(self, width: float = 0.0) -> Surroundings:
        layout, gripper = self.layout, max(width, self.observation.gripper)
        if layout.held is None or layout.held not in layout.grasps or not self.observation.closing:
            return self.among(layout.obstacles(), gripper)
        return self.among(layout.obstacles(layout.held), gripper, layout.box(layout.held))

    def _too_far(self, what: str, pose: Pose) -> str:
        space = self.space
        ring = f"{self.body.name} works from {space.nearest:.2f} to {space.reach:.2f} m"
        return f"{out_of_reach(pose, what)}; on this table, at z = {space.table:.2f} m, {ring}"

    def _grip(self, x: str) -> Pose:
        """Long fingertips take a block higher up, to stay off what is under it."""
        return self._grasp(x).raised(max(0.0, self.body.gripper.overhang - _OVERHANG)).moved(self.offset)

    def _grasp(self, x: str) -> Pose:
        if x not in self.layout.grasps:
            raise SkillFailed(f"{x} is nowhere to be seen")
        return self.layout.grasps[x]


def _like(approach: Pose, target: Pose) -> Pose:
    """A cube's pose, taken by the same face and with the same lean as an earlier approach."""
    return replace(approach, position=target.position, yaw=nearest_turn(target.yaw, approach.yaw, symmetry=4))
