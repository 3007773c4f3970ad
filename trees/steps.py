"""The nodes that make up one step, whatever the tree above it."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

from bt_exec import planning
from bt_exec.nodes.action import Action
from bt_exec.nodes.attempts import Attempts
from bt_exec.nodes.condition import Condition, atoms_in
from bt_exec.planning import Atom, Literal, Task, TaskError
from bt_exec.planning.atoms import WILDCARD
from bt_exec.planning.conditions import conjuncts
from bt_exec.runtime.context import Context


def attempts(action: Action) -> Attempts:
    own = action.step.max_retries
    return Attempts(action, action.context.settings.max_retries if own is None else own)


def conditions(context: Context, needed: planning.Condition, watched_parts: planning.Condition) -> Iterator[Condition]:
    """A node for each condition, with the literals that came from a wildcard gathered again into one."""
    running = frozenset(conjuncts(watched_parts))

    def family(part: planning.Condition) -> tuple[bool, object]:
        return part in running, part.atom.predicate if isinstance(part, Literal) and not part.positive else part

    for (watched, _), group in groupby(conjuncts(needed), family):
        parts = tuple(group)
        if len(parts) > 1 and (pattern := _wildcard(context.task, list(atoms_in(parts)))) is not None:
            yield Condition(f"not {pattern}", context, parts, watched=watched)
        else:
            yield from (Condition(str(part), context, (part,), watched=watched) for part in parts)


def _wildcard(task: Task, atoms: list[Atom]) -> Atom | None:
    columns = zip(*(atom.args for atom in atoms), strict=True)
    pattern = Atom(atoms[0].predicate, tuple(names[0] if len(set(names)) == 1 else WILDCARD for names in columns))
    try:
        return pattern if task.universe.matching(pattern) == atoms else None
    except TaskError:  # it would stand for far more atoms than these
        return None
