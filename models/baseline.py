"""The model of Mukherjee et al., for comparison: the whole scene and the joint angles in, joint angles out."""

from __future__ import annotations

from functools import cache

import numpy as np
import torch
from torch import Tensor, nn

from bt_exec.models.pointnet import PointNet2, SetAbstraction, mlp
from bt_exec.robot import load_body
from bt_exec.robot.observation import Array
from bt_exec.vision.clouds import Cloud

SCENE_POINTS = 2000
RESERVED = 0.1  # the share of them that come from the arguments' masks
_MIDDLE = np.array([0.5, 0.0, 0.1], np.float32)
_RADIUS = 0.45  # metres about the middle of the work area
_AXIS = 0.05  # metres along the hand's x and y to the two points of the operational-space loss
_JOINT_WEIGHT = 0.05


def scene_points(cloud: Cloud, arguments: list[int], random: np.random.Generator) -> Array:
    """(SCENE_POINTS, 5): each point's place, and whether it is of the first argument or of the second."""
    points, owners = (cloud.points[::2, ::2].reshape(-1, 3) - _MIDDLE) / _RADIUS, cloud.owners[::2, ::2].ravel()
    pools = [pool for index in arguments if len(pool := np.flatnonzero(owners == index))]
    chosen = [random.choice(pool, int(SCENE_POINTS * RESERVED) // len(pools)) for pool in pools]
    near = np.flatnonzero((np.abs(points).max(axis=1) < 1) & (owners > -2))
    rows = np.concatenate([*chosen, random.choice(near, SCENE_POINTS - sum(map(len, chosen)))])
    masks = [owners[rows] == index for index in [*arguments, -3][:2]]
    return np.column_stack([points[rows], *masks]).astype(np.float32)


class SceneNetwork(nn.Module):
    """One pass gives one skill's goal, and one atom."""

    def __init__(self) -> None:
        super().__init__()
        levels = [SetAbstraction(128, 16, 0.12, 2, (32, 64)), SetAbstraction(32, 16, 0.4, 64, (96, 128))]
        self.encoder = PointNet2(levels, features=128, width=256)
        self.normalise = nn.LayerNorm(256)
        self.head = mlp(256 + 7, 256, 128, 8)

    def forward(self, scenes: Tensor, joints: Tensor, encoder_type: torch.dtype = torch.float32) -> Tensor:
        """(B, SCENE_POINTS, 5) and (B, 7), to (B, 8): joint angles, and an atom's logit."""
        with torch.autocast("cpu", encoder_type, enabled=encoder_type != torch.float32):
            summary = self.encoder(scenes[..., :3].contiguous(), scenes[..., 3:])
        return 0.3 * self.head(torch.cat([self.normalise(summary.float()), joints], dim=1))


def hand_poses(joints: Tensor) -> Tensor:
    """(B, 7) joint angles of the default arm to (B, 4, 4), with gradients."""
    angles, pose = torch.cat([joints, torch.zeros_like(joints[:, :1])], dim=1), torch.eye(4)
    for angle, link in zip(angles.T, _origins(), strict=True):
        turn = torch.eye(4).repeat(len(joints), 1, 1)
        turn[:, :2, :2] = torch.stack([angle.cos(), -angle.sin(), angle.sin(), angle.cos()], dim=1).view(-1, 2, 2)
        pose = pose @ link @ turn
    return pose


@cache
def _origins() -> Tensor:
    return torch.tensor(load_body().chain.origins, dtype=torch.float32)


def skill_loss(predicted: Tensor, expert: Tensor) -> Tensor:
    """The operational-space loss, in metres, plus the joint-space loss, between two (B, 7)."""
    points = torch.tensor([[_AXIS, 0], [0, _AXIS], [0, 0], [1, 1]])
    apart = ((hand_poses(predicted) - hand_poses(expert)) @ points)[:, :3].norm(dim=1)
    return apart.mean() + _JOINT_WEIGHT * (predicted - expert).square().mean()
