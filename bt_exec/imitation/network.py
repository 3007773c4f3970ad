"""From a situation to a score for each step: a linear map, and a small hidden layer beside it for what is not."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bt_exec.imitation.lessons import Situation

Floats = NDArray[np.float32]

HIDDEN = 64


@dataclass(frozen=True, eq=False)
class Network:
    inputs: tuple[str, ...]  # only those that differed between lessons, since nothing was learned of the rest
    tensors: Mapping[str, Floats]  # as `shapes` has them

    def scores(self, situation: Situation) -> NDArray[np.float64]:
        """(steps,) logits, in double precision, which no weights can overflow."""
        return forward(self.tensors, encode(self.inputs, situation).astype(float))


def shapes(inputs: int, steps: int, hidden: int = HIDDEN) -> dict[str, tuple[int, ...]]:
    return {
        "centre": (inputs,),
        "scale": (inputs,),
        "linear": (inputs, steps),
        "bias": (steps,),
        "hidden": (inputs, hidden),
        "hidden_bias": (hidden,),
        "out": (hidden, steps),
    }


def encode(inputs: Sequence[str], situation: Situation) -> Floats:
    """(inputs,), with 0 for what is false or undefined."""
    values = dict(situation)
    return np.nan_to_num(np.array([values.get(name, 0.0) for name in inputs]).clip(-1e15, 1e15)).astype(np.float32)


def forward(tensors: Mapping[str, Any], values: Any) -> Any:
    """The same lines serve torch, which trains, and numpy, so that planning need not wait for torch to load."""
    x = (values - tensors["centre"]) * tensors["scale"]
    hidden = (x @ tensors["hidden"] + tensors["hidden_bias"]).clip(min=0)
    return x @ tensors["linear"] + hidden @ tensors["out"] + tensors["bias"]
