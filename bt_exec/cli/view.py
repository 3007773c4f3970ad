"""`bt-exec view`: the replay page of a recorded run."""

from __future__ import annotations

import gc
import tempfile
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bt_exec.cli.output import printable
from bt_exec.files import write_atomic
from bt_exec.planning import TaskError
from bt_exec.trees.trace import read_trace
from bt_exec.viewer import replay_page
from bt_exec.viewer.watching import open_in_browser


def command(
    trace: Annotated[Path, Argument(metavar="TRACE", help="A file that `bt-exec run --trace` wrote.")],
    out: Annotated[
        Path | None, Option("--out", metavar="FILE.html", help="Write the page here, and do not open it.")
    ] = None,
) -> None:
    """Replay a recorded run in the browser. The page is one file, and needs no network."""
    gc.disable()  # A long trace is a million objects with no cycles, and searching them for one doubles the time.
    try:
        page = replay_page(read_trace(trace))
    finally:
        gc.enable()
    if out and out.exists() and out.samefile(trace):
        raise TaskError("the page would replace the trace: give --out another name", out)
    path = out or Path(tempfile.mkdtemp(prefix="bt-exec-")) / f"{trace.stem}.html"
    write_atomic(path, page)
    if path.is_file():
        print(printable(str(path)))
    if out is None:
        open_in_browser(path.as_uri())
