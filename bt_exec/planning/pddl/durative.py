"""What running durative actions one at a time cannot honour."""

from __future__ import annotations

from collections.abc import Iterable

from bt_exec.planning import limits
from bt_exec.planning.arithmetic import Arithmetic, Expression, fluents_in
from bt_exec.planning.atoms import Atom
from bt_exec.planning.conditions import Comparison, Literal
from bt_exec.planning.domain import Operator
from bt_exec.planning.formulas import ALWAYS, Change, Junction, mentioned, required
from bt_exec.planning.pddl.derived import Dependencies, names_in
from bt_exec.planning.task import Task


def derived_to_unfold(operator: Operator, dependencies: Dependencies) -> set[str]:
    """The derived predicates that an action reads after its start has changed them.

    Raises `TaskError` if what follows the start cannot be restated in terms of the state before it.
    """
    updates = [(change, update) for change in operator.start_changes for update in change.updates]
    changed = {atom.predicate for change in operator.start_changes for atom in change.adds + change.deletes}
    changed |= {update.fluent.predicate for _, update in updates}
    later = Junction(True, (operator.run_condition, operator.end_condition, *(c.condition for c in operator.changes)))
    read = {name for leaf in mentioned(later) for name in names_in(leaf)}
    derived = {other for name in read & set(dependencies.below) for other in (name, *dependencies.below[name])}
    stale = {name for name in derived if dependencies.inputs(name) & changed}
    if stale & dependencies.recursive or len(stale) > limits.STRATA:
        raise operator.place.error(
            f"'{operator.name}' changes the recursive or deeply derived predicate "
            f"'{min(stale & dependencies.recursive or stale)}' at its start and reads it later, which is not supported"
        )
    ending = [update for change in operator.changes for update in change.updates]
    read |= {name for each in stale for name in dependencies.inputs(each)}
    read |= {fluent.predicate for update in ending for fluent in fluents_in(update.value)}
    read |= {update.fluent.predicate for update in ending if not update.relative}
    last = [bound.value for bound in operator.span.bounds if bound.at_end]
    read |= {fluent.predicate for value in last for fluent in fluents_in(value)}
    if any(value is operator.duration for value in last):
        # A duration that is fixed at the end is misread at the start, and not later.
        early = [*(each.condition for each in operator.start_changes), *(e.start_condition for e in operator.changes)]
        later = Junction(True, (operator.precondition, *early))
        ending = [update for _, update in updates]
    sides = [side for leaf in mentioned(later) if isinstance(leaf, Comparison) for side in (leaf.left, leaf.right)]
    timing = operator.duration if operator.duration is not None else 0.0
    uses_duration = any(_holds(value, timing) for value in (*sides, *(update.value for update in ending)))
    for change, update in updates:
        name = update.fluent.predicate
        if change.condition != ALWAYS and name in read:
            raise operator.place.error(
                f"'{operator.name}' changes '{name}' under a 'when' at its start and uses it later, "
                "which is not supported"
            )
        if uses_duration and any(fluent.predicate == name for fluent in fluents_in(timing)):
            raise operator.place.error(
                f"'{operator.name}' uses ?duration, which depends on '{name}', and its start changes '{name}'; "
                "that is not supported"
            )
    return stale


def refuse_required_concurrency(task: Task, remedy: str) -> None:
    """Refuse a skill that needs a literal which holds only while another skill is running."""
    skills = list(task.domain.skills.values()) if task.domain.durative else []
    windows: dict[tuple[str, bool], Operator] = {}
    lasting = {(atom.predicate, True) for atom in task.init}
    for skill in skills:
        for positive in (True, False):
            undone = _made(skill.changes, not positive, certainly=True)
            for atom in _made(skill.start_changes, positive):
                if atom in undone:
                    windows.setdefault((atom.predicate, positive), skill)
                else:
                    lasting.add((atom.predicate, positive))
            lasting.update((atom.predicate, positive) for atom in _made(skill.changes, positive))
    for skill in skills if set(windows) - lasting else ():
        later = required(Junction(True, (skill.run_condition, skill.end_condition)))
        own = {atom.predicate for change in skill.start_changes for atom in change.adds + change.deletes}
        needs = [*required(skill.precondition), *(p for p in later if isinstance(p, Literal) and p.atom[0] not in own)]
        for need in needs:
            if not isinstance(need, Literal) or (key := (need.atom.predicate, need.positive)) in lasting:
                continue
            if key in windows and windows[key] is not skill and (need.positive or _all_true(task, key[0])):
                raise skill.place.error(
                    f"required concurrency is not supported while one skill runs at a time: '{skill.name}' needs "
                    f"{need}, which holds only while '{windows[key].name}' runs; {remedy}"
                )


def _made(changes: Iterable[Change], positive: bool, *, certainly: bool = False) -> set[Atom]:
    chosen = (each for each in changes if not certainly or each.condition == each.start_condition == ALWAYS)
    return {atom for change in chosen for atom in (change.adds if positive else change.deletes)}


def _all_true(task: Task, predicate: str) -> bool:
    possible = 1
    for kind in task.domain.predicates[predicate]:
        possible *= len(task.universe.members(kind))
    return sum(atom.predicate == predicate for atom in task.init) == possible


def _holds(expression: Expression, part: Expression) -> bool:
    """Whether this very object is inside, which tells `?duration` from the same expression written out."""
    if expression is part:
        return True
    return isinstance(expression, Arithmetic) and (_holds(expression.left, part) or _holds(expression.right, part))
