"""Weighing an item's grasps: by the network, or by the hand-written rule that it is measured against."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from bt_exec.domains.tidy.candidates import propose, vary
from bt_exec.domains.tidy.heads import GRASP_MODEL, grasp_crop
from bt_exec.models.grasping import HOLDS, GraspNetwork
from bt_exec.models.storage import load_model
from bt_exec.robot.observation import Array
from bt_exec.vision.relief import Relief

_PARENTS = 12  # the best so many are varied in each round


class Grasps(ABC):
    """Draws grasps, and then draws more about the best."""

    @abstractmethod
    def judge(self, relief: Relief, x: str) -> Callable[[Array], Array]:
        """From (M, 6) grasps of an item to the (M,) logits that they hold."""

    def weigh(
        self, relief: Relief, x: str, tilts: Array, random: np.random.Generator, rounds: int = 2
    ) -> tuple[Array, Array]:
        """(M, 6) grasps, the best first, and their logits. There are none if the fingers fit nowhere."""
        grasps = propose(relief.objects[x], relief.table, tilts, random)
        if not len(grasps):
            return grasps, np.empty(0)
        logits = (judge := self.judge(relief, x))(grasps)
        for turn in range(rounds):
            parents = grasps[np.argsort(-logits)[: _PARENTS // (turn + 1)]]
            children = vary(np.resize(parents, (len(tilts) // 3, 6)), relief.table, random, 0.7 / (turn + 1))
            grasps, logits = np.vstack([grasps, children]), np.append(logits, judge(children))
        order = np.argsort(-logits, kind="stable")
        return grasps[order], logits[order]


class LearnedGrasps(Grasps):
    """The network alone decides. `short` is metres by which the fingers have been found to be too short."""

    def __init__(self, weights: Path | None, name: str = GRASP_MODEL, short: float = 0.0) -> None:
        self._network, self._short = load_model(GraspNetwork, weights, name, [HOLDS]), short

    def judge(self, relief: Relief, x: str) -> Callable[[Array], Array]:
        """See `Grasps`."""
        return partial(
            self._network.weigh, grasp_crop(relief, x), eye=relief.eye, table=relief.table, short=self._short
        )
