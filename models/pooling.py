"""A linear layer and the max pooling after it, as one step with a compiled gradient.

Only one member of a group wins each feature, so nearly all of torch's own gradient would be spent multiplying zeros.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array

_CHUNK = 64  # groups at a time, whose features stay in the processor's cache


def pooled_linear(members: Tensor, layer: nn.Linear) -> Tensor:
    """(G, K, C) to (G, F): the greatest of the layer's outputs over each group's members, or zero if that is more."""
    if members.device.type != "cpu":
        return layer(members).amax(dim=1).relu()
    if torch.is_grad_enabled():
        return _PooledLinear.apply(members.contiguous(), layer.weight, layer.bias)
    return (members @ layer.weight.T).amax(dim=1).add_(layer.bias).relu_()


class _PooledLinear(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, members: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
        pooled = np.tile(-_plain(bias), (len(members), 1))
        context.winners, turned = np.full(pooled.shape, -1, np.int32), weight.T.to(members.dtype)
        for first in range(0, len(members), _CHUNK):
            chunk = slice(first, first + _CHUNK)
            _pool(_plain(members[chunk] @ turned), pooled[chunk], context.winners[chunk])
        context.save_for_backward(members, weight)
        return (torch.from_numpy(pooled) + bias).to(members.dtype)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, ...]:
        members, weight = map(_plain, context.saved_tensors)
        return tuple(map(torch.from_numpy, _spread(_plain(gradient), context.winners, members, weight)))


def _plain(tensor: Tensor) -> Array:
    return tensor.detach().float().contiguous().numpy()


@compiled()
def _pool(outputs: Array, pooled: Array, winners: Array) -> None:
    for group in range(len(outputs)):
        best, winner = pooled[group], winners[group]
        for member in range(outputs.shape[1]):
            row = outputs[group, member]
            for feature in range(len(row)):
                winner[feature] = member if row[feature] > best[feature] else winner[feature]
                best[feature] = max(best[feature], row[feature])


@compiled(fastmath=True)
def _spread(gradient: Array, winners: Array, members: Array, weight: Array) -> tuple[Array, Array, Array]:
    to_members, to_weight = np.zeros_like(members), np.zeros_like(weight)
    to_bias = np.zeros(len(weight), np.float32)
    for group in range(len(members)):
        for feature in range(len(weight)):
            member, share = winners[group, feature], gradient[group, feature]
            if member >= 0:
                to_bias[feature] += share
                for channel in range(weight.shape[1]):
                    to_members[group, member, channel] += share * weight[feature, channel]
                for channel in range(weight.shape[1]):
                    to_weight[feature, channel] += share * members[group, member, channel]
    return to_members, to_weight, to_bias
