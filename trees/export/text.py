"""A tree as indented text."""

from __future__ import annotations

from collections.abc import Iterator

from py_trees.behaviour import Behaviour

from bt_exec.trees.export.labels import SYMBOLS, details, is_gate, kind_of, label, printable

_MARKS = {**SYMBOLS, "condition": "○", "action": "▸"}


def to_text(root: Behaviour) -> str:
    """A line for each node: → sequence, ? selector, ⇉ parallel, ◇ decorator, ○ condition, ◌ gate or ▸ action."""
    return "".join(f"{line}\n" for line in _lines(root, "", ""))


def _lines(node: Behaviour, own: str, below: str) -> Iterator[str]:
    conditions = printable(", ".join(details(node, most=3)))
    mark = "◌" if is_gate(node) else _MARKS[kind_of(node)]
    yield f"{own}{mark} {label(node)}{conditions and ': '}{conditions}"
    for child in node.children:
        last = child is node.children[-1]
        yield from _lines(child, below + ("└─ " if last else "├─ "), below + ("   " if last else "│  "))
