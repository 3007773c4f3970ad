"""The arm: its readings, its shape, and how to move it."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bt_exec.robot.arm_file import load_body
    from bt_exec.robot.body import Body

__all__ = ["Body", "load_body"]

# Each is imported when first used, so that a command that only plans does not wait for numba.
_HOMES = {"Body": "body", "load_body": "arm_file"}


def _load(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


if not TYPE_CHECKING:  # or a type checker would accept any misspelt name
    __getattr__ = _load
