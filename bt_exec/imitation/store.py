"""A policy on disk: one safetensors file, whose notes name its inputs and steps."""

from __future__ import annotations

import hashlib
import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy

from bt_exec.files import write_atomic
from bt_exec.imitation.network import Network, shapes
from bt_exec.imitation.policy import Policy
from bt_exec.planning import TaskError

FORMAT, VERSION = "bt-exec policy", 1
FILE = "policy.safetensors"


def save_policy(policy: Policy, path: Path) -> None:
    write_atomic(path, _encode(policy))


def digest(policy: Policy) -> str:
    """A short text that changes with anything that it has learned."""
    return hashlib.sha256(_encode(policy)).hexdigest()[:16]


def load_policy(folder: str | os.PathLike[str]) -> Policy:
    """Read what `imitate` wrote to a folder. Bad input raises `TaskError`."""
    path = Path(folder) if Path(folder).is_file() else Path(folder, FILE)
    if not path.is_file():
        raise TaskError("there is no policy here; `bt-exec imitate` makes one", folder)
    try:
        with safetensors.safe_open(path, "numpy") as file:
            notes = _checked(json.loads((file.metadata() or {}).get("bt-exec", "null")))
            tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118 - it is not iterable
    except TaskError as error:
        raise TaskError(error.cause, path) from None
    except (safetensors.SafetensorError, OSError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise TaskError(f"the policy is damaged, or not a safetensors file ({error})", path) from None
    inputs, steps = tuple(notes["inputs"]), tuple(notes["steps"])
    wanted = shapes(len(inputs), len(steps), np.size(tensors.get("hidden_bias", ())))
    for name, shape in wanted.items():
        if name not in tensors or (tensors[name].shape, tensors[name].dtype) != (shape, np.float32):
            raise TaskError(f"the policy is damaged: it needs a float32 tensor '{name}' of shape {list(shape)}", path)
        if not np.isfinite(tensors[name]).all():
            raise TaskError(f"the policy is damaged: '{name}' holds NaN or infinity", path)
    network = Network(inputs, {name: tensors[name] for name in wanted})
    objects, goals = tuple(notes["objects"]), tuple(notes["goals"])
    return Policy(notes["domain"], objects, goals, steps, notes["longest"], network, path)


def _encode(policy: Policy) -> bytes:
    notes = {name: getattr(policy, name) for name in ("domain", "objects", "goals", "steps", "longest")}
    text = json.dumps({"format": FORMAT, "version": VERSION, **notes, "inputs": policy.network.inputs})
    return safetensors.numpy.save(dict(policy.network.tensors), {"bt-exec": text})


def _checked(notes: Any) -> dict[str, Any]:
    if type(notes) is not dict or notes.get("format") != FORMAT or type(notes.get("version")) is not int:
        raise TaskError("this is not a policy; `bt-exec imitate` makes one")
    if notes["version"] > VERSION:
        raise TaskError(f"a policy of version {notes['version']} needs a newer bt-exec; this one reads {VERSION}")
    kinds = {"domain": str, "longest": int} | dict.fromkeys(("objects", "goals", "steps", "inputs"), list)
    for name, kind in kinds.items():
        if type(notes.get(name)) is not kind or (kind is list and any(type(each) is not str for each in notes[name])):
            raise TaskError(f"the policy is damaged: its '{name}' is missing, or of the wrong kind")
    return notes
