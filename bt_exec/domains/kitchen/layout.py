"""The kitchen as the skills know it: the hand pose that each operator leads to, and the obstacles that those imply."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bt_exec.domains.kitchen import furniture
from bt_exec.domains.kitchen.furniture import HANDLE, Cabinet, Spot
from bt_exec.robot.collision import Box
from bt_exec.robot.kinematics import Pose
from bt_exec.robot.workspace import Workspace

Goal = tuple[str, str]  # an operator, and the item, handle or slot that it is done to

HOVER = 0.085  # metres from a grasp up to its approach
CARRY = 0.28  # the fingertips' height over the counter while an item passes over the cabinet
CLEAR = furniture.HEIGHT + 0.02  # the fingertips' height from which the arm is clear


@dataclass(frozen=True, eq=False)
class Layout:
    """What is located. A goal is missing until its target has been seen."""

    space: Workspace
    goals: Mapping[Goal, Pose]
    held: str | None = None
    stowed: frozenset[str] = frozenset()  # the items in the drawer

    @property
    def items(self) -> dict[str, Pose]:
        """The grasp of each item."""
        return {x: pose for (operator, x), pose in self.goals.items() if operator == "cage" and x != HANDLE}

    @cached_property
    def cabinet(self) -> Cabinet | None:
        """Where the cabinet stands, going by the two ends of the handle's travel."""
        if ("pull", HANDLE) not in self.goals or ("push", HANDLE) not in self.goals:
            return None
        shut, pulled = (self.goals[operator, HANDLE].position for operator in ("push", "pull"))
        yaw = math.atan2(pulled[1] - shut[1], pulled[0] - shut[0])
        return Cabinet(Cabinet((shut[0], shut[1]), yaw).to_base(-furniture.GRIP[0], 0), yaw)

    def obstacles(self) -> list[Box]:
        """All that the arm must go round. The drawer counts as solid, since the hand enters it only from above."""
        boxes = [item_box(grasp) for x, grasp in self.items.items() if x != self.held and x not in self.stowed]
        if (cabinet := self.cabinet) is None:
            return boxes
        handle = self.goals.get(("cage", HANDLE), self.goals["pull", HANDLE])
        opening = max(cabinet.to_own(spot_of(handle))[0] - furniture.GRIP[0], 0.0)

        def box(back: float, front: float, width: float, height: float) -> Box:
            centre = np.array([*cabinet.to_base((back + front) / 2, 0), self.space.table + height / 2])
            return Box(centre, np.array([front - back, width, height]) / 2, cabinet.yaw)

        body = box(-furniture.DEPTH, opening + furniture.FRONT, furniture.WIDTH, furniture.HEIGHT)
        return [*boxes, body, box(opening, opening + furniture.PROUD, 0.03, furniture.GRIP[1] + 0.02)]

    def free_slot(self) -> str:
        """The side of the drawer that is farthest from what it holds already."""
        others = [spot_of(grasp) for x, grasp in self.items.items() if x in self.stowed and x != self.held]
        across = [self.cabinet.to_own(spot)[1] for spot in others] if self.cabinet else []
        gaps = {slot: min((abs(y - at) for at in across), default=0.0) for slot, (_, y) in furniture.SLOTS.items()}
        return max(gaps, key=gaps.__getitem__)

    def free_spot(self, near: Spot) -> Spot | None:
        """The nearest place on the counter where the held item is in nothing's way."""
        others = [spot_of(grasp) for x, grasp in self.items.items() if x != self.held and x not in self.stowed]
        xs, ys = (np.arange(*span, 0.025).tolist() for span in furniture.COUNTER)
        spots = [(x, y) for x in xs for y in ys if self.cabinet is None or self.cabinet.leaves_room((x, y))]
        spots = [spot for spot in spots if self.space.nearest + 0.05 <= math.hypot(*spot) <= self.space.reach - 0.03]
        spots = [spot for spot in spots if all(math.dist(spot, other) >= furniture.SPACING for other in others)]
        return min(spots, key=lambda spot: math.dist(spot, near), default=None)


def item_box(grasp: Pose) -> Box:
    """The most space that an item can fill, given its grasp."""
    half = np.array(furniture.LARGEST) / 2
    return Box(grasp.raised(half[2] - furniture.GRASP_HEIGHT).position, half, grasp.yaw)


def spot_of(pose: Pose) -> Spot:
    """The point of the counter under a pose."""
    return float(pose.position[0]), float(pose.position[1])


def by_hand(predicate: str, height: float, shortfall: float, closing: bool) -> bool:
    """The two predicates that the arm's readings settle: the hand's height, and how far from open its fingers are."""
    return not closing and shortfall < 0.01 if predicate == "gripper_open" else bool(height > CLEAR)
