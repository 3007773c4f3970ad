"""One encoder, run once on each crop, and a head for each kind of question."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from bt_exec.models import features
from bt_exec.models.batch import Batch
from bt_exec.models.inference import encoded, through
from bt_exec.models.pointnet import PointNet2, SetAbstraction, mlp
from bt_exec.models.questions import Example, Head, Question
from bt_exec.robot.kinematics import Pose
from bt_exec.robot.observation import Array

EMBEDDING = 128
_HIDDEN = 128
_TYPICAL_ERROR = 0.1  # scales


@dataclass(frozen=True, eq=False)
class Estimate:
    """A hand pose, and how far off the network expects it to be."""

    pose: Pose
    error: float  # metres


class Model(nn.Module):
    """What can be trained and stored: `forward(batch, encoder_type)` gives each head's output."""

    normalise: nn.LayerNorm

    def __init__(self, heads: Sequence[Head]) -> None:
        super().__init__()
        self.heads = {head.name: head for head in heads}

    @property
    def device(self) -> torch.device:
        """Where the weights are."""
        return self.normalise.weight.device


class Network(Model):
    """Answers questions about crops."""

    def __init__(self, heads: Sequence[Head]) -> None:
        super().__init__(heads)
        levels = [
            SetAbstraction(groups=40, size=10, radius=0.5, features=features.POINT_FEATURES, widths=(32, 64)),
            SetAbstraction(groups=10, size=10, radius=1.1, features=64, widths=(96, 128)),
        ]
        self.encoder = PointNet2(levels, features=128, width=256)
        self.normalise = nn.LayerNorm(256)
        self.embed = mlp(256 + features.CROP_FEATURES, 192, EMBEDDING)
        self.outputs = nn.ModuleList(_layers(head) for head in heads)

    def forward(self, batch: Batch, encoder_type: torch.dtype = torch.float32) -> dict[str, Tensor]:
        """For each head, (Q, 1) logits or (Q, 6) poses: position, the yaw's cosine and sine, and log error.

        Poses are in the camera's heading, and in scales from the last crop's centre.
        """
        device = self.device

        def tensor(array: Array) -> Tensor:
            return torch.from_numpy(array).to(device)

        embeddings = torch.zeros(1, EMBEDDING, device=device)  # slot -1: an object that cannot be seen
        if len(batch.crops["example"]):
            points, per_point, per_crop = map(tensor, features.crop_inputs(batch))
            with torch.autocast(device.type, encoder_type, enabled=encoder_type != torch.float32):
                summary = self.encoder(points, per_point)
            summary = torch.cat([self.normalise(summary.float()), per_crop], dim=1)
            embeddings = torch.cat([self.embed(summary), embeddings])
        answers = {}
        for head, layers in zip(self.heads.values(), self.outputs, strict=True):
            if (rows := batch.questions.get(head.name)) is not None:
                slots = embeddings[tensor(rows["slots"])].flatten(1)
                context = tensor(features.question_inputs(head, rows, batch))
                answers[head.name] = layers(torch.cat([slots * 0.5, context], dim=1))
        return answers

    def infer(self, batch: Batch) -> dict[str, Array]:
        """`forward`, in numpy."""
        embeddings = np.zeros((len(batch.crops["example"]) + 1, EMBEDDING), np.float32)
        if len(embeddings) > 1:
            points, per_point, per_crop = features.crop_inputs(batch)
            summary = encoded(self.encoder, self.normalise, points, per_point)
            embeddings[:-1] = through(self.embed, np.concatenate([summary, per_crop], axis=1)) * 0.5
        answers = {}
        for head, layers in zip(self.heads.values(), self.outputs, strict=True):
            if (rows := batch.questions.get(head.name)) is not None:
                slots = embeddings[rows["slots"]].reshape(len(rows["slots"]), -1)
                inputs = np.concatenate([slots, features.question_inputs(head, rows, batch)], axis=1)
                answers[head.name] = through(layers, inputs)
        return answers

    def ask(self, heading: float, questions: Sequence[Question], table: float = 0.0) -> Answers:
        """Answer questions about one camera's view, in one forward pass. `table` is the z of its top."""
        batch = Batch.of([Example(heading, [(question, False) for question in questions])], list(self.heads.values()))
        batch.crops["anchors"][:, 2] -= table  # the network knows heights only from the table
        for rows in batch.questions.values():
            if rows["hands"].size:
                rows["hands"][..., 2] -= table
        answers, by_head = Answers({}, {}), defaultdict[str, list[Question]](list)
        for question in questions:
            by_head[question.head].append(question)
        for name, raw in self.infer(batch).items():
            output, asked = np.fmin(np.fmax(raw, -60.0), 60.0), by_head[name]  # which also clears any NaN
            if symmetry := self.heads[name].symmetry:
                anchors = batch.crops["anchors"][batch.questions[name]["slots"][:, -1]] + (0, 0, table, 0)
                answers.poses.update(
                    zip(asked, _estimates(output.astype(float), anchors, heading, symmetry), strict=True)
                )
            else:
                answers.truths.update(
                    zip(asked, [1 / (1 + math.exp(-logit)) for (logit,) in output.tolist()], strict=True)
                )
        return answers


@dataclass(frozen=True)
class Answers:
    """What `Network.ask` found."""

    truths: dict[Question, float]
    poses: dict[Question, Estimate]


def expected_error(output: Tensor) -> Tensor:
    """In scales, from a pose head's (Q, 6) output."""
    return _TYPICAL_ERROR * output[:, 5].clamp(-4, 4).exp()


def _layers(head: Head) -> nn.Sequential:
    layers = mlp(head.crops * EMBEDDING + features.question_width(head), _HIDDEN, _HIDDEN, 6 if head.symmetry else 1)
    nn.init.normal_(layers[-1].weight, std=0.01)  # type: ignore[arg-type]
    return layers


def _estimates(output: Array, anchors: Array, heading: float, symmetry: int) -> list[Estimate]:
    positions = anchors[:, :3] + features.turned(output[:, :3], np.full(len(output), heading)) * anchors[:, 3:]
    yaws = heading + np.arctan2(output[:, 4], output[:, 3]) / symmetry
    errors = _TYPICAL_ERROR * np.exp(output[:, 5].clip(-4, 4)) * anchors[:, 3]
    rows = zip(positions, yaws.tolist(), errors.tolist(), strict=True)
    return [Estimate(Pose(position, yaw), error) for position, yaw, error in rows]
