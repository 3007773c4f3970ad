"""What the reply to a call says of the work, by the customs of ROS, MoveIt, HTTP and subprocesses."""

from __future__ import annotations

import re
import reprlib
from collections.abc import Iterator, Mapping, Sized
from datetime import timedelta
from enum import Enum, IntEnum
from numbers import Integral, Number
from typing import Any


class Says(IntEnum):
    """Where two parts of a reply differ, the later of these wins."""

    NOTHING = 0
    SUCCESS = 1
    FAILURE = 2
    UNDER_WAY = 3


Reading = tuple[Says, str]

_WORDS = {
    Says.FAILURE: "abort|aborted|cancell?ed|denied|error|fail|failed|failure|fault|invalid|lost|preempted|recalled"
    "|refused|rejected|timed_?out|timeout|unavailable|unknown|unsuccessful|not?_(ok|succe[a-z]*)",
    Says.UNDER_WAY: "accepted|active|busy|cancell?ing|executing|in_progress|moving|pending|preempting|queued|recalling"
    "|running",
    Says.SUCCESS: "success|successful|succeeded",
}
# No failure, but no proof that the work was done either.
_FINE = "^(status_)?ok$|^none$|error_none|(no|without)_(error|fault)s?"
_LONGEST_NAME = 200
_GOAL_STATUSES = ("unknown", "accepted", "executing", "canceling", "succeeded", "canceled", "aborted")  # of ROS 2


def read_reply(reply: Any) -> Reading:
    """What it says, and the words for that. None and ordinary values say nothing."""
    readings, result = list(_readings(reply)), _field(reply, "result")
    if any(says for says, _ in readings):
        # The result of an action is its own affair, such as False for "is the door open?", but for these.
        readings += [*_flags(result), *_codes(result)]
    else:
        readings += _readings(result)
    says, words = max(readings, key=lambda reading: reading[0], default=(Says.NOTHING, ""))
    messages = (_field(each, name) for each in (reply, result) for name in ("message", "error_string", "error_msg"))
    return says, next((f"{words}: {each}" for each in messages if isinstance(each, str) and each), words)


def _readings(reply: Any) -> Iterator[Reading]:
    gave = f"the call returned {reprlib.repr(reply)}"
    if isinstance(reply, BaseException) or _as_bool(reply[0] if type(reply) is tuple and reply else reply) is False:
        yield Says.FAILURE, gave
    elif isinstance(reply, Enum):
        yield _member(reply), f"the call returned {type(reply).__name__}.{reply.name}"
    elif isinstance(reply, str):
        yield _meaning(reply, alone=True), gave
    elif reply is not None and not isinstance(reply, Number | timedelta):  # Many services return 0 for success.
        if _is_falsy(reply):
            yield Says.FAILURE, f"{gave}, which is false"
        fields = [*_flags(reply), *_statuses(reply), *_codes(reply)]
        if _flag(reply, "accepted") is False:
            yield Says.FAILURE, "the goal was rejected"
        elif _flag(reply, "accepted") and not any(says for says, _ in fields):
            yield Says.UNDER_WAY, "the goal was accepted"
        yield from fields


def _flags(reply: Any) -> Iterator[Reading]:
    for name in ("success", "succeeded", "successful", "ok"):
        if (flag := _flag(reply, name)) is False:
            yield Says.FAILURE, f"the reply has {name}=False"
        elif flag and name != "ok":
            yield Says.SUCCESS, ""
    if _is_error(error := _field(reply, "error")):
        yield Says.FAILURE, f"the reply has the error {reprlib.repr(error)}"


def _is_error(error: Any) -> bool:
    """A float of that name is a distance."""
    if _is_code(code := _field(error, "code")):
        return bool(code)
    if isinstance(error, str):
        return bool(error) and not _is_fine(error)
    return isinstance(error, int | BaseException | dict) and bool(error)


