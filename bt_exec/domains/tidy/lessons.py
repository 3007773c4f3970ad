"""One grasp that was tried, with all that the network needs to be asked about it again."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bt_exec.domains.tidy.fit import Fit
from bt_exec.domains.tidy.heads import GRASP_POINTS, grasp_crop
from bt_exec.experience import Attempt
from bt_exec.planning import TaskError
from bt_exec.robot.chain import hand_rotation
from bt_exec.robot.observation import Array
from bt_exec.vision.clouds import OWN, Crop
from bt_exec.vision.relief import Relief

_SHAPES = {"points": (GRASP_POINTS, 3), "tags": (GRASP_POINTS,), "anchor": (4,), "eye": (3,), "table": ()}
_SHAPES |= {"grasp": (6,), "shift": (3,)}
_LARGEST = 100.0  # of any of those numbers


def evidence(relief: Relief, x: str, grasp: Array, fit: Fit) -> dict[str, Any]:
    """For a `Choice`. The (6,) grasp is of the fingers as the fit places them."""
    crop = grasp_crop(relief, x)
    seen = {"points": crop.points, "tags": crop.tags, "anchor": np.append(crop.centre, crop.scale)}
    return seen | {"eye": relief.eye, "table": relief.table, "grasp": grasp, "shift": fit.shift, "hand": fit.hand}


@dataclass(frozen=True, eq=False)
class Lesson:
    """Heights are from the table."""

    crop: Crop
    eye: Array  # (3,), metres, base frame
    grasp: Array  # (6,), of the fingers where the arm's file puts them
    hand: str
    excess: float  # metres by which the camera saw the fingers pass the file's; NaN if it did not see them
    held: bool
    run: str

    @classmethod
    def of(cls, attempt: Attempt) -> Lesson | None:
        """None unless the hand went in for a grasp, and the tree saw what came of it."""
        if attempt.outcome not in ("worked", "failed", "undone") or not attempt.step.startswith("pick"):
            return None
        given = {name.removeprefix("evidence/"): array for name, array in attempt.arrays().items() if "/" in name}
        if "grasp" not in given:
            return None
        if fault := _fault(given):
            raise TaskError(f"the grasp's {fault}", attempt.path.with_suffix(".npz"))
        up, shift = np.array([0, 0, given["table"]]), given["shift"].astype(float)
        anchor, grasp = given["anchor"].astype(float), given["grasp"].astype(float)
        crop = Crop(given["points"].astype(np.float32), given["tags"].astype(np.uint8), anchor[:3] - up, anchor[3])
        grasp[:3] -= up + hand_rotation(grasp[3], grasp[4]) @ shift
        excess = float(given.get("excess", math.nan)) + shift[2]
        held, run = attempt.outcome == "worked", str(attempt.path.parent)
        return cls(crop, given["eye"] - up, grasp, str(given["hand"]), excess, held, run)

    @property
    def digest(self) -> str:
        """The same for the same grasp of the same view, as when a seed is run twice."""
        return hashlib.sha256(self.crop.points.tobytes() + self.grasp.tobytes()).hexdigest()


def _fault(given: Mapping[str, Array]) -> str | None:
    """The compiled loops would read past the end of a wrong array."""
    for name, shape in (_SHAPES | ({"excess": ()} if "excess" in given else {})).items():
        array = given.get(name, np.array(None))
        if array.shape != shape or array.dtype.kind not in "fiu" or not (np.abs(array) < _LARGEST).all():
            return f"'{name}' is missing, or is not {' by '.join(map(str, shape)) or 'one of'} plausible numbers"
    return None if "hand" in given and (given["tags"] == OWN).any() else "hand or item is missing"
