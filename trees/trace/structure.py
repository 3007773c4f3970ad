"""The shape of a tree and the statuses of its nodes, by number."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import Any

from py_trees.behaviour import Behaviour
from py_trees.common import Status

from bt_exec.nodes.condition import Condition, atoms_in
from bt_exec.trees.export.labels import MOST_DETAILS, details, kind_of, walk


class Structure:
    """Numbers nodes as they appear. A node keeps its number for as long as it stays in the tree."""

    def __init__(self, root: Behaviour) -> None:
        self._root = root
        self._next = itertools.count()
        self._numbers: dict[Behaviour, int] = {}
        self._removed: dict[Behaviour, int] = {}  # their halting is reported after the plan that replaced them
        self._running: set[int] = set()

    def nodes(self) -> list[dict[str, Any]]:
        """The tree as it is now, parents first."""
        self._removed = self._numbers
        self._numbers = {
            node: self._removed[node] if node in self._removed else next(self._next) for node in walk(self._root)
        }
        return [self._describe(node) for node in self._numbers]

    def statuses(self, changes: Iterable[tuple[Behaviour, Status]]) -> dict[str, str]:
        words = {}
        for node, status in changes:
            number = self._numbers.get(node, self._removed.get(node))
            if number is None:
                continue
            stopped = "halted" if number in self._running else "idle"
            words[str(number)] = stopped if status is Status.INVALID else status.name.lower()
            (self._running.add if status is Status.RUNNING else self._running.discard)(number)
        return words

    def _describe(self, node: Behaviour) -> dict[str, Any]:
        fields: dict[str, Any] = {
            "id": self._numbers[node],
            "parent": self._numbers.get(node.parent) if node.parent else None,
            "kind": kind_of(node),
            "model": type(node).__name__,
            "name": node.name,
        }
        if kind_of(node) == "sequence" and hasattr(node, "index"):
            fields["step"] = node.index
        if hasattr(node, "limit"):
            fields["limit"] = int(node.limit)
        if isinstance(node, Condition):
            fields["atoms"] = [str(atom) for atom in itertools.islice(atoms_in(node.parts), MOST_DETAILS)]
        if lines := details(node):
            fields["details"] = lines
        return fields
