"""Attaching the views to a run."""

from __future__ import annotations

import contextlib
import errno
import os
import sys
import time
import webbrowser
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console
from rich.text import Text

from bt_exec.files import check_writable, write_atomic
from bt_exec.planning import TaskError
from bt_exec.runtime.events import Event, TickEnded
from bt_exec.trees.export.labels import printable
from bt_exec.trees.trace import Record
from bt_exec.trees.trace.transcriber import FRAME_INTERVAL, Settings
from bt_exec.trees.trace.writer import TraceFile
from bt_exec.viewer.hub import Hub
from bt_exec.viewer.page import replay_page
from bt_exec.viewer.summary import summarise
from bt_exec.viewer.terminal import TerminalView

if TYPE_CHECKING:
    from bt_exec import Executor
    from bt_exec.sims import World
    from bt_exec.viewer.video import Film

File = str | os.PathLike[str]

_SMOOTH_INTERVAL = 0.19  # seconds between camera frames, when they are sure to be watched


@dataclass(frozen=True)
class Watching:
    conclude: Callable[[bool], None]
    """Takes whether the goal really holds, as judged on the simulated world."""
    url: str | None
    """The address of the live page, if there is one."""


@contextlib.contextmanager
def watch(
    executor: Executor,
    world: World | None = None,
    *,
    settings: Settings | None = None,
    trace: File | None = None,
    report: File | None = None,
    video: File | None = None,
    live: bool = False,
    terminal: bool = True,
) -> Iterator[Watching]:
    """Show and record the executor's next run. The files are written on leaving, however the run ended.

    `world` adds the truth and the disturbances, and `settings` are shown on the page.
    With `terminal=False`, nothing goes to stdout.
    """
    check_files(trace=trace, report=report, video=video)
    console = _Console(stderr=not terminal, highlight=False, soft_wrap=True)
    frame_interval = _SMOOTH_INTERVAL if report or video or live else FRAME_INTERVAL if trace else None
    hub = Hub(executor.root, world, settings, frame_interval)
    film = _film(Path(video), world) if video else None
    # Everything is undone in reverse: the terminal view ends first, and the live page last.
    with contextlib.ExitStack() as stack:
        url = stack.enter_context(_serving(hub, console, paced=world is not None)) if live else None
        if video and film:
            hub.listeners.append(film.shoot)
            stack.enter_context(_saving(hub, console, "Video", video, film.render))
        if report:
            stack.enter_context(_saving(hub, console, "Replay", report, replay_page))
        if trace:
            stack.enter_context(_tracing(hub, console, trace))
        if terminal:
            stack.enter_context(_showing(hub, console))
        if url or trace or report or video or terminal:
            executor.listen(hub)
        stack.callback(hub.listeners.clear)
        yield Watching(hub.conclude, url)


def open_in_browser(url: str) -> None:
    """Only for a person at a desktop: over ssh, Python would start a text browser on top of the run."""
    desktop = sys.platform in ("darwin", "win32") or "DISPLAY" in os.environ or "WAYLAND_DISPLAY" in os.environ
    if desktop and sys.stderr.isatty():
        webbrowser.open(url)


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """rich would exit, with a skill running or files unwritten."""
        raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE))


@contextlib.contextmanager
def _tracing(hub: Hub, console: Console, path: File) -> Iterator[None]:
    file = TraceFile(path)
    hub.keepers.append(file.write)
    try:
        yield
    finally:
        file.close()
        _announce(console, "Trace" if file.complete else "Trace, cut off", path)


@contextlib.contextmanager
def _saving(
    hub: Hub, console: Console, what: str, path: File, render: Callable[[list[Record]], str | bytes]
) -> Iterator[None]:
    records: list[Record] = []
    hub.keepers.append(records.append)
    try:
        yield
    finally:
        if records:
            write_atomic(path, render(records))
            _announce(console, what, path)


@contextlib.contextmanager
def _showing(hub: Hub, console: Console) -> Iterator[None]:
    view = TerminalView(console)
    hub.views.append(view.add)
    try:
        yield
    finally:
        progress = view.close()
        if hub.started:
            console.print(Text("\n") + summarise(progress, hub.judged))


@contextlib.contextmanager
def _serving(hub: Hub, console: Console, paced: bool) -> Iterator[str]:
    from bt_exec.viewer.live import LiveServer

    with contextlib.closing(LiveServer()) as server:
        hub.views.append(server.add)
        if paced:
            hub.listeners.append(_Pace())
        _announce(console, "Live", server.url)
        open_in_browser(server.url)
        yield server.url
        server.end()
        if sys.stdin and sys.stdin.isatty() and console.is_terminal:
            console.print("Still serving the page. Press Enter to stop.")
            with contextlib.suppress(KeyboardInterrupt):
                sys.stdin.readline()


class _Pace:
    """Holds a simulated run back to real time, so that a person can follow it."""

    def __init__(self) -> None:
        self._last: tuple[float, float] | None = None  # on the run's clock and on the wall's

    def __call__(self, event: Event) -> None:
        if isinstance(event, TickEnded):
            if self._last:
                time.sleep(max(0.0, (event.time - self._last[0]) - (time.monotonic() - self._last[1])))
            self._last = event.time, time.monotonic()


def check_files(**files: File | None) -> None:
    """Before anything moves, since a run on a robot cannot be had again."""
    options: dict[str, str] = {}
    for option, path in files.items():
        if path is None:
            continue
        if (other := options.setdefault(os.path.realpath(path), option)) != option:
            raise TaskError(f"the {other} and the {option} cannot be the same file", path)
        if Path(path).suffix.lower() in (".yaml", ".yml", ".pddl"):
            raise TaskError(f"the {option} cannot be written to a task or domain file", path)
        try:
            check_writable(path)
        except OSError as error:
            raise TaskError(f"cannot write the {option}: {error.strerror}", path) from None


def _film(path: Path, world: World | None) -> Film:
    from bt_exec.viewer.video import Film  # Pillow loads only when it is needed

    return Film(path, world)


def _announce(console: Console, what: str, where: File) -> None:
    console.print(Text.assemble((f"{what}: ", "bold"), printable(os.fspath(where))))
