"""Cross-entropy for truth values, and the operational-space loss for poses."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from bt_exec.models.batch import Batch
from bt_exec.models.features import turned
from bt_exec.models.network import expected_error
from bt_exec.models.questions import Head

SPAN = 0.03  # metres from the hand's centre to each of the two points that the operational-space loss compares


@dataclass(frozen=True, eq=False)
class Score:
    """How one head did on a batch."""

    loss: Tensor  # summed over its questions
    errors: Tensor  # (Q,): metres for a pose; for a truth value, 1 where it is wrong


def score(head: Head, output: Tensor, batch: Batch) -> Score:
    """Compare a head's output with the batch's targets."""
    rows = batch.questions[head.name]
    if not head.symmetry:
        truth = torch.from_numpy(rows["targets"][:, 0]).to(output.device)
        loss = functional.binary_cross_entropy_with_logits(output[:, 0], truth, reduction="sum")
        return Score(loss, ((output[:, 0] > 0) != (truth > 0.5)).float())
    heading, anchors = batch.headings[rows["example"]], batch.crops["anchors"][rows["slots"][:, -1]]
    offset = turned(rows["targets"][:, :3] - anchors[:, :3], -heading)
    angle = head.symmetry * (rows["targets"][:, 3] - heading)
    wanted = torch.from_numpy(np.column_stack([offset, np.cos(angle), np.sin(angle), anchors[:, 3]])).to(output.device)
    scale = wanted[:, 5]
    # Two points either side of the centre are each off by the shift, and by the chord of the turn across it.
    shift = (output[:, :3] * scale[:, None] - wanted[:, :3]).square().sum(dim=1)
    chord = (output[:, 3:5] - wanted[:, 3:5]).square().sum(dim=1) * (SPAN / head.symmetry) ** 2
    error = (shift + chord + 1e-9).sqrt()
    # The network also predicts its error. Weighing by it keeps hopeless views from blunting the good ones.
    expected = expected_error(output) * scale
    loss = error / (expected.detach() + 0.003) + 0.2 * (error.detach() / expected + expected.log() + 6)
    return Score(0.5 * loss.sum(), error.detach())
