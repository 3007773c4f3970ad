"""The terminal view: a line for each decision and, on a terminal, the live tree beneath them."""

from __future__ import annotations

import contextlib
import sys
import threading
from collections import deque
from collections.abc import Iterator
from typing import Any

from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from bt_exec.trees.export.labels import SYMBOLS
from bt_exec.trees.trace import Record
from bt_exec.viewer.branch_rows import branch_rows, trunk_beside
from bt_exec.viewer.narrator import counted
from bt_exec.viewer.progress import Node, Progress

_REFRESH = 0.1
_MOST_CONDITIONS = 8
_STATUSES = {
    "running": ("▸", "bold blue"),
    "success": ("✓", "green"),
    "failure": ("✗", "red"),
    "halted": ("■", "yellow"),
    "idle": ("·", "dim"),
}
_MARK_STYLES = {
    **dict.fromkeys(("fail", "failure"), "red"),
    **dict.fromkeys(("retry", "back"), "yellow"),
    **dict.fromkeys(("plan", "replan"), "cyan"),
    "disturbance": "magenta",
    "success": "green",
}
_ASCII = str.maketrans("▸✓✗■·→⇉◇├└│─…", ">+x#.>=^|`|-~")


class TerminalView:
    """Draws on a thread of its own, so that a slow terminal or a full pipe never holds up a tick."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._progress = Progress()
        self._waiting: deque[Record] = deque()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._paint, name="bt-exec terminal", daemon=True)
        self._thread.start()

    def add(self, record: Record) -> None:
        if record["type"] != "frame" and self._thread.is_alive():
            self._waiting.append(record)

    def close(self) -> Progress:
        """Draw what is left, and return where the run ended."""
        self._closing.set()
        self._thread.join()
        return self._progress

    def _paint(self) -> None:
        console = self._console
        animated = console.is_terminal and not console.is_dumb_terminal
        # When the reader of a pipe has left, the run goes on, and the summary meets the same error.
        with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
            live = Live(console=console, auto_refresh=False, redirect_stderr=sys.stderr.isatty())
            if animated:
                stack.enter_context(live)
            closing = False
            while not closing:
                closing = self._closing.wait(_REFRESH)
                said = len(self._progress.decisions)
                while self._waiting:
                    self._progress.add(self._waiting.popleft())
                if lines := [_line(decision) for decision in self._progress.decisions[said:]]:
                    console.print(Text("\n").join(lines), soft_wrap=True)
                if animated:
                    live.update(draw_tree(self._progress, console.height - 2, console.options.ascii_only), refresh=True)


def draw_tree(progress: Progress, height: int, ascii_only: bool = False) -> Group:
    """The tree in at most `height` lines, with only the current steps unfolded."""
    rows = list(_rows(progress, height)) if progress.trunk else []
    for row in rows:
        row.no_wrap, row.overflow = True, "crop" if ascii_only else "ellipsis"
        if ascii_only:
            row.plain = row.plain.translate(_ASCII)
    return Group(*rows[:height])


def _rows(progress: Progress, height: int) -> Iterator[Text]:
    yield Text()
    indents = {progress.trunk[0].number: ("", "")}
    trunk = trunk_beside(progress, height - 1)
    for node in trunk:
        own, below = indents[node.number]
        indents.update((child.number, _indents(below, child is node.children[-1])) for child in node.children)
        note = f"{progress.replans} used" if node.limit else "" if node.depth else f"{progress.time:.1f} s"
        yield _row(progress, node, own, f"{SYMBOLS.get(node.kind, '')} {node.name}".strip(), note)
    if progress.branches:
        yield from _branches(progress, height - 1 - len(trunk), indents[trunk[-1].number][1])
        return
    unfolded = progress.unfolded
    inside = 0 if unfolded is None else len(progress.conditions(progress.steps[unfolded], _MOST_CONDITIONS)) + 1
    room = height - len(progress.trunk) - 3 - inside
    shown = progress.window(max(room, 1))
    if shown.start:
        yield Text(f"{indents[progress.steps[0].number][0]}… {counted(shown.start, 'earlier step')}", "dim")
    for index in shown:
        step = progress.steps[index]
        own, below = indents[step.number]
        attempts = progress.attempts.get(index, 0)
        yield _row(progress, step, own, f"{index + 1}. {step.name}", f"attempt {attempts}" if attempts > 1 else "")
        if index == unfolded:
            yield from _inside(progress, step, below)
    if left := len(progress.steps) - shown.stop:
        yield Text(f"{indents[progress.steps[-1].number][0]}… {counted(left, 'later step')}", "dim")


def _branches(progress: Progress, room: int, indent: str) -> Iterator[Text]:
    rows = branch_rows(progress, room)
    above = [indent]
    for place, row in enumerate(rows):
        following = next((later for later in rows[place + 1 :] if later.depth <= row.depth), None)
        own, below = _indents(above[row.depth], following is None or following.depth < row.depth)
        above[row.depth + 1 :] = [below]
        if row.node is None:
            yield Text(f"{own}… {row.text}", "dim")
        else:
            symbol = f"{SYMBOLS[row.node.kind]} " if row.node in progress.branches else ""
            yield _row(progress, row.node, own, symbol + row.text, row.note)


def _inside(progress: Progress, step: Node, indent: str) -> Iterator[Text]:
    for condition, belief in progress.conditions(step, _MOST_CONDITIONS):
        yield _row(progress, condition, _indents(indent, False)[0], condition.name, belief)
    for budget in step.children:
        if budget.limit is not None:
            note = f"attempt {progress.attempts.get(step.step or 0, 0)} of {budget.limit + 1}"
            yield from (_row(progress, act, _indents(indent, True)[0], act.name, note) for act in budget.children)


def _indents(above: str, last: bool) -> tuple[str, str]:
    """What goes before a node, and before its children."""
    return (f"{above}└─ ", f"{above}   ") if last else (f"{above}├─ ", f"{above}│  ")


def _row(progress: Progress, node: Node, indent: str, name: str, note: str) -> Text:
    status = progress.status(node)
    mark, style = _STATUSES[status]
    above_steps = node in progress.trunk or node in progress.branches
    name_style = style if status in ("idle", "failure") or (status == "running" and not above_steps) else ""
    return Text.assemble((indent, "dim"), (f"{mark} ", style), (name, name_style), (f"  {note}".rstrip(), "dim"))


def _line(decision: dict[str, Any]) -> Text:
    style = _MARK_STYLES.get(decision["mark"], "")
    return Text.assemble((f"{decision['t']:6.1f} s  ", "dim"), (decision["text"], style))
