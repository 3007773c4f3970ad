"""The ground steps of a task, kept between planning calls so that replanning is quick."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from bt_exec.planning.atoms import Atom, State
from bt_exec.planning.search.clock import Deadline
from bt_exec.planning.search.encoding import Action, Encoding
from bt_exec.planning.search.reachable import Reachable
from bt_exec.planning.task import Task

_MOST_KEPT = 4


class Grounding:
    """Every step that is reachable from any state seen so far with these static facts."""

    def __init__(self, task: Task, static: frozenset[Atom], constants: dict[Atom, float]) -> None:
        self.encoding = Encoding(task.universe, static, constants)
        self.reachable = Reachable(task.universe, static)
        self._encoded: dict[tuple[str, tuple[str, ...]], Action | None] = {}
        self._actions: list[Action] = []

    def actions(self, deadline: Deadline) -> list[Action]:
        if len(self._encoded) < self.reachable.count:
            steps = self.reachable.steps()
            for operator, args in steps:
                if (operator.name, args) not in self._encoded:
                    deadline.check()
                    self._encoded[operator.name, args] = self.encoding.action(operator, args, deadline)
            self._actions = [action for operator, args in steps if (action := self._encoded[operator.name, args])]
        return self._actions


@contextmanager
def grounded(task: Task, state: State, deadline: Deadline) -> Iterator[Grounding]:
    """Borrow the grounding for a state.

    It is out of the cache meanwhile, so that no other thread sees it change, and one left half built by an error or
    by Ctrl-C is never put back.
    """
    domain, cache = task.domain, task.universe.groundings
    static = frozenset(atom for atom in state if atom.predicate in domain.static)
    constants = {f: value for f, value in state.numbers.items() if f.predicate not in domain.changed_functions}
    key = (static, frozenset(constants.items()))
    grounding = cache.pop(key, None) or Grounding(task, static, constants)
    grounding.reachable.extend(state - static, deadline)
    yield grounding
    cache[key] = grounding
    for old in list(cache)[:-_MOST_KEPT]:
        cache.pop(old, None)
