"""The Muon optimiser (Jordan et al., 2024). torch's own always works in bfloat16, which most CPUs emulate slowly."""

from __future__ import annotations

import math
from collections.abc import Iterable

import torch
from torch import Tensor

_MOMENTUM = 0.9
_DECAY = 0.03
_QUINTIC = (3.4445, -4.775, 2.0315)  # repeated, it takes every singular value near to 1
_REPEATS = 4
_ADAM_SIZE = 0.2  # the root mean square of a typical Adam update, so that one rate serves both


class Muon(torch.optim.Optimizer):
    """Nesterov momentum for matrices, with each update made nearly orthogonal."""

    def __init__(self, matrices: Iterable[Tensor], working_type: torch.dtype) -> None:
        super().__init__(matrices, {"lr": 0.0})
        self._type = working_type

    @torch.no_grad()
    def step(self, closure: None = None) -> None:  # type: ignore[override]
        """Update each matrix that has a gradient."""
        rate = self.param_groups[0]["lr"]
        for matrix in self.param_groups[0]["params"]:
            if matrix.grad is not None:
                average = self.state[matrix].setdefault("average", torch.zeros_like(matrix))
                average.lerp_(matrix.grad, 1 - _MOMENTUM)
                update = _orthogonal(matrix.grad.lerp(average, _MOMENTUM).to(self._type))
                matrix.mul_(1 - rate * _DECAY).sub_(update, alpha=rate * _ADAM_SIZE * math.sqrt(max(matrix.shape)))


def _orthogonal(matrix: Tensor) -> Tensor:
    """By Newton-Schulz iteration."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonal(matrix.T).T
    linear, cubic, quintic = _QUINTIC
    matrix = matrix / matrix.norm().clamp(min=1e-7)
    for _ in range(_REPEATS):
        gram = matrix @ matrix.T
        matrix = torch.addmm(matrix, torch.addmm(gram, gram, gram, beta=cubic, alpha=quintic), matrix, beta=linear)
    return matrix
