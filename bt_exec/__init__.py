"""State a goal. bt-exec perceives the scene, plans, compiles the plan into a py_trees tree, and ticks it."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bt_exec.adapters import BlockingSkill, FutureSkill
    from bt_exec.executor import Executor
    from bt_exec.planning import Atom, Task, TaskError, load_task
    from bt_exec.runtime.predicates import Batched, Debounced
    from bt_exec.runtime.result import Result, RunFailed
    from bt_exec.runtime.skill import Choice, PerAttempt, Skill, SkillFailed

__all__ = [
    "Atom",
    "Batched",
    "BlockingSkill",
    "Choice",
    "Debounced",
    "Executor",
    "FutureSkill",
    "PerAttempt",
    "Result",
    "RunFailed",
    "Skill",
    "SkillFailed",
    "Task",
    "TaskError",
    "load_task",
]

# Each name is imported when first used, so that a command that only plans does not wait for py_trees.
_HOMES = {
    "adapters": ("BlockingSkill", "FutureSkill"),
    "executor": ("Executor",),
    "runtime.predicates": ("Batched", "Debounced"),
    "runtime.result": ("Result", "RunFailed"),
    "runtime.skill": ("Choice", "PerAttempt", "Skill", "SkillFailed"),
    "planning": ("Atom", "Task", "TaskError", "load_task"),
}


def __dir__() -> list[str]:
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})


def _load(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


if not TYPE_CHECKING:  # or a type checker would accept any misspelt name
    __getattr__ = _load
