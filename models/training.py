"""The training loop, which can be killed and resumed, and the held-out errors."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from bt_exec.models.batch import Batch
from bt_exec.models.dataset import Dataset
from bt_exec.models.losses import score
from bt_exec.models.muon import Muon
from bt_exec.models.network import Model
from bt_exec.models.storage import read_tensors, write_tensors

BATCH = 256  # crops
_RATE = 3e-3
_WARM_UP = 60  # steps
_WOBBLE = 0.25  # radians of random turn added to each example's heading
_SAVE_EVERY = 30.0  # seconds


def fit(
    network: Model,
    dataset: Dataset,
    steps: int,
    checkpoint: Path,
    report: Callable[[int, float], None],
    size: int = BATCH,
) -> None:
    """Train for so many steps, carrying on from the checkpoint if it is of this same run.

    `report` is given the steps done and the running loss. A batch has about `size` crops.
    """
    optimisers, run = make_optimisers(network), {"steps": steps, "shards": len(dataset.shards)}
    first = _restore(checkpoint, run, network, optimisers)
    random, saved, running = np.random.default_rng(first), time.monotonic(), 0.0
    encoder_type = quickest_type(network.device)
    network.train()
    for step, batch in zip(range(first, steps), dataset.training(size, seed=first), strict=False):
        wobble = random.uniform(-_WOBBLE, _WOBBLE, len(batch.headings)).astype(np.float32)
        wobbled = replace(batch, headings=batch.headings + wobble)
        outputs = network(wobbled, encoder_type)
        loss = torch.stack([score(network.heads[name], output, wobbled).loss for name, output in outputs.items()]).sum()
        descend(network, optimisers, loss / BATCH, step, step / steps)
        running += (loss.item() / BATCH - running) / min(step - first + 1, 100)
        report(step + 1, running)
        if time.monotonic() - saved > _SAVE_EVERY:
            _save(checkpoint, {**run, "done": step + 1}, network, optimisers)
            saved = time.monotonic()
    network.eval()


def held_out_errors(network: Model, batches: Iterable[Batch]) -> dict[str, dict[str, float]]:
    """For each head: its questions, and the share that it got wrong or its errors in millimetres."""
    found: dict[str, list[torch.Tensor]] = {}
    with torch.inference_mode():
        for batch in batches:
            for name, output in network(batch).items():
                found.setdefault(name, []).append(score(network.heads[name], output, batch).errors.cpu())
    summary = {}
    for name in filter(found.__contains__, network.heads):
        errors = torch.cat(found[name]).numpy()
        median, tail = np.percentile(errors * 1000, (50, 95)).tolist()
        figures = {"median_mm": median, "p95_mm": tail} if network.heads[name].symmetry else {"wrong": errors.mean()}
        summary[name] = {"questions": len(errors), **{key: float(value) for key, value in figures.items()}}
    return summary


def descend(network: nn.Module, optimisers: list[torch.optim.Optimizer], loss: Tensor, step: int, spent: float) -> None:
    """One step down the loss. The rate warms up, holds, and falls to nothing as `spent` goes from 0 to 1."""
    network.zero_grad()
    loss.backward()
    nn.utils.clip_grad_norm_(network.parameters(), 2.0, foreach=True)
    for optimiser in optimisers:
        optimiser.param_groups[0]["lr"] = _RATE * min((step + 1) / _WARM_UP, 1.0, 1.25 * (1 - spent))
        optimiser.step()


def make_optimisers(network: nn.Module) -> list[torch.optim.Optimizer]:
    """Muon needs far fewer steps than Adam, but suits only the hidden layers' matrices."""
    hidden = [weight for weight in network.parameters() if weight.ndim == 2 and min(weight.shape) > 16]
    rest = [weight for weight in network.parameters() if not any(weight is other for other in hidden)]
    muon = Muon(hidden, quickest_type(hidden[0].device))
    return [muon, torch.optim.AdamW(rest, betas=(0.9, 0.98), weight_decay=0.0, fused=True)]


def quickest_type(device: torch.device) -> torch.dtype:
    """bfloat16 where the hardware has it, and float32 where it would be emulated."""
    on_cpu = device.type == "cpu" and getattr(torch.cpu, "_is_avx512_bf16_supported", bool)()
    return torch.bfloat16 if on_cpu or (device.type == "cuda" and torch.cuda.is_bf16_supported()) else torch.float32


def _save(path: Path, notes: dict[str, int], network: Model, optimisers: list[torch.optim.Optimizer]) -> None:
    tensors = dict(network.state_dict())
    for number, optimiser in enumerate(optimisers):
        for weight, state in optimiser.state_dict()["state"].items():
            tensors |= {f"{number}/{weight}/{name}": tensor for name, tensor in state.items()}
    write_tensors(path, tensors, notes)


def _restore(path: Path, run: dict[str, int], network: Model, optimisers: list[torch.optim.Optimizer]) -> int:
    tensors, notes = read_tensors(path) if path.exists() else ({}, {})
    if any(notes.get(key) != value for key, value in run.items()):
        return 0
    network.load_state_dict({key: tensor for key, tensor in tensors.items() if "/" not in key})
    states = [optimiser.state_dict() for optimiser in optimisers]
    for key, tensor in tensors.items():
        if "/" in key:
            number, weight, name = key.split("/")
            states[int(number)]["state"].setdefault(int(weight), {})[name] = tensor
    for optimiser, state in zip(optimisers, states, strict=True):
        optimiser.load_state_dict(state)
    return int(str(notes["done"]))
