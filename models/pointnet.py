"""PointNet++ (Qi et al., 2017): sample centres, group the points near each, and pool a shared MLP over each group."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import torch
from torch import Tensor, nn

from bt_exec.models.pooling import pooled_linear
from bt_exec.robot.sampling import ball_groups


def mlp(*widths: int) -> nn.Sequential:
    """Linear layers with ReLUs between them."""
    layers: list[nn.Module] = []
    for before, after in itertools.pairwise(widths):
        linear = nn.Linear(before, after)
        nn.init.kaiming_normal_(linear.weight)
        layers += [linear, nn.ReLU(inplace=True)]
    return nn.Sequential(*layers[:-1])


class SetAbstraction(nn.Module):
    """Turns many points with features into fewer points with richer features."""

    def __init__(self, groups: int, size: int, radius: float, features: int, widths: Sequence[int]) -> None:
        super().__init__()
        self.groups, self.size, self.radius = groups, size, radius
        self.mlp = mlp(6 + features, *widths)

    def forward(self, points: Tensor, features: Tensor) -> tuple[Tensor, Tensor]:
        """(B, N, 3) points and (B, N, F) features, to (B, groups, 3) and (B, groups, widths[-1])."""
        clouds, count, _ = points.shape
        groups = torch.from_numpy(ball_groups(points.cpu().numpy(), self.groups, self.size, self.radius))
        rows = (groups + count * torch.arange(clouds)[:, None, None]).flatten().to(points.device)
        members = points.flatten(0, 1).index_select(0, rows).view(clouds, self.groups, self.size, 3)
        carried = features.flatten(0, 1).index_select(0, rows).view(clouds, self.groups, self.size, -1)
        places = torch.cat([(members - members[:, :, :1]) * (2 / self.radius), members], dim=-1)
        inputs = torch.cat([places.to(carried.dtype), carried], dim=-1)
        return members[:, :, 0].contiguous(), _pooled(self.mlp, inputs)


class PointNet2(nn.Module):
    """Levels of set abstraction, then one more pooling over all that is left."""

    def __init__(self, levels: Sequence[SetAbstraction], features: int, width: int) -> None:
        super().__init__()
        self.levels = nn.ModuleList(levels)
        self.summary = mlp(3 + features, width)

    def forward(self, points: Tensor, features: Tensor) -> Tensor:
        """(B, N, 3) points and (B, N, F) features, to (B, width)."""
        for level in self.levels:
            points, features = level(points, features)
        return _pooled(self.summary, torch.cat([points.to(features.dtype), features], dim=-1)[:, None])[:, 0]


def _pooled(layers: nn.Sequential, groups: Tensor) -> Tensor:
    """(B, G, K, F) members of groups, through the layers and then their rectified maximum, to (B, G, width)."""
    clouds, count, size, _ = groups.shape
    *first, last = (layer for layer in layers if isinstance(layer, nn.Linear))
    members = groups.flatten(0, 2)
    for layer in first:
        # With the weights as `nn.Linear` lays them out, the gradient of a narrow layer takes ten times as long.
        weight = layer.weight.T.contiguous() if torch.is_grad_enabled() else layer.weight.T
        members = torch.addmm(layer.bias, members, weight).relu_()
    return pooled_linear(members.view(clouds * count, size, -1), last).view(clouds, count, -1)
