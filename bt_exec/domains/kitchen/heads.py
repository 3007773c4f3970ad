"""What the kitchen network is asked. Training and perception both put their questions through here."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from bt_exec.domains.kitchen import OF_DRAWER, OF_HAND, OF_ITEM
from bt_exec.domains.kitchen.furniture import CABINET, DRAWER, HANDLE, SLOTS
from bt_exec.domains.kitchen.layout import Goal
from bt_exec.models.questions import Head, Question
from bt_exec.planning import Atom
from bt_exec.robot.observation import Array, Observation
from bt_exec.vision.clouds import Cloud, Crop

Clip = Sequence[Crop | None]  # one object in the last `FRAMES` frames, oldest first

MODEL = "kitchen"
FRAMES = 3
UNSEEN: Clip = (None,) * FRAMES

_TO_GRASP = ("approach", "cage")
_AT_DRAWER = (("pull", HANDLE), ("push", HANDLE), *((way, slot) for way in ("move_over", "lower") for slot in SLOTS))
_AT_REST = OF_ITEM[:2]
_SEAM = 0.025  # radians of view: how far from the drawer the cabinet is kept in the drawer's crop

HEADS = (
    Head("policy", symmetry=2, modes=len(_TO_GRASP) + len(_AT_DRAWER)),  # where an operator takes the hand
    Head("hand", crops=FRAMES, hands=FRAMES, modes=len(OF_HAND)),
    Head("item", crops=FRAMES + 1, modes=len(_AT_REST)),  # here and below, the last crop is the drawer's
    Head("load", crops=FRAMES + 1, hands=FRAMES, modes=len(OF_ITEM)),
    Head("drawer", crops=FRAMES, modes=len(OF_DRAWER)),
)


def items_in(observation: Observation) -> list[str]:
    """The names in the masks that are no part of the cabinet."""
    return [name for name in observation.ids if name not in (HANDLE, DRAWER, CABINET)]


def crops_of(cloud: Cloud) -> dict[str, Crop]:
    """The handle, the drawer and the items. No crop shows an item but its own, so a second item is no surprise."""
    observation, items = cloud.observation, items_in(cloud.observation)
    if missing := [name for name in (HANDLE, DRAWER, CABINET) if name not in observation.ids]:
        raise ValueError(f"the kitchen needs a mask for the {missing[0]}, but the observation's ids name none")
    pixels = {name: cloud.owners == index for index, name in enumerate(observation.ids)}

    def crop(name: str, *blanks: Array) -> Crop | None:
        owners = cloud.owners.copy()
        for blank in (*blanks, *(pixels[x] for x in items if x != name)):
            np.putmask(owners, blank, -2)
        return replace(cloud, owners=owners).crop(name)

    crops = {name: crop(name) for name in (HANDLE, *items)}
    # The few points that a crop spares for the cabinet tell the opening best when they all lie along its front edge.
    crops[DRAWER] = crop(DRAWER, pixels[CABINET] & ~_grown(pixels[DRAWER], _SEAM * observation.camera.fx))
    return {name: found for name, found in crops.items() if found is not None}


def policy_questions(name: str, crop: Crop) -> dict[Goal, Question]:
    """The goals that one crop tells of."""
    if name == DRAWER:
        return {goal: Question("policy", [crop], mode=mode) for mode, goal in enumerate(_AT_DRAWER, len(_TO_GRASP))}
    return {(operator, name): Question("policy", [crop], mode=mode) for mode, operator in enumerate(_TO_GRASP)}


def hand_questions(name: str, clip: Clip, hands: Sequence[Array]) -> dict[Atom, Question]:
    """How the hand stands to an item or to the handle."""
    return {Atom(each, (name,)): Question("hand", clip, hands, mode) for mode, each in enumerate(OF_HAND)}


def holding_question(hands: Sequence[Array]) -> Question:
    """Whether the hand holds anything, seen or not."""
    return Question("hand", UNSEEN, hands, OF_HAND.index("holding"))


def item_questions(name: str, clip: Clip, drawer: Crop | None) -> dict[Atom, Question]:
    """Where an item lies. The hand is left out, since it may be busy with another."""
    return {Atom(each, (name,)): Question("item", [*clip, drawer], mode=mode) for mode, each in enumerate(_AT_REST)}


def load_questions(name: str, clip: Clip, drawer: Crop | None, hands: Sequence[Array]) -> dict[Atom, Question]:
    """Where the item in the hand is, seen or not."""
    return {Atom(each, (name,)): Question("load", [*clip, drawer], hands, mode) for mode, each in enumerate(OF_ITEM)}


def drawer_questions(clip: Clip) -> dict[Atom, Question]:
    """How far the drawer is open."""
    return {Atom(each, ()): Question("drawer", clip, mode=mode) for mode, each in enumerate(OF_DRAWER)}


def _grown(mask: Array, pixels: float) -> Array:
    """Worked at half size, which is four times as quick."""
    coarse = ndimage.maximum_filter(mask[::2, ::2], size=2 * round(pixels / 2) + 1)
    return np.asarray(coarse.repeat(2, axis=0).repeat(2, axis=1)[: mask.shape[0], : mask.shape[1]])
