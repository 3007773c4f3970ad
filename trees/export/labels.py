"""What every picture of a tree says about a node."""

from __future__ import annotations

import re
from collections.abc import Iterator

from py_trees.behaviour import Behaviour

from bt_exec.nodes.gate import Gate
from bt_exec.nodes.goal_reached import GoalReached
from bt_exec.nodes.needed_later import NeededLater
from bt_exec.nodes.over_all import OverAll

MOST_DETAILS = (
    24  # the conditions that later steps need grow with the plan, and a picture must not grow with its square
)
SYMBOLS = {"sequence": "→", "selector": "?", "parallel": "⇉", "decorator": "◇"}
COLOURS = {  # fill and outline
    "sequence": ("#f1f4f8", "#8893a5"),
    "selector": ("#f1ebfd", "#7443d6"),
    "parallel": ("#fdeef4", "#b5306a"),
    "decorator": ("#fdf3e3", "#b25e00"),
    "condition": ("#e7f5ef", "#12805c"),
    "action": ("#e3edfd", "#1d63e0"),
}

# Controls, the marks that reorder text, and what UTF-8 or XML cannot hold.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """`text` on one line, with whatever could drive a terminal or break a file spelt out."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)


def walk(node: Behaviour) -> Iterator[Behaviour]:
    """Parents first, which is not the order of py_trees' own `iterate`."""
    yield node
    for child in node.children:
        yield from walk(child)


def kind_of(node: Behaviour) -> str:
    """One of "decorator", "selector", "sequence", "parallel", "condition" and "action"."""
    return getattr(node, "kind", "action")


def is_gate(node: Behaviour) -> bool:
    """Whether it is a condition that a step waits on, where any other would fail it."""
    return isinstance(node, Gate)


def label(node: Behaviour) -> str:
    """The name, with a step's number, or what tells an `over all` condition from the same one `at start`."""
    name = printable(node.name)
    if kind_of(node) == "sequence" and hasattr(node, "index"):
        return f"{node.index + 1}. {name}"
    return f"over all {name}" if isinstance(node, OverAll) else name


def details(node: Behaviour, most: int = MOST_DETAILS) -> list[str]:
    """The conditions that a node stands for, when its name does not say them."""
    parts = node.parts if isinstance(node, (GoalReached, NeededLater)) else ()
    if len(parts) <= most + 1:
        return [str(part) for part in parts]
    return [*map(str, parts[:most]), f"and {len(parts) - most} more"]
