"""Reading a text file in whichever encoding an editor saved it."""

from __future__ import annotations

import codecs
import os
import re
from pathlib import Path

from bt_exec.planning import limits
from bt_exec.planning.errors import NOWHERE, Place, TaskError, did_you_mean

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_ASCII = re.compile(r"^[^;#\n]*[^\x00-\x7f]", re.MULTILINE)
_ESCAPES = re.compile(r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b\n]*|[ -/]*[0-~]|$)|\x1b\[[0-?]*$|[\x07\x08\x0e\x0f]")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]")


def read_text(
    path: Path, named_at: Place = NOWHERE, warnings: list[str] | None = None, *, terminal: bool = False
) -> str:
    """A file's text with `\\n` line ends. `named_at` is blamed if the file cannot be opened.

    With `terminal`, it may be a program's saved output, whose colours and cursor movements are left out.
    """
    try:
        if path.exists() and not (path.is_file() or (path.is_fifo() and named_at == NOWHERE)):
            raise named_at.error(f"{path} is {'a folder, not' if path.is_dir() else 'not'} a file")
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        raise named_at.error(f"no such file: {path}{did_you_mean(path.name, _siblings(path))}") from None
    except TaskError:
        raise
    except (OSError, ValueError) as error:
        raise named_at.error(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > limits.FILE_BYTES:
        raise TaskError(f"the file is larger than the limit of {limits.FILE_BYTES // 10**6} MB", path)
    return _decode(data, str(path), [] if warnings is None else warnings, terminal)


def _decode(data: bytes, file: str, warnings: list[str], terminal: bool) -> str:
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            continue
        text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")
        text = text.replace("\xa0", " ").replace("\f", " ").replace("\v", " ")
        text = _ESCAPES.sub("", text) if terminal else text
        if control := _CONTROL.search(text):
            line = text.count("\n", 0, control.start()) + 1
            raise TaskError(f"this is not a text file: it holds the control character {control[0]!r}", file, line)
        if encoding == "cp1252" and (guessed := _NOT_ASCII.search(text)):
            place = Place(file, text.count("\n", 0, guessed.start()) + 1)
            warnings.append(place.say("this is not UTF-8, so it is read as Windows-1252; check the accented names"))
        return text
    raise TaskError("this line is not valid in the encoding of the rest of the file; save it as UTF-8", file, line)


def _encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    head = data[:200]
    if head.count(0) > len(head) // 4:
        return ("utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le",)
    # Accents that are valid UTF-8 mean a damaged UTF-8 file, which Windows-1252 would silently garble.
    damaged = any(letter.isalpha() and not letter.isascii() for letter in set(data.decode("utf-8", "ignore")))
    return ("utf-8",) if damaged else ("utf-8", "cp1252")


def _siblings(path: Path) -> list[str]:
    try:
        return [name for name in os.listdir(path.parent) if name.lower().endswith((".yaml", ".yml", ".pddl", ".plan"))]
    except OSError:
        return []
