"""Compiling the inner loops with numba, whose cache saves time but must never cost a run."""

from __future__ import annotations

import functools
import logging
from collections.abc import Callable
from typing import Any

import numba


def compiled(
    *, fastmath: bool = False, unchecked: bool = False, inline: bool = False
) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit`, cached if there is a folder for that: `NUMBA_CACHE_DIR`, the installation, or the home.

    An `unchecked` function divides by zero as numpy does. Since it then cannot raise, its loops are much quicker.
    """
    options: dict[str, Any] = {"fastmath": fastmath, "error_model": "numpy" if unchecked else "python"}
    options["inline"] = "always" if inline else "never"

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # A shared temporary folder will not do instead: the cache holds code.
            _warn()
            return numba.njit(**options)(function)

    return decorate


@functools.cache
def _warn() -> None:
    logging.getLogger("bt_exec").warning(
        "neither the installation nor the home is writable, so each start spends some seconds compiling; "
        "to save them, set NUMBA_CACHE_DIR to a folder that is"
    )
