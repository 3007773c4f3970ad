"""Compiling the inner loops with numba, whose cache saves time but must never cost a run."""

from __future__ import annotations

import functools
import gc
import logging
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(
    *, fastmath: bool = False, unchecked: bool = False, inline: bool = False, bare: bool = False
) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit`, cached if there is a folder for that: `NUMBA_CACHE_DIR`, the installation, or the home.

    An `unchecked` function divides by zero as numpy does. Since it then cannot raise, its loops are much quicker.
    A `bare` one is unchecked, and also makes no array, but fills those that it is given. It compiles in half the time.
    """
    options: dict[str, Any] = {"fastmath": fastmath, "error_model": "numpy" if unchecked or bare else "python"}
    options |= {"inline": "always" if inline else "never", "_nrt": not bare, "no_cfunc_wrapper": True}

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # A shared temporary folder will not do instead: the cache holds code.
            _warn()
            return numba.njit(**options)(function)

    return decorate


def part(function: Function) -> Function:
    """Compiled into each compiled function that calls it, unchecked. Anywhere else it is plain Python."""
    return register_jitable(error_model="numpy", forceinline=True)(function)


class _Compiling(event.Listener):  # type: ignore[misc]
    """Says once why the wait, and meanwhile holds the collector, which would spend a tenth of it to no end."""

    depth, collecting, said = 0, False, False

    def on_start(self, started: Any) -> None:
        if not self.depth and started.data["dispatcher"].py_func.__module__.startswith("bt_exec."):
            if not self.said:
                logging.getLogger("bt_exec.news").info("Compiling the inner loops: some seconds, the first time only.")
            self.collecting, self.said = gc.isenabled(), True
            gc.disable()
        self.depth += 1

    def on_end(self, ended: Any) -> None:
        self.depth -= 1
        if not self.depth and self.collecting:
            self.collecting = False
            gc.enable()


event.register("numba:compile", _Compiling())


@functools.cache
def _warn() -> None:
    logging.getLogger("bt_exec").warning(
        "neither the installation nor the home is writable, so each start spends some seconds compiling; "
        "to save them, set NUMBA_CACHE_DIR to a folder that is"
    )
