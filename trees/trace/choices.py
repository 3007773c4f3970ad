"""What a skill weighed, as a trace holds it."""

from __future__ import annotations

import operator
from typing import TYPE_CHECKING, Any

from bt_exec.trees.trace.beliefs import rounded
from bt_exec.trees.trace.records import fault_in

if TYPE_CHECKING:
    from bt_exec.runtime.skill import Choice


def encode_choice(choice: Choice) -> dict[str, Any]:
    """The fields of a choice record, to the millimetre. Raises for a choice that the reader would refuse."""
    fields = {
        "outlines": [[[round(float(metres), 3) for metres in point] for point in line] for line in choice.outlines],
        "scores": [rounded(score) for score in choice.scores],
        "chosen": None if choice.chosen is None else operator.index(choice.chosen),
    }
    if fault := fault_in({"type": "choice", "t": 0, **fields}):
        raise ValueError(fault)
    return fields
