"""Fitting the network to lessons."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
import torch

from bt_exec.imitation.lessons import Lesson, Situation, situation
from bt_exec.imitation.network import HIDDEN, Network, encode, forward, shapes
from bt_exec.planning import Step

_ROUNDS = 800
_BATCH = 512  # situations
_RATE = 0.05
_DECAY = 1e-4
_BARRED_TOO = 0.1  # Ranking a step above those that cannot start helps in states that were never shown, where they can.


def fit(lessons: Sequence[Lesson], steps: Sequence[Step], seed: int) -> Network:
    """Each situation counts once, with the shares of the steps that were shown in it."""
    shown: dict[Situation, Counter[Step]] = defaultdict(Counter)
    possible: dict[Situation, list[bool]] = {}
    for lesson in lessons:
        shown[key := situation(lesson.task, lesson.state)][lesson.step] += 1
        if key not in possible:
            facts = lesson.task.facts(lesson.state)
            possible[key] = [step.condition.holds(facts) for step in steps]
    inputs = tuple(sorted({name for name, _ in frozenset().union(*shown) - frozenset.intersection(*shown)}))
    values = torch.from_numpy(np.stack([encode(inputs, key) for key in shown]))
    counts = torch.tensor([[float(times[step]) for step in steps] for times in shown.values()])
    barred = ~torch.tensor(list(possible.values())) & (counts == 0)
    tensors = _train(values, counts, barred, torch.Generator().manual_seed(seed % 2**63))
    return Network(inputs, {name: tensor.detach().numpy() for name, tensor in tensors.items()})


def _train(
    values: torch.Tensor, counts: torch.Tensor, barred: torch.Tensor, random: torch.Generator
) -> dict[str, torch.Tensor]:
    """values: (situations, inputs). counts and barred: (situations, steps)."""
    low, high = values.amin(0), values.amax(0)
    fixed = {"centre": (low + high) / 2, "scale": 1 / (high - low).clamp(min=1e-6)}
    free = {name: torch.zeros(shape) for name, shape in shapes(len(low), counts.shape[1]).items() if name not in fixed}
    free["hidden"].normal_(0, max(len(low), 1) ** -0.5, generator=random)
    free["out"].normal_(0, 0.1 / HIDDEN**0.5, generator=random)
    optimiser = torch.optim.Adam([tensor.requires_grad_() for tensor in free.values()], _RATE)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, _ROUNDS)
    shares = counts / counts.sum(1, keepdim=True)
    for _ in range(_ROUNDS):
        rows = torch.randperm(len(values), generator=random)[:_BATCH]
        scores = forward(fixed | free, values[rows])
        loss = torch.nn.functional.cross_entropy(scores.masked_fill(barred[rows], -1e9), shares[rows])
        loss = loss + _BARRED_TOO * torch.nn.functional.cross_entropy(scores, shares[rows])
        loss = loss + _DECAY * sum(free[name].square().sum() for name in ("linear", "hidden", "out"))
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    return fixed | free
