"""Simulated worlds. The `simulator:` key names a folder here; a task without one runs in the symbolic world."""

from __future__ import annotations

import importlib
from pathlib import Path
from types import ModuleType

from bt_exec.planning import Atom, Task, TaskError
from bt_exec.sims.world import Setup, World

__all__ = ["Setup", "World", "open_world", "start_state"]


def open_world(task: Task, seed: int, setup: Setup) -> World:
    """The world of one episode. Close it when done."""
    if task.simulator is None:
        module = "timed" if setup.parallel else "symbolic"
        return importlib.import_module(f"bt_exec.sims.{module}").open_world(task, seed, setup)
    return _simulator(task, "world").open_world(task, seed, setup)


def start_state(task: Task, seed: int, arm: str | Path | None = None) -> frozenset[Atom]:
    """The atoms that are true when the episode begins. It checks the scene too, and loads no simulator."""
    if task.simulator is None:
        return frozenset(task.init)
    return _simulator(task, "scene").start_state(task, seed, arm)


def scene_files(task: Task, arm: str | Path | None = None) -> list[tuple[str, Path]]:
    """Those that a task's scene names, such as meshes: each as it is written, and where it is."""
    named = getattr(_simulator(task, "scene"), "files", None) if task.simulator else None
    return named(task, arm) if named else []


def _simulator(task: Task, part: str) -> ModuleType:
    known = sorted(path.parent.name for path in Path(__file__).parent.glob("*/scene.py"))
    name = str(task.simulator).lower()
    if name not in known:
        cause = f"unknown simulator {task.simulator!r}: the simulators are {', '.join(known)}"
        raise task.extras["simulator"].error(cause) if "simulator" in task.extras else TaskError(cause)
    return importlib.import_module(f"bt_exec.sims.{name}.{part}")
