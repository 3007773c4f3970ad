"""What a domain's `finally` adds to a goal. The user never wrote it, so a message that names it says whence."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from bt_exec.planning.conditions import Condition, Literal, conjuncts
from bt_exec.planning.errors import Place
from bt_exec.planning.task import Task


def own_parts(task: Task) -> list[Condition]:
    """The ground parts of the goal as it was written."""
    return [part for formula in task.goals for part in conjuncts(task.universe.condition(formula, {}))]


def added_parts(task: Task) -> dict[Condition, Place]:
    """The ground parts of the goal that only `finally` asks for, each with its line."""
    domain, own = task.domain, set(own_parts(task))
    return {
        part: place
        for formula, place in zip(domain.final, domain.final_places, strict=True)
        for part in conjuncts(task.universe.condition(formula, {}))
        if part not in own
    }


def without_finally(task: Task) -> Task:
    return replace(task, domain=replace(task.domain, final=(), final_places=()))


def origin(task: Task, parts: Iterable[object]) -> str:
    """The end of a sentence about some parts of the goal: where the first that `finally` adds comes from."""
    added = added_parts(task) if task.domain.final else {}
    for part in parts:
        if isinstance(part, Literal) and part in added:
            return f"; 'finally' in the domain {task.domain.name} adds {part} to every goal ({added[part]})"
    return ""


def contradiction(task: Task) -> str:
    """Why there is no plan, if the goal asks for the very opposite of a part of `finally`."""
    added = added_parts(task) if task.domain.final else {}
    for part in own_parts(task) if added else ():
        if (opposite := part.negated()) in added:
            return f"no plan: the goal {part} cannot be reached together with {opposite}{origin(task, [opposite])}"
    return ""
