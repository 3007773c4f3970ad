"""What the kitchen network is asked. Training and perception both put their questions through here."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bt_exec.domains.kitchen.furniture import CABINET, DRAWER, HANDLE, SLOTS
from bt_exec.domains.kitchen.layout import Goal
from bt_exec.models.questions import Head, Question
from bt_exec.planning import Atom
from bt_exec.robot.clouds import Cloud, Crop
from bt_exec.robot.observation import Array, Observation

Clip = Sequence[Crop | None]  # one object in the last `FRAMES` frames, oldest first

MODEL = "kitchen"
FRAMES = 3
OF_HAND = ("near", "around", "holding")
OF_ITEM = ("on_counter", "lifted", "over_drawer", "in_drawer")
OF_DRAWER = ("drawer_open", "drawer_shut")
BY_HAND = ("gripper_open", "arm_clear")
PREDICATES = (*OF_HAND, *OF_ITEM, *OF_DRAWER, *BY_HAND)

_TO_GRASP = ("approach", "cage")
_AT_DRAWER = (("pull", HANDLE), ("push", HANDLE), *((way, slot) for way in ("move_over", "lower") for slot in SLOTS))

HEADS = (
    Head("policy", symmetry=2, modes=len(_TO_GRASP) + len(_AT_DRAWER)),  # where an operator takes the hand
    Head("hand", crops=FRAMES, hands=FRAMES, modes=len(OF_HAND)),
    Head("item", crops=FRAMES + 1, hands=FRAMES, modes=len(OF_ITEM)),  # the last crop is the drawer's
    Head("drawer", crops=FRAMES, modes=len(OF_DRAWER)),
)


def items_in(observation: Observation) -> list[str]:
    """The names in the masks that are no part of the cabinet."""
    return [name for name in observation.ids if name not in (HANDLE, DRAWER, CABINET)]


def crops_of(observation: Observation) -> dict[str, Crop]:
    """The handle, the drawer and the items. No crop shows an item but its own, so a second item is no surprise."""
    cloud, items = Cloud.of(observation), items_in(observation)
    indices = {name: index for index, name in enumerate(observation.ids)}

    def without(names: Sequence[str]) -> Cloud:
        owners = cloud.owners.copy()
        for name in names:
            np.putmask(owners, owners == indices[name], -2)
        return replace(cloud, owners=owners)

    bare = without(items)
    crops = {name: bare.crop(name) for name in (HANDLE, DRAWER) if name in indices}
    crops |= {x: without([other for other in items if other != x]).crop(x) for x in items}
    return {name: crop for name, crop in crops.items() if crop is not None}


def policy_questions(name: str, crop: Crop) -> dict[Goal, Question]:
    """The goals that one crop tells of."""
    if name == DRAWER:
        return {goal: Question("policy", [crop], mode=mode) for mode, goal in enumerate(_AT_DRAWER, len(_TO_GRASP))}
    return {(operator, name): Question("policy", [crop], mode=mode) for mode, operator in enumerate(_TO_GRASP)}


def hand_questions(name: str, clip: Clip, hands: Sequence[Array]) -> Mapping[Atom, Question]:
    """How the hand stands to an item or to the handle."""
    return {Atom(each, (name,)): Question("hand", clip, hands, mode) for mode, each in enumerate(OF_HAND)}


def holding_question(hands: Sequence[Array]) -> Question:
    """Whether the hand holds anything, seen or not."""
    return Question("hand", [None] * FRAMES, hands, OF_HAND.index("holding"))


def item_questions(name: str, clip: Clip, drawer: Crop | None, hands: Sequence[Array]) -> Mapping[Atom, Question]:
    """Where an item is. If it cannot be seen, they are about the item in the hand."""
    return {Atom(each, (name,)): Question("item", [*clip, drawer], hands, mode) for mode, each in enumerate(OF_ITEM)}


def drawer_questions(clip: Clip) -> Mapping[Atom, Question]:
    """How far the drawer is open."""
    return {Atom(each, ()): Question("drawer", clip, mode=mode) for mode, each in enumerate(OF_DRAWER)}
