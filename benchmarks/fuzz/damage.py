"""One random change to a file, of a kind that suits its format."""

from __future__ import annotations

import io
import json
import re
import struct
from random import Random

import numpy as np

from tests.viewer.mutations import changed, mutate

_ODDITIES = [
    *"()[]{},:;-_?=<>*/+&!#|'\"\\\n\t\0",
    *("", "()", "not", "not ", "and", "or", "either", "forall", "when", "at start", "object", "?duration", "#t"),
    *("écrou", "齿轮", "İ", "\u2028", "\\ud800", "&a ", "*a", "<<", "---", "!!python/name:os", "null", "~", "true"),
]
_NUMBERS = ("0", "-1", "1e999", "nan", "007", "1e-9", "1e9", "1e300", "0.5", "90", "9" * 30)
_TOKEN, _WORD, _LINE = re.compile(r"[\w?-]+|\s+|."), re.compile(r"[\w?-]+"), re.compile(r".*\n")
_GROUP = re.compile(r"\w*\((?:[^()]|\([^()]*\))*\)|\[[^][]*\]|\{[^{}]*\}|<[^<>]*/>")
_NUMBER = re.compile(r"-?\b\d+(?:\.\d+)?\b")
_TEXTS = (".yaml", ".pddl", ".plan", ".urdf", ".obj", ".txt")


def damage(suffix: str, data: bytes, random: Random) -> bytes:
    if random.random() < 0.02:
        return data[: random.randrange(len(data) + 1)]
    try:
        if suffix in _TEXTS or (suffix == ".json" and random.random() < 0.5):
            encoding = random.choice(["utf-8"] * 18 + ["utf-16", "cp1252"])
            return damage_text(data.decode(), random).encode(encoding, "replace")
        if suffix == ".jsonl":
            return bytes(mutate(data, random))
        if suffix in _STRUCTURED and random.random() < 0.8:
            return _STRUCTURED[suffix](data, random)
    except Exception:  # an earlier change has left nothing to parse
        pass
    return _bytes(data, random)


def damage_text(text: str, random: Random) -> str:
    """To a token, a word, a number, a bracketed group or a line."""
    pattern = random.choice([_TOKEN, _TOKEN, _WORD, _NUMBER, _GROUP, _GROUP, _LINE])
    if not (spans := list(pattern.finditer(text))):
        return text + random.choice(_ODDITIES)
    target, other, odd = random.choice(spans), random.choice(spans)[0], random.choice([*_ODDITIES, *_NUMBERS])
    changes = ["", other, other, f"{target[0]} {other}", odd, odd + target[0], f"(not {target[0]})"]
    return text[: target.start()] + random.choice(_NUMBERS if pattern is _NUMBER else changes) + text[target.end() :]


def _bytes(data: bytes, random: Random) -> bytes:
    """Headers and indices are at the ends."""
    near = random.randrange(min(len(data), 600) + 1)
    at = random.choice([near, len(data) - near, random.randrange(len(data) + 1)])
    new = random.choice([random.randbytes(random.randint(1, 4)), b"\xff" * 4, b"\0" * 4, b"\xff\xff\xff\x7f"])
    return data[:at] + new + data[at + random.choice([len(new)] * 8 + [0, 20]) :]


def _json(data: bytes, random: Random) -> bytes:
    return json.dumps(changed(json.loads(data), random)).encode()


def _arrays(data: bytes, random: Random) -> bytes:
    arrays = dict(np.load(io.BytesIO(data)))
    array = arrays.pop(name := random.choice(list(arrays)))
    odd = random.choice([np.nan, np.inf, -1, 0, 99, 1e30])
    others = [array.ravel()[:1], array[None], array.T, np.full(array.shape, odd), np.full(array.shape, "x"), odd]
    if random.random() < 0.9:
        arrays[name] = random.choice(others)
    np.savez(file := io.BytesIO(), **arrays)
    return file.getvalue()


def _tensors(data: bytes, random: Random) -> bytes:
    """To the header of a safetensors file, or to our notes in that."""
    end = 8 + struct.unpack("<Q", data[:8])[0]
    header = json.loads(data[8:end])
    notes = header["__metadata__"]
    if random.random() < 0.8:
        text = notes["bt-exec"]
        notes["bt-exec"] = random.choice([damage_text(text, random), _json(text.encode(), random).decode()])
    else:
        header = changed(header, random)
    written = json.dumps(header).encode()
    return struct.pack("<Q", len(written)) + written + data[end:]


_STRUCTURED = {".json": _json, ".npz": _arrays, ".safetensors": _tensors}
