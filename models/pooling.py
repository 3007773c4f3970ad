"""Max pooling with a compiled gradient. torch's own takes a third of a training step on a CPU."""

from __future__ import annotations

from typing import Any

import torch
from numba import njit
from torch import Tensor

from bt_exec.robot.observation import Array

# Floats that are not negative sort as their bits do, so one integer loop serves bfloat16, which numba lacks.
_BITS = {torch.float32: torch.int32, torch.bfloat16: torch.int16}


def rectified_max(members: Tensor) -> Tensor:
    """(G, K, F) to (G, F): the greatest of each group's members, or zero if that is more."""
    if members.device.type != "cpu" or not members.requires_grad:
        return members.amax(dim=1).relu()
    return _RectifiedMax.apply(members.contiguous())


class _RectifiedMax(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, members: Tensor) -> Tensor:
        pooled = members.new_zeros(len(members), members.shape[2])
        context.winners, context.shape = torch.full(pooled.shape, -1, dtype=_BITS[members.dtype]).numpy(), members.shape
        _pool(_bits(members), _bits(pooled), context.winners)
        return pooled

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> Tensor:
        spread = gradient.new_empty(context.shape)
        _spread(_bits(gradient.contiguous()), context.winners, _bits(spread))
        return spread


def _bits(tensor: Tensor) -> Array:
    return tensor.detach().view(_BITS[tensor.dtype]).numpy()


@njit(cache=True)
def _pool(members: Array, pooled: Array, winners: Array) -> None:
    for group in range(len(members)):
        best, winner = pooled[group], winners[group]
        for member in range(members.shape[1]):
            row = members[group, member]
            for feature in range(len(row)):
                winner[feature] = member if row[feature] > best[feature] else winner[feature]
                best[feature] = max(best[feature], row[feature])


@njit(cache=True)
def _spread(gradient: Array, winners: Array, spread: Array) -> None:
    for group in range(len(spread)):
        incoming, winner = gradient[group], winners[group]
        for member in range(spread.shape[1]):
            row = spread[group, member]
            for feature in range(len(row)):
                row[feature] = incoming[feature] * (winner[feature] == member)
