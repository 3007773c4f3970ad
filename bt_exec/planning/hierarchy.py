"""Type hierarchies."""

from __future__ import annotations

from bt_exec.planning import limits
from bt_exec.planning.domain import ROOT_TYPE
from bt_exec.planning.errors import Place
from bt_exec.planning.names import Names, fold


class Hierarchy:
    """Collects types and their parents as a file declares them, in any order."""

    def __init__(self) -> None:
        self.parents: Names[set[str]] = Names("type", [(ROOT_TYPE, set())])
        self._places: dict[str, Place] = {}

    def declare(self, name: str, place: Place, parent: str | None = None) -> str:
        name = self.parents.declare(name, self.parents.get(name, set()))
        if parent is not None and fold(parent) not in (fold(name), ROOT_TYPE):
            self.parents[name].add(self.declare(parent, place))
            self._places[name] = place
        return name

    def close(self) -> Names[frozenset[str]]:
        """Each type with all that it is a kind of."""
        return Names("type", ((name, self._ancestors(name)) for name in self.parents))

    def _ancestors(self, name: str) -> frozenset[str]:
        found: set[str] = set()
        pending = [name]
        while pending:
            fresh = self.parents[pending.pop()] - found
            found |= fresh
            pending += fresh
            if name in fresh:
                raise self._places[name].error(f"the type '{name}' is its own ancestor")
            if len(found) > limits.NESTING:
                raise self._places[name].error(f"'{name}' has more than the limit of {limits.NESTING} parent types")
        return frozenset({name, ROOT_TYPE, *found})
