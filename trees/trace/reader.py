"""Reading a trace, as far as it was written."""

from __future__ import annotations

import codecs
import io
import json
import os
import re
from collections.abc import Iterator
from typing import Any

from bt_exec.planning import TaskError
from bt_exec.trees.trace.records import FORMAT, VERSION, Record, fault_in

LONGEST_LINE = 64_000_000

_NOT_A_TRACE = "this is not a trace: record one with `bt-exec run TASK --trace FILE`"
_NOT_TEXT = "this is not text in UTF-8 or UTF-16"
_UNDECODED = re.compile("[\udc80-\udcff]")
_PADDING = " \t\r\n\x00\x1a\ufeff"  # a crash can leave zeros where the last lines were to go
_decode = json.JSONDecoder().raw_decode


def read_trace(path: str | os.PathLike[str]) -> list[Record]:
    """The records of a trace, up to its last whole line. Raises `TaskError` for a file that is not a sound trace."""
    return [record for _, record in numbered_records(path)]


def numbered_records(path: str | os.PathLike[str]) -> list[tuple[int, Record]]:
    """The same, each with its line."""
    records: list[tuple[int, Record]] = []
    for number, line in _lines(path):
        try:
            record = _parse(line.strip(_PADDING))
        except (ValueError, RecursionError):
            if records and not line.endswith("\n"):
                break
            raise TaskError("this line is not JSON" if records else _NOT_A_TRACE, path, number) from None
        fault = fault_in(record) if records else _fault_in_header(record)
        if not fault and records and record["type"] == "start":
            fault = "a second run starts here: a trace holds one"
        if fault:
            raise TaskError(fault, path, number)
        records.append((number, record))
    if not records:
        raise TaskError("the trace is empty", path)
    return records


def _parse(text: str) -> Any:
    """`json.loads`, without the searches for white space that take a third of its time on a short line."""
    value, end = _decode(text)
    if end < len(text):
        raise ValueError("there is more after the record")
    return value


def _fault_in_header(record: Any) -> str | None:
    if type(record) is not dict or record.get("format") != FORMAT:
        return _NOT_A_TRACE
    version = record.get("version")
    if type(version) is not int or version < 1:
        return "the trace's version is damaged"
    if version > VERSION:
        return f"this trace has version {version}, and this bt-exec reads up to version {VERSION}: upgrade bt-exec"
    return fault_in(record)


def _lines(path: str | os.PathLike[str]) -> Iterator[tuple[int, str]]:
    """The numbered lines that are not blank."""
    try:
        with open(path, "rb") as raw, io.TextIOWrapper(raw, _encoding(raw.peek(4)), "surrogateescape") as file:
            for number, line in enumerate(iter(lambda: file.readline(LONGEST_LINE), ""), start=1):
                if len(line) == LONGEST_LINE:
                    raise TaskError(f"this line is longer than the limit of {LONGEST_LINE // 10**6} MB", path, number)
                if not line.isascii() and line.endswith("\n") and _UNDECODED.search(line):
                    raise TaskError(_NOT_TEXT, path, number)
                if line.strip(_PADDING):
                    yield number, line
    except UnicodeError:
        raise TaskError(_NOT_TEXT, path) from None
    except OSError as error:
        raise TaskError(f"cannot read the trace: {error.strerror}", path) from None


def _encoding(head: bytes) -> str:
    """Traces are written in ASCII, but PowerShell and some editors save them again in UTF-16."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    return {b"{\x00": "utf-16-le", b"\x00{": "utf-16-be"}.get(head[:2], "utf-8")
