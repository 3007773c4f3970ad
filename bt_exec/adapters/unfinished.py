"""What a call may return in place of doing its work: a coroutine, a future, a thread, a process, or the like."""

from __future__ import annotations

import functools
import inspect
import itertools
import reprlib
from types import SimpleNamespace
from typing import Any

from bt_exec.adapters.replies import Says, read_reply
from bt_exec.runtime.skill import Unfinished, refuse_lazy

_HANDLES = (
    ("wait",),
    ("wait_for_result",),
    ("wait_until_finished",),
    ("__await__",),
    ("done", "result"),
    ("join", "is_alive"),
)
_MOST_MEMBERS = 32  # of a collection that are looked at: a longer one is data


def has_methods(value: object, *names: str) -> bool:
    """A mock or a remote proxy answers to any name, so only what it really has counts."""
    return all(inspect.getattr_static(value, name, None) and callable(getattr(value, name)) for name in names)


def is_future(value: object) -> bool:
    return has_methods(value, "done", "result", "cancel", "cancelled")


def is_handle(value: object) -> bool:
    """Whether it is something to wait on."""
    return any(has_methods(value, *names) for names in _HANDLES)


def outcome_of(value: Any, depth: int = 2) -> Any:
    """The value itself or, for a handle that has ended, what it ended with. Raises `Unfinished` if it may not have.

    Of a collection, it is the first exception in it, or the first failure of a handle in it.
    """
    if isinstance(value, list | tuple | set | frozenset | dict):
        members = value.values() if isinstance(value, dict) else value
        for each in itertools.islice(members, _MOST_MEMBERS if depth else 0):
            if not callable(each):
                outcome = outcome_of(each, depth - 1)
                if isinstance(each, BaseException) or (outcome is not each and read_reply(outcome)[0] is Says.FAILURE):
                    return outcome
        return value
    refuse_lazy(value, "its call")
    if inspect.isroutine(value) or isinstance(value, functools.partial):
        raise Unfinished(f"its call gave the function {getattr(value, '__name__', value)} without calling it")
    if not is_handle(value):
        return value
    if has_methods(value, "done", "result") and value.done():
        return outcome_of(value.result())
    if has_methods(value, "ready", "get") and value.ready():
        return outcome_of(value.get())
    if has_methods(value, "poll", "terminate") and value.poll() is not None:
        return value
    if has_methods(value, "join", "is_alive") and getattr(value, "ident", None) and not value.is_alive():
        return SimpleNamespace(returncode=getattr(value, "exitcode", 0))
    if has_methods(value, "is_set") and value.is_set():
        return None
    raise Unfinished(
        f"its call gave {reprlib.repr(value)}, whose work may not be over: wait for it, and return its result"
    )
