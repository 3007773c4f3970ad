"""Fitting a curriculum's network to a folder of shards."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import torch

from bt_exec.files import check_writable
from bt_exec.models.dataset import Dataset
from bt_exec.models.network import Network
from bt_exec.models.questions import Curriculum
from bt_exec.models.storage import load_model, save_network
from bt_exec.models.training import fit, held_out_errors
from bt_exec.planning import TaskError


def train(
    curriculum: Curriculum,
    data: Path,
    out: Path,
    steps: int,
    start: Path | None = None,
    device: str = "auto",
    progress: Callable[[int, float], None] = lambda done, loss: None,
) -> dict[str, dict[str, float]]:
    """Train from nothing or from the weights in `start`, write the weights, and return the held-out errors.

    A checkpoint is kept beside the data until the end, so a killed run carries on.
    """
    dataset, checkpoint = Dataset(data, curriculum.heads), data / "checkpoint.safetensors"
    check_writable(out / f"{curriculum.name}.safetensors")
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(0)
        kind = curriculum.network or Network
        network = load_model(kind, start, curriculum.name, curriculum.heads) if start else kind(curriculum.heads)
    fit(network.to(_device(device)), dataset, steps, checkpoint, progress, curriculum.batch)
    save_network(network, out, curriculum.name)
    checkpoint.unlink(missing_ok=True)
    return held_out_errors(network, dataset.held_out(curriculum.batch))


def _device(name: str) -> torch.device:
    if name == "auto":
        name = "cuda" if torch.cuda.is_available() else "mps" if torch.backends.mps.is_available() else "cpu"
    try:
        torch.zeros(1, device=name).item()
    except (RuntimeError, AssertionError, ImportError):
        raise TaskError(f"torch cannot use the device '{name}' here; try auto, cpu or cuda") from None
    return torch.device(name)
