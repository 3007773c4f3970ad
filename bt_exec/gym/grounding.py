"""What each entry of an observation and of an action stands for. Neither depends on the seed, the goal or the world."""

from __future__ import annotations

import math

from bt_exec.planning import Atom, State, Step, Task
from bt_exec.planning.search.clock import Deadline
from bt_exec.planning.search.reachable import Reachable


def ground(task: Task, start: State) -> tuple[tuple[Atom, ...], tuple[Step, ...]]:
    """Every atom that can be true, and every step, but for those that the facts which never change rule out."""
    domain = task.domain
    static = frozenset(atom for atom in start if atom.predicate in domain.static)
    changing = [atom for name in domain.predicates if name in domain.changed for atom in task.atoms(name)]
    reachable = Reachable(task.universe, static)
    reachable.extend(changing, Deadline(math.inf))
    steps = tuple(task.universe.step(operator, args) for operator, args in reachable.steps())
    if not steps:
        raise task.place.error("no skill can ever start in this task, so an agent would have nothing to choose")
    return (*changing, *sorted(static)), steps
