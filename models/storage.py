"""Weights on disk: one safetensors file for each model, which also says what its heads are."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TypeVar

import safetensors
import safetensors.torch
from torch import Tensor

from bt_exec.files import write_atomic
from bt_exec.models.network import Model, Network
from bt_exec.models.questions import Head
from bt_exec.planning import TaskError

VERSION = 1
SHIPPED = Path(__file__).parent / "weights"

Kind = TypeVar("Kind", bound=Model)


def save_network(network: Model, folder: Path, name: str, **notes: object) -> Path:
    """Write FOLDER/NAME.safetensors."""
    path = folder / f"{name}.safetensors"
    write_tensors(path, network.state_dict(), {"heads": [asdict(head) for head in network.heads.values()], **notes})
    return path


def load_network(folder: Path | None, name: str, heads: Sequence[Head] | None = None) -> Network:
    """Read FOLDER/NAME.safetensors, from the shipped weights by default. Without `heads`, the file names them."""
    return load_model(Network, folder, name, heads)


def load_model(
    kind: Callable[[Sequence[Head]], Kind], folder: Path | None, name: str, heads: Sequence[Head] | None = None
) -> Kind:
    """The same, for any kind of network."""
    path = Path(folder or SHIPPED) / f"{name}.safetensors"
    tensors, notes = read_tensors(path)
    try:
        network = kind(heads or [Head(**fields) for fields in notes["heads"]])  # type: ignore[attr-defined]
    except (KeyError, TypeError, ValueError, RuntimeError):
        raise TaskError(f"{path}: the weights do not say what their heads are") from None
    for key, wanted in network.state_dict().items():
        if key not in tensors:
            raise TaskError(f"{path}: these are not weights for {name}: there is no tensor {key}")
        if tensors[key].shape != wanted.shape:
            raise TaskError(f"{path}: {key} has the shape {list(tensors[key].shape)}, not {list(wanted.shape)}")
        if not tensors[key].float().isfinite().all():
            raise TaskError(f"{path}: the weights are damaged: {key} holds NaN or infinity")
    network.load_state_dict(tensors, strict=False)
    return network.eval()


def write_tensors(path: Path, tensors: Mapping[str, Tensor], notes: Mapping[str, object]) -> None:
    """Write tensors, with notes that JSON can hold."""
    path.parent.mkdir(parents=True, exist_ok=True)
    plain = {key: tensor.detach().cpu().contiguous() for key, tensor in tensors.items()}
    write_atomic(path, safetensors.torch.save(plain, {"bt-exec": json.dumps({"version": VERSION, **notes})}))


def read_tensors(path: Path) -> tuple[dict[str, Tensor], dict[str, object]]:
    """Read what `write_tensors` wrote. A file whose notes another tool has dropped counts as version 1."""
    if not path.is_file():
        raise TaskError(f"{path}: there is no such weights file; `bt-exec train` makes one")
    try:
        with safetensors.safe_open(path, "pt") as file:
            notes = dict(json.loads((file.metadata() or {}).get("bt-exec", "{}")))
            tensors = {key: file.get_tensor(key) for key in file.keys()}  # noqa: SIM118 - it is not iterable
    except (safetensors.SafetensorError, OSError, TypeError, ValueError) as error:
        raise TaskError(f"{path}: the weights are damaged, or not a safetensors file ({error})") from None
    if notes.get("version", 1) != VERSION:
        raise TaskError(f"{path}: the weights have format {notes['version']}, which needs a newer bt-exec")
    return tensors, notes
