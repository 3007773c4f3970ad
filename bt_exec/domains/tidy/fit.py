"""Where experience has shown an arm's fingers to be. It is kept with the grasp network's weights."""

from __future__ import annotations

import hashlib
import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bt_exec.domains.tidy.heads import GRASP_MODEL
from bt_exec.models.storage import SHIPPED, read_tensors
from bt_exec.planning import TaskError
from bt_exec.robot.body import Body
from bt_exec.robot.refit import Shift

NOWHERE: Shift = (0.0, 0.0, 0.0)
FARTHEST = 0.03  # metres, on each axis
_UNSURE = 0.007  # metres of a finger's length that a noisy camera cannot be sure of


@dataclass(frozen=True)
class Fit:
    """The fingers of one hand, from where its arm file puts them."""

    hand: str = ""  # from `hand_of`
    shift: Shift = NOWHERE

    @classmethod
    def read(cls, weights: Path | None) -> Fit:
        """Weights that `improve` did not write have none."""
        path = (weights or SHIPPED) / f"{GRASP_MODEL}.safetensors"
        match read_tensors(path)[1].get("fingers"):
            case None:
                return cls()
            case {"hand": str(hand), "shift": [float(x), float(y), float(z)]} if all(
                abs(each) <= FARTHEST for each in (x, y, z)
            ):
                return cls(hand, (x, y, z))
        raise TaskError("the weights are damaged: they do not say where the fingers are", path)

    @property
    def lowers_the_hand(self) -> bool:
        """By enough for the camera to tell if fingers of the full length were put back."""
        return self.shift[2] < -_UNSURE

    def fault(self, excess: float | None) -> str | None:
        """Why fingers that are seen so many metres longer than this would be driven into the table, if they would."""
        short = -self.shift[2]
        if excess is None or not self.lowers_the_hand or excess <= max(_UNSURE, short / 2):
            return None
        return (
            f"these weights were improved with fingers {short * 1000:.0f} mm shorter than the arm's file says, "
            f"and the camera sees them {excess * 1000:.0f} mm longer than that; use other weights"
        )

    def on(self, body: Body) -> Fit:
        """What was learnt of one hand says nothing of another, or of this one once its file has been mended."""
        if self.hand == (hand := hand_of(body)):
            return self
        if any(self.shift):
            logging.getLogger("bt_exec").warning(
                "these weights were improved with another hand, so the fingers are taken to be as %s's file says",
                body.name,
            )
        return Fit(hand)


def hand_of(body: Body) -> str:
    """A short text that changes with the shape of the palm and the fingers, or with the tool's place on them."""
    parts = [body.gripper.poses[-1], *(hull.ball for frame, hull in body.hulls if frame >= body.hand)]
    return hashlib.sha256(repr([(np.round(part, 4) + 0.0).tolist() for part in parts]).encode()).hexdigest()[:16]
