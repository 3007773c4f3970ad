"""What every command prints, and its exit statuses. Results go to stdout, and everything else to stderr."""

from __future__ import annotations

import contextlib
import json
import logging
import os
import re
import sys
from collections.abc import Callable, Iterator
from typing import Any

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130
BROKEN_PIPE = 141

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """`text` with its control characters spelt out, so that a name from a file cannot drive the terminal."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def complain(message: str, kind: str = "error") -> None:
    """Print an error or a warning on stderr."""
    print(f"{kind}: {printable(message)}", file=sys.stderr)


@contextlib.contextmanager
def news_on_stderr() -> Iterator[None]:
    """Print why the library keeps us waiting, which it otherwise only logs."""
    news = logging.getLogger("bt_exec.news")

    def tell(record: logging.LogRecord) -> bool:
        print(record.getMessage(), file=sys.stderr, flush=True)
        return False

    news.setLevel(logging.INFO)
    news.addFilter(tell)
    try:
        yield
    finally:
        news.removeFilter(tell)


def agreed(question: str) -> bool:
    """Ask, and take anything but a yes for a no. What was typed before the question is no answer to it."""
    if sys.platform != "win32" and sys.stdin and sys.stdin.isatty():
        import termios

        termios.tcflush(sys.stdin, termios.TCIFLUSH)
    print(f"{question} [y/N] ", end="", flush=True)
    answer = sys.stdin.readline() if sys.stdin else ""
    if not (sys.stdin and sys.stdin.isatty() and answer):
        print()
    return answer.strip().lower() in ("y", "yes")


def print_json(value: Any) -> None:
    """Print the one JSON object of a command that was given `--json`."""
    print(json.dumps(value, allow_nan=False))


@contextlib.contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Keep stdout for the result, whatever a user's skills, a C library or a worker process may print."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        if os.name == "posix":
            import ctypes

            ctypes.CDLL(None).fflush(None)  # C keeps a buffer of its own, and would empty it into the result.
        os.dup2(saved, 1)
        os.close(saved)


@contextlib.contextmanager
def progress(title: str, total: int) -> Iterator[Callable[[int, str], None]]:
    """Yield `update(done, note)`, which moves a bar on a terminal, and elsewhere prints a line at every tenth."""
    if not sys.stderr.isatty():
        tenth = 0

        def log(done: int, note: str) -> None:
            nonlocal tenth
            if done * 10 // max(total, 1) > tenth:
                tenth = done * 10 // max(total, 1)
                print(printable(f"{title}: {done}/{total} {note}"), file=sys.stderr, flush=True)

        yield log
        return

    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeRemainingColumn(),
        bars.TextColumn("{task.fields[note]}", markup=False),
    )
    with bars.Progress(*columns, console=Console(stderr=True), transient=True, speed_estimate_period=600) as bar:
        row = bar.add_task(printable(title), total=total, note="")
        yield lambda done, note: bar.update(row, completed=done, note=printable(note))
