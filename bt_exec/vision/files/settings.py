"""A JSON or YAML file of settings, as plain values under lower-case keys."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bt_exec.planning import TaskError
from bt_exec.planning.document import Node
from bt_exec.planning.errors import Place
from bt_exec.planning.yaml.parser import parse_yaml
from bt_exec.robot.observation import Array


@dataclass(frozen=True)
class Settings:
    values: dict[str, Any]
    path: Path
    text: str

    def __contains__(self, key: str) -> bool:
        return self.values.get(key) is not None

    def first(self, *keys: str) -> str | None:
        """The first of these keys that has a value."""
        return next(filter(self.__contains__, keys), None)

    def place(self, key: str | None) -> Place:
        """The line of a key, if it is in just one place of a file with several lines."""
        pattern = re.compile(rf"""(?<![\w-]){re.escape(key or "")}\s*["']?\s*:""", re.I)
        lines = self.text.strip("\n").count("\n") and key and self.text.split("\n")
        found = [number for number, line in enumerate(lines or (), 1) if pattern.search(line)]
        return Place(str(self.path), found[0] if len(found) == 1 else None)

    def number(self, key: str, positive: bool = True) -> float:
        value = self.values[key]
        if type(value) not in (int, float) or not (1e-9 if positive else -1e9) < value < 1e9:
            kind = "a positive number" if positive else "a number"
            raise self.place(key).error(f"{key} must be {kind}, not {json.dumps(value):.40}")
        return float(value)

    def numbers(self, key: str) -> Array | None:
        """A list, a list of lists, or OpenCV's rows, cols and data, as (N,) finite numbers; None for anything else."""
        value = self.values.get(key)
        value = value.get("data") if isinstance(value, dict) else value
        try:
            numbers = np.array(value, float).ravel()
        except (ValueError, TypeError, OverflowError):
            return None
        return numbers if isinstance(value, list) and (np.abs(numbers) < 1e9).all() else None


def read_settings(path: Path, holding: str = "fx, fy, cx and cy") -> Settings:
    data = path.read_bytes()
    text = re.sub("\r\n?", "\n", data.decode(json.detect_encoding(data), "replace"))
    if not text.strip():
        raise TaskError("the file is empty", path)
    is_json = path.suffix.lower() == ".json" and not re.match(r"\s*(\w+:|---|%YAML)", text)
    values = _from_json(text, path) if is_json else _plain(parse_yaml(_first_message(text), str(path)))
    if not isinstance(values, dict):
        raise TaskError(f"expected an object with {holding}", path)
    return Settings(values, path, text)


def _from_json(text: str, path: Path) -> Any:
    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        for key, value in pairs:
            if entries.setdefault(key.strip().lower(), value) is not value:
                raise TaskError(f"the key {key!r} is there twice", path)
        return entries

    try:
        return json.loads(text, object_pairs_hook=mapping)
    except json.JSONDecodeError as error:
        raise TaskError(f"not valid JSON, or truncated: {error.msg}", path, error.lineno) from None
    except TaskError:
        raise
    except (ValueError, RecursionError):
        raise TaskError("not a camera's settings", path) from None


def _first_message(text: str) -> str:
    """`topic echo` ends each message with `---`. Later messages are blanked, but keys that were added after them stay.

    OpenCV writes a header and a tag that are not standard YAML.
    """
    text = re.sub(r"\A%YAML.*", "", text).replace("!!opencv-matrix", "")
    parts: list[str] = []
    first: list[str] = []  # the keys of the first message
    for part in re.split(r"^---[ \t]*$", text, flags=re.M):
        keys = re.findall(r"^\w+:", part, re.M)
        parts.append("\n" * part.count("\n") if keys and keys[0] in first else part)
        first = first or keys
    return "".join(parts)


def _plain(node: Node) -> Any:
    if isinstance(node.value, dict):
        return {key.strip(): _plain(value) for key, (_, value) in node.value.items()}
    if isinstance(node.value, tuple):
        return [_plain(item) for item in node.value]
    try:
        return None if node.is_empty else float(node.value)
    except ValueError:
        return node.value
