"""Writing a trace as the run goes."""

from __future__ import annotations

import contextlib
import json
import logging
import os
from pathlib import Path
from typing import TYPE_CHECKING

from bt_exec.planning import TaskError
from bt_exec.trees.trace.records import Record, version_of
from bt_exec.trees.trace.transcriber import Transcriber

if TYPE_CHECKING:
    from py_trees.behaviour import Behaviour

    from bt_exec.runtime.events import Event

encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


class TraceFile:
    """A file of records, each flushed as it comes, so that a crash loses at most one."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = Path(path)
        self.complete = True
        self._header: Record | None = None
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self._path.open("w", encoding="ascii", newline="\n", buffering=1)
        except OSError as error:
            raise TaskError(f"cannot write the trace: {error.strerror}", path) from None

    def write(self, record: Record) -> None:
        """A full disk ends the trace and not the run: the robot is worth more than its record."""
        if self._file.closed:
            return
        try:
            if record["type"] == "start":
                self._header = record
            self._raise_version(version_of(record))
            self._file.write(encode(record) + "\n")
        except OSError as error:
            self.complete = False
            self.close()
            logging.getLogger("bt_exec").warning("%s: the trace ends here: %s", self._path, error.strerror)

    def close(self) -> None:
        with contextlib.suppress(OSError):  # Whatever is left to flush has already been reported by `write`.
            self._file.close()

    def _raise_version(self, version: int) -> None:
        """The first line is written over with one as long, so that an older release asks for an upgrade.

        A pipe cannot go back, so the reader takes any record that it knows under any version.
        """
        if self._header and self._header["version"] < version and self._file.seekable():
            self._header = {**self._header, "version": version}
            self._file.seek(0)
            self._file.write(encode(self._header))
            self._file.seek(0, os.SEEK_END)


class Recorder:
    """An executor's listener that writes one run to a trace."""

    def __init__(self, path: str | os.PathLike[str], root: Behaviour) -> None:
        self._file = TraceFile(path)
        self._transcriber = Transcriber(root, self._file.write)

    def __call__(self, event: Event) -> None:
        if self._file.complete:
            self._transcriber(event)

    def close(self) -> None:
        self._file.close()