def _statuses(reply: Any) -> Iterator[Reading]:
    for name in ("status", "status_code"):
        holder, status = reply, _field(reply, name)
        if _is_code(_field(status, "status")):  # a ROS 1 result holds a GoalStatus
            holder, status = status, _field(status, "status")
        if _as_bool(status) is False:
            yield Says.FAILURE, f"the reply has {name}=False"
        elif isinstance(status, str) and not isinstance(status, Enum):
            yield _meaning(status), f"the reply has the status {reprlib.repr(status)}"
        elif _is_code(status) and 200 <= status < 600:  # HTTP's
            says = Says.UNDER_WAY if status == 202 else Says.NOTHING if status < 400 else Says.FAILURE
            yield says, f"the reply has the status {int(status)}"
        elif isinstance(status, Enum):
            yield _member(status), f"the reply has the status {status.name}"
        elif _is_code(status) and (word := _name_of(status, holder)):
            yield _meaning(word), f"the reply has the status {status} ({word.lower()})"


def _name_of(status: int, holder: Any) -> str | None:
    """ROS 1 and 2 number their goal statuses differently, so a message's own constants come first."""
    constants = {
        name: _field(holder, name) for name in dir(holder) if name.isupper() and (_meaning(name) or _is_good(name))
    }
    if any(map(_is_good, constants)):
        return next((name for name, value in constants.items() if value == status), "failure")
    if status < 0:
        return "error"
    if (_flag(holder, "success") or isinstance(holder, Mapping)) and status < _GOAL_STATUSES.index("succeeded"):
        return None
    # 0 is most services' word for success, but beside a result it is ROS 2's for a goal that the server never had.
    if status == 0 and _field(holder, "result") is None:
        return None
    return _GOAL_STATUSES[status] if status < len(_GOAL_STATUSES) else None


def _codes(reply: Any) -> Iterator[Reading]:
    """An exit status or an error code, which is 0 for success unless its message says otherwise."""
    good = _field(reply, "SUCCESS")
    codes = [(name, _field(reply, name), good if _is_code(good) else 0) for name in ("returncode", "error_code")]
    codes.append(("error_code", _field(_field(reply, "error_code"), "val"), 1))  # MoveIt's
    if _is_code(good):
        codes.append(("val", _field(reply, "val"), good))
    for name, code, success in codes:
        if isinstance(code, Enum) and _member(code):
            yield _member(code), f"the reply has {name}={code.name}"
        elif (_is_code(code) and code != success) or (type(code) is str and code.strip("0") and not _is_fine(code)):
            yield Says.FAILURE, f"the reply has {name}={code}"


def _member(member: Enum) -> Says:
    """Where one member means that all is well, the likes of NO_IK_SOLUTION do not."""
    good = [name for name in type(member).__members__ if _is_good(name)]
    return _meaning(str(member.name)) or (Says.FAILURE if good and member.name not in good else Says.NOTHING)


def _is_good(name: str) -> bool:
    return _is_fine(name) and name.lower() != "none"


def _is_fine(name: str) -> bool:
    return _meaning(name) is Says.SUCCESS or (not _meaning(name) and re.search(_FINE, _snake(name)) is not None)


def _meaning(name: str, *, alone: bool = False) -> Says:
    """Of "aborted" or "error: why" or, unless it must stand `alone`, a name such as STATUS_ABORTED."""
    name = re.sub(_FINE, "", _snake(name.partition(":")[0]))
    pattern = "{}" if alone else "(.*_)?({})(_.*)?"
    return next((says for says, words in _WORDS.items() if re.fullmatch(pattern.format(words), name)), Says.NOTHING)


def _snake(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[\s-]+", "_", name.strip()[:_LONGEST_NAME]).lower()


def _field(reply: Any, name: str) -> Any:
    try:
        return reply.get(name) if isinstance(reply, Mapping) else getattr(reply, name, None)
    except Exception:  # from a __getattr__ or a property of the user's
        return None


def _flag(reply: Any, name: str) -> bool | None:
    value = _field(reply, name)
    return bool(value) if _is_code(value) else _as_bool(value)


def _is_code(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _is_falsy(value: Any) -> bool:
    """By a truth of its own, which is not that of being empty or zero."""
    try:
        return not isinstance(value, Sized) and _field(value, "dtype") is None and not value
    except Exception:
        return False


def _as_bool(value: Any) -> bool | None:
    """Python's, numpy's or torch's. None for anything else."""
    value = value.item() if _field(value, "dtype") is not None and _field(value, "ndim") == 0 else value
    return value if isinstance(value, bool) else None
