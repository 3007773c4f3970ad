"""Attaching the views to a run."""

from __future__ import annotations

import contextlib
import errno
import os
import sys
import time
import webbrowser
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console
from rich.text import Text

from bt_exec.files import check_writable, write_atomic
from bt_exec.nodes.events import Event, RunStarted, TickEnded
from bt_exec.planning import TaskError
from bt_exec.trees.export.labels import printable
from bt_exec.trees.trace import Record
from bt_exec.trees.trace.transcriber import Settings, Transcriber
from bt_exec.trees.trace.writer import TraceFile
from bt_exec.viewer.narrator import Narrator
from bt_exec.viewer.page import replay_page
from bt_exec.viewer.summary import summarise
from bt_exec.viewer.terminal import TerminalView

if TYPE_CHECKING:
    from bt_exec import Executor
    from bt_exec.sims import World

File = str | os.PathLike[str]


class Watching:
    """The views of one run."""

    url: str | None = None
    """The address of the live page, if there is one."""

    def __init__(self, executor: Executor, world: World | None, settings: Settings | None, frames: bool) -> None:
        self._simulated = world is not None
        self._judged: bool | None = None
        self._started = False
        self._narrator = Narrator()
        self._transcriber = Transcriber(executor.root, self._share, truth=world, settings=settings, frames=frames)
        self._listeners: list[Callable[[Event], None]] = [self._transcriber]
        self._keepers: list[Callable[[Record], None]] = []  # take records as a trace holds them
        self._views: list[Callable[[Record], None]] = []  # take them narrated
        executor.listen(self._hear)

    def conclude(self, success: bool) -> None:
        """Hand over whether the goal really holds, as judged on the simulated world."""
        if self._simulated and self._started:
            self._judged = success
            self._transcriber.judge(success)

    def _hear(self, event: Event) -> None:
        if isinstance(event, RunStarted):
            if self._started:
                self._listeners.clear()
            self._started = True
        for listener in self._listeners:
            listener(event)

    def _share(self, record: Record) -> None:
        for keep in self._keepers:
            keep(record)
        narrated = self._narrator.annotate(record)
        for view in self._views:
            view(narrated)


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
    _check_files(trace=trace, report=report, video=video)
    console = _Console(stderr=not terminal, highlight=False, soft_wrap=True)
    watching = Watching(executor, world, settings, frames=bool(trace or report or video or live))
    records: list[Record] = []
    if report or video:
        watching._keepers.append(records.append)
    # Everything is undone in reverse: the terminal view ends first, and the live page last.
    with contextlib.ExitStack() as stack:
        if live:
            stack.enter_context(_serving(watching, console, paced=world is not None))
        if video:
            from bt_exec.viewer.video import Film

            film = Film(Path(video), world)
            watching._listeners.append(film.shoot)
            stack.callback(lambda: records and _announce(console, "Video", film.save(records)))
        if report:
            stack.callback(lambda: records and _announce(console, "Replay", _write_report(report, records)))
        if trace:
            file = stack.enter_context(contextlib.closing(TraceFile(trace)))
            watching._keepers.append(file.write)
            stack.callback(lambda: _announce(console, "Trace" if file.complete else "Trace, cut off", trace))
        if terminal:
            stack.enter_context(_showing(watching, console))
        stack.callback(watching._listeners.clear)
        yield watching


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
def _showing(watching: Watching, console: Console) -> Iterator[None]:
    view = TerminalView(console)
    watching._views.append(view.add)
    try:
        yield
    finally:
        progress = view.close()
        if watching._started:
            console.print(Text("\n") + summarise(progress, watching._judged))


@contextlib.contextmanager
def _serving(watching: Watching, console: Console, paced: bool) -> Iterator[None]:
    from bt_exec.viewer.live import LiveServer

    with contextlib.closing(LiveServer()) as server:
        watching.url = server.url
        watching._views.append(server.add)
        if paced:
            watching._listeners.append(_Pace())
        _announce(console, "Live", server.url)
        open_in_browser(server.url)
        yield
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


def _check_files(**files: File | None) -> None:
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


def _write_report(path: File, records: list[Record]) -> File:
    write_atomic(path, replay_page(records))
    return path


def _announce(console: Console, what: str, where: File) -> None:
    console.print(Text.assemble((f"{what}: ", "bold"), printable(os.fspath(where))))
