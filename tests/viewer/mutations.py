"""Damaged traces, for the quick test of the reader and for the long one in benchmarks/."""

import json

from bt_exec import TaskError
from bt_exec.trees.trace import read_trace
from bt_exec.viewer import replay_page

_VALUES = [None, True, -1, 0, 1, 0.5, 10**30, 1e308, float("nan"), "", "x", "\ud800", "{0}", [], [[]], {}, {"a": None}]
_BYTES = [b"\n", b"\r", b"\0", b"\xff\xfe", b"\xef\xbb\xbf", b'"', b"\\", b"[" * 5000, b"9" * 5000, b"-", b"1e999"]


def mutate(data, random):
    """One to three changes: to the bytes, to the order of the lines, or to a value inside a record."""
    for _ in range(random.randint(1, 3)):
        data = random.choice([_change_bytes, _change_lines, _change_value, _change_value])(data, random) or b" "
    return data


def opens(path):
    """Whether the file makes a page. Anything but `TaskError` escapes."""
    try:
        replay_page(read_trace(path))
    except TaskError as error:
        assert str(path) in str(error)
        return False
    return True


def _change_bytes(data, random):
    at = random.choice([0, random.randrange(len(data)), random.randrange(len(data))])
    insert = random.choice([random.choice(_BYTES), random.randbytes(random.randint(0, 4))])
    return data[:at] + insert + data[at + random.choice([0, 1, 20, len(data)]) :]


def _change_lines(data, random):
    lines = data.splitlines(keepends=True)
    line = random.choice(lines)
    if random.random() < 0.7:
        lines.remove(line)
    if random.random() < 0.7:
        lines.insert(random.randint(0, len(lines)), line)
    return b"".join(lines)


def _change_value(data, random):
    lines = data.splitlines(keepends=True)
    at = random.randrange(len(lines))
    try:
        lines[at] = json.dumps(changed(json.loads(lines[at]), random)).encode() + b"\n"
    except (ValueError, RecursionError):
        return data
    return b"".join(lines)


def changed(value, random):
    """JSON, with one value somewhere in it replaced or gone."""
    if not value or not isinstance(value, (dict, list)) or random.random() < 0.1:
        return random.choice(_VALUES)
    key = random.choice(list(value)) if isinstance(value, dict) else random.randrange(len(value))
    if random.random() < 0.15:
        del value[key]
    else:
        value[key] = changed(value[key], random)
    return value
