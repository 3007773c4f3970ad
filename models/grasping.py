"""A PointNet++ that is shown one grasp at a time, and says whether it will hold."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from bt_exec.models import grips
from bt_exec.models.batch import Batch
from bt_exec.models.inference import encoded, through
from bt_exec.models.network import Model
from bt_exec.models.pointnet import PointNet2, SetAbstraction, mlp
from bt_exec.models.questions import READING, Example, Head, Question
from bt_exec.robot.observation import Array
from bt_exec.robot.thinking import spend
from bt_exec.vision.clouds import Crop

HOLDS = Head("holds", crops=1, hands=2)
_AT_ONCE = 32  # grasps, whose features stay in the processor's cache


def grasp_question(crop: Crop, grasp: Array, eye: Array) -> Question:
    """Whether a (6,) grasp holds the crop's object, which is seen from the (3,) eye."""
    return Question(HOLDS.name, [crop], [np.append(each, [0.0] * (READING - len(each))) for each in (grasp, eye)])


class GraspNetwork(Model):
    """Heights are from the table."""

    def __init__(self, heads: Sequence[Head] = (HOLDS,)) -> None:
        super().__init__(heads)
        levels = [
            SetAbstraction(groups=24, size=8, radius=0.42, features=grips.POINT_FEATURES, widths=(32, 48)),
            SetAbstraction(groups=6, size=8, radius=1.0, features=48, widths=(64, 96)),
        ]
        self.encoder = PointNet2(levels, features=96, width=128)
        self.normalise = nn.LayerNorm(128)
        self.grip = mlp(grips.GRIP_FEATURES, 128, 96)
        self.output = mlp(128 + 96, 192, 128, 1)
        nn.init.normal_(self.output[-1].weight, std=0.01)  # type: ignore[arg-type]

    def forward(self, batch: Batch, encoder_type: torch.dtype = torch.float32) -> dict[str, Tensor]:
        """(Q, 1) logits."""
        return {HOLDS.name: self.output[-1](self.features(batch, encoder_type))}

    def features(self, batch: Batch, encoder_type: torch.dtype = torch.float32) -> Tensor:
        """(Q, 128): what the last layer is given."""
        inputs = grips.grip_inputs(batch, batch.questions[HOLDS.name])
        points, per_point, per_grip = (torch.from_numpy(array).to(self.device) for array in inputs)
        with torch.autocast(self.device.type, encoder_type, enabled=encoder_type != torch.float32):
            summary = self.encoder(points, per_point)
        return self.output[:-1](torch.cat([self.normalise(summary.float()), self.grip(per_grip)], dim=1))

    def infer(self, batch: Batch) -> dict[str, Array]:
        """`forward`, in numpy."""
        points, per_point, per_grip = grips.grip_inputs(batch, batch.questions[HOLDS.name])
        parts = encoded(self.encoder, self.normalise, points, per_point), through(self.grip, per_grip)
        return {HOLDS.name: through(self.output, np.concatenate(parts, axis=1))}

    def weigh(self, crop: Crop, grasps: Array, eye: Array, table: float, short: float = 0.0) -> Array:
        """(M,) logits that (M, 6) grasps hold, with fingers so many metres shorter than the Panda's."""
        batch = Batch.of([Example(0.0, [(grasp_question(crop, grasps[0], eye), False)])], [HOLDS])
        rows = batch.questions[HOLDS.name]
        rows |= {name: column.repeat(len(grasps), axis=0) for name, column in rows.items()}
        rows["hands"][:, 0, :6], rows["hands"][:, 0, 6] = grasps, short
        rows["hands"][..., 2] -= table
        batch.crops["anchors"][:, 2] -= table
        logits, every = np.empty(len(grasps)), dict(rows)
        for first in range(0, len(grasps), _AT_ONCE):
            some = slice(first, first + _AT_ONCE)
            rows |= {name: column[some] for name, column in every.items()}
            spend(0.3 + 0.053 * len(logits[some]))
            logits[some] = self.infer(batch)[HOLDS.name][:, 0]
        return logits
