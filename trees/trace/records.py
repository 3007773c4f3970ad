"""The format of a trace: each type of record, and what its fields may hold."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Any

FORMAT = "bt-exec trace"
VERSION = 3  # the newest that can be read
FIRST_VERSION = 1

Record = dict[str, Any]
"""One line of a trace. Every record has a `type`, and a time `t` in seconds since the run began."""

Check = Callable[[Any], bool]

_LARGEST = 10**15  # JavaScript counts exactly up to here
_DEEPEST_TREE = 64
_BASE64 = re.compile(r"[A-Za-z0-9+/]*={0,2}")


def _text(value: Any) -> bool:
    return type(value) is str


def _flag(value: Any) -> bool:
    return type(value) is bool


def _count(value: Any) -> bool:
    return type(value) is int and 0 <= value < _LARGEST


def _number(value: Any) -> bool:
    return (type(value) is float or type(value) is int) and -_LARGEST < value < _LARGEST


def _probability(value: Any) -> bool:
    return (type(value) is float or type(value) is int) and 0 <= value <= 1


def _side(value: Any) -> bool:
    return _count(value) and 0 < value <= 4096


def _one_of(*words: str) -> Check:
    return lambda value: value in words


def _maybe(check: Check) -> Check:
    return lambda value: value is None or check(value)


def _list_of(check: Check) -> Check:
    return lambda value: type(value) is list and all(map(check, value))


def _map_to(check: Check) -> Check:
    return lambda value: type(value) is dict and (not value or all(map(check, value.values())))


def _shaped(required: Mapping[str, Check], **optional: Check) -> Check:
    checks = {**required, **optional}
    return lambda value: (
        type(value) is dict
        and required.keys() <= value.keys() <= checks.keys()
        and all(checks[name](field) for name, field in value.items())
    )


def _numbers(count: int) -> Check:
    return lambda value: type(value) is list and len(value) == count and all(map(_number, value))


def _belief(value: Any) -> bool:
    return type(value) is list and len(value) == 2 and _probability(value[0]) and value[1] in _SIGHTS


_SIGHTS = ("seen", "unseen", "stale")
_texts = _list_of(_text)
_cause = _maybe(_shaped({"condition": _text, "atom": _maybe(_text), "probability": _maybe(_probability)}))
_kind = _one_of("decorator", "selector", "sequence", "parallel", "condition", "action")
_node = _shaped(
    {"id": _count, "parent": _maybe(_count), "kind": _kind, "model": _text, "name": _text},
    step=_count,
    limit=lambda value: type(value) is int and value >= 0,  # sys.maxsize is a way to say "no limit"
    atoms=_texts,
    details=_texts,
)


def _tree(nodes: Any) -> bool:
    """One root first, and every other node after its parent."""
    if not nodes or not _list_of(_node)(nodes):
        return False
    depths: dict[int | None, int] = {None: 0}
    for place, node in enumerate(nodes):
        if node["id"] in depths or node["parent"] not in depths or (node["parent"] is None) != (place == 0):
            return False
        depths[node["id"]] = depths[node["parent"]] + 1
    return max(depths.values()) <= _DEEPEST_TREE and all(node.get("step", 0) < len(nodes) for node in nodes)


_ATTEMPT = {"index": _count, "step": _text, "attempt": _count, "why": _text, "cause": _cause}

FIELDS: Mapping[str, Mapping[str, Check]] = {
    "start": {
        "format": _one_of(FORMAT),
        "version": _count,
        "task": _text,
        "goal": _texts,
        "settings": _map_to(_text),
    },
    "tree": {"nodes": _tree},
    "plan": {"replans": _count, "steps": _texts, "why": _text, "cause": _cause},
    "no_plan": {"replans": _count, "why": _text, "reason": _text},
    "attempt_started": {**_ATTEMPT, "args": _texts},
    "attempt_ended": {**_ATTEMPT, "detail": _text},
    "look_started": {"unseen": _texts},
    "look_ended": {"why": _text, "detail": _text},
    "choice": {"outlines": _list_of(_list_of(_numbers(3))), "scores": _list_of(_probability), "chosen": _maybe(_count)},
    "paused": {},
    "resumed": {},
    "goal": {"goal": _texts},
    "disturbance": {"text": _text},
    "frame": {
        "width": _side,
        "height": _side,
        "jpeg": lambda value: _text(value) and _BASE64.fullmatch(value) is not None,
        "masks": _map_to(_list_of(_count)),
    },
    "tick": {
        "tick": _count,
        "nodes": _map_to(_one_of("running", "success", "failure", "halted", "idle")),
        "atoms": _map_to(_belief),
        "truth": _map_to(_flag),
    },
    "finished": {
        "success": _flag,
        "reason": _text,
        "retries": _count,
        "replans": _count,
        "unconfirmed": _texts,
        "cause": _cause,
    },
    "judged": {"success": _flag},
}
_OPTIONAL: Mapping[str, Mapping[str, Check]] = {"frame": {"projection": _numbers(12)}, "choice": {"step": _text}}


def version_of(record: Record) -> int:
    """A trace has the lowest version that holds its records, so that older releases open it."""
    if record["type"] == "tree" and any(node["kind"] == "parallel" for node in record["nodes"]):
        return 3
    return 2 if record["type"] == "choice" else FIRST_VERSION


def fault_in(record: Any) -> str | None:
    """What keeps a JSON value from being a record, in words."""
    if type(record) is not dict or not _text(record.get("type")):
        return "this line is not a record: it has no 'type'"
    kind = record["type"]
    if kind not in FIELDS:
        return f"unknown type of record '{kind}'"
    if not _number(record.get("t")):
        return f"the '{kind}' record needs a number for its time 't'"
    fields = FIELDS[kind]
    if kind in _OPTIONAL:
        fields = {**fields, **{name: check for name, check in _OPTIONAL[kind].items() if name in record}}
    for name, check in fields.items():
        if name not in record:
            return f"the '{kind}' record has no '{name}'"
        if not check(record[name]):
            return f"the '{name}' of the '{kind}' record is damaged"
    if len(record) > len(fields) + 2:
        return f"the '{kind}' record has an unknown key '{min(record.keys() - fields.keys() - {'type', 't'})}'"
    return _fault_in_choice(record) if kind == "choice" else None


def _fault_in_choice(record: Record) -> str | None:
    if len(record["scores"]) != len(record["outlines"]):
        return "the 'choice' record needs as many 'scores' as 'outlines'"
    if record["chosen"] is not None and record["chosen"] >= len(record["outlines"]):
        return "the 'chosen' of the 'choice' record is not one of its 'outlines'"
    return None
