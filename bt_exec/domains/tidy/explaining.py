"""Which network, with the fingers in which place, best accounts for the grasps that held and those that did not.

A few hundred outcomes cannot retrain a network. They can tell a few numbers, since the network already knows what
would happen to each grasp if those numbers were so.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch

from bt_exec.domains.tidy.fit import FARTHEST
from bt_exec.domains.tidy.lessons import Lesson
from bt_exec.models.batch import Batch
from bt_exec.models.grasping import HOLDS, GraspNetwork, grasp_question
from bt_exec.models.logistic import regress, surprise
from bt_exec.models.questions import Example
from bt_exec.robot.chain import hand_rotation
from bt_exec.robot.observation import Array
from bt_exec.robot.refit import Shift

_STEP = 0.002  # metres between the shifts that are tried
_PRICE = 5.0  # nats that must be gained for each thing that is changed, which luck alone seldom gives
_STIFFNESS = 3.0  # of the last layer, for features whose variances sum to 1
_LOOSE = 1e-2
_WITNESSES = 5  # grasps at which the camera saw the fingertips


class Hindsight:
    """What one network says of the grasps that were tried, for any place of the fingers."""

    def __init__(self, network: GraspNetwork, lessons: Sequence[Lesson]) -> None:
        self.network = network
        examples = [Example(0.0, [(grasp_question(each.crop, each.grasp, each.eye), False)]) for each in lessons]
        self._batches = list(Batch.of(examples, [HOLDS]).split(256))
        self._logits: dict[Shift, Array] = {}

    def logits(self, shift: Shift) -> Array:
        """(N,)."""
        if shift not in self._logits:
            self._logits[shift] = self.read(shift)[0]
        return self._logits[shift]

    def read(self, shift: Shift) -> tuple[Array, Array]:
        """The (N,) logits, and the (N, F) features that they were made from."""
        with torch.inference_mode():
            features = torch.cat([self.network.features(_moved(batch, shift)) for batch in self._batches])
            return self.network.output[-1](features)[:, 0].double().numpy(), features.double().numpy()


@dataclass(frozen=True, eq=False)
class Account:
    """One way to account for some outcomes."""

    hindsight: Hindsight
    shift: Shift
    forecasts: Array  # (N,) logits of every lesson, on the scale of those outcomes
    nudge: Array | None = None  # (F + 1,): what is added to the last layer's weights and bias

    def network(self) -> GraspNetwork:
        """With the nudge."""
        network = copy.deepcopy(self.hindsight.network)
        if self.nudge is not None:
            last, nudge = network.output[-1].state_dict(), torch.from_numpy(self.nudge).float()
            last["weight"] += nudge[:-1]
            last["bias"] += nudge[-1]
        return network


def as_it_is(hindsight: Hindsight, shift: Shift, held: Array, known: Array) -> Account:
    """A network unchanged. Only its scale is fitted to the `known` lessons, which changes no choice."""
    inputs = _scaled(hindsight.logits(shift))
    weights = regress(inputs[known], held[known], np.full(2, _LOOSE))
    if weights[0] < 0:  # to be wrong is no explanation
        weights = np.append(0.0, regress(inputs[known, 1:], held[known], np.full(1, _LOOSE)))
    return Account(hindsight, shift, inputs @ weights)


def best_account(hindsights: Sequence[Hindsight], start: Shift, lessons: Sequence[Lesson], known: Array) -> Account:
    """From the `known` lessons alone. The first network, with the fingers at `start`, is what the robot has now."""
    held = np.array([each.held for each in lessons])
    across = _steps(-FARTHEST, FARTHEST)
    options = (across, across, _lengths([each for each, is_known in zip(lessons, known, strict=True) if is_known]))

    def cost(hindsight: Hindsight, shift: Shift) -> float:
        changes = (hindsight is not hindsights[0]) + sum(np.not_equal(shift, start))
        return float(surprise(as_it_is(hindsight, shift, held, known).forecasts, held)[known].sum() + _PRICE * changes)

    def descend(hindsight: Hindsight, shift: Shift) -> tuple[Hindsight, Shift]:
        """One axis at a time."""
        moves = [_with(shift, axis, value) for axis in range(3) for value in (*options[axis], start[axis])]
        best = min([shift, *moves], key=lambda each: cost(hindsight, each))
        return (hindsight, shift) if best == shift else descend(hindsight, best)

    hindsight, shift = min((descend(each, start) for each in hindsights), key=lambda found: cost(*found))
    return _nudged(hindsight, shift, held, known)


def seen_excess(lessons: Sequence[Lesson]) -> float | None:
    """Metres by which the camera saw the fingers pass those of the arm's file, if it saw them often enough."""
    seen = [each.excess for each in lessons if not np.isnan(each.excess)]
    return float(np.median(seen)) if len(seen) >= _WITNESSES else None


def _lengths(lessons: Sequence[Lesson]) -> list[float]:
    """Shorter fingers let the hand go lower, so outcomes alone are not trusted: the camera must have seen as much."""
    excess = float(np.clip(seen_excess(lessons) or 0.0, -FARTHEST, FARTHEST))
    return _steps(min(excess, 0.0), max(excess, 0.0))


def _steps(least: float, most: float) -> list[float]:
    return [round(n * _STEP, 4) for n in range(int(round(least / _STEP, 6)), int(round(most / _STEP, 6)) + 1)]


def _with(shift: Shift, axis: int, value: float) -> Shift:
    x, y, z = (value if index == axis else each for index, each in enumerate(shift))
    return x, y, z


def _nudged(hindsight: Hindsight, shift: Shift, held: Array, known: Array) -> Account:
    """The last layer learns what is left over. Its mean stays, so that the skill gives up no sooner than it did."""
    logits, features = hindsight.read(shift)
    middle, spread = features[known].mean(axis=0), np.sqrt(features[known].var(axis=0).sum()) + 1e-9
    inputs = np.column_stack([_scaled(logits), (features - middle) / spread])
    weights = regress(inputs[known], held[known], np.append([_LOOSE] * 2, [_STIFFNESS] * len(middle)))
    return Account(hindsight, shift, inputs @ weights, np.append(weights[2:], -weights[2:] @ middle) / spread)


def _scaled(logits: Array) -> Array:
    """(N, 2), to fit a slope and a level to. Even a hopeless grasp holds now and then."""
    return np.column_stack([np.maximum(logits, -4.0), np.ones(len(logits))])


def _moved(batch: Batch, shift: Shift) -> Batch:
    rows = dict(batch.questions[HOLDS.name])
    rows["hands"] = hands = rows["hands"].copy()
    hands[:, 0, :3] += hand_rotation(*hands[:, 0, 3:5].T.astype(float)).transpose(2, 0, 1) @ shift
    hands[:, 0, 6] = -shift[2]
    return Batch(batch.headings, batch.crops, {HOLDS.name: rows})
