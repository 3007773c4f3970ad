"""Reading `:action` and `:durative-action`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from bt_exec.planning import limits
from bt_exec.planning.atoms import check_name
from bt_exec.planning.domain import Operator
from bt_exec.planning.durations import Bound, Span
from bt_exec.planning.errors import unknown
from bt_exec.planning.formulas import ALWAYS, Change, Formula, Junction
from bt_exec.planning.pddl.scope import Scope, is_timed
from bt_exec.planning.pddl.syntax import Form

DURATION = "?duration"


def read_action(form: Form, scope: Scope) -> Operator:
    if len(form.parts) < 2 or form.parts[1].name().startswith(":"):
        raise form.error("this action has no name")
    name = check_name(form.parts[1].word, form.place)
    durative = form.head == ":durative-action"
    keys = _keys(form, (":parameters", *((":duration", ":condition") if durative else (":precondition",)), ":effect"))
    scope, parameters = scope.declare(keys[":parameters"].items())
    if not durative:
        changes = _gather(scope.changes(keys[":effect"], Change()))
        return Operator(name, parameters, scope.condition(keys[":precondition"]), changes=changes, place=form.place)
    bounds = sorted(_duration_bounds(keys[":duration"], scope), key=lambda bound: bound.at_end)
    if len(bounds) > limits.DURATION_BOUNDS:
        raise form.error(f"the :duration of '{name}' has more than the limit of {limits.DURATION_BOUNDS} bounds")
    fixed = next((bound.value for bound in bounds if bound.op == "="), None)
    scope = replace(scope, numbers={DURATION: fixed})
    timed = list(_timed_changes(keys[":effect"], scope, Change()))
    return Operator(
        name,
        parameters,
        precondition=_condition_at("start", keys[":condition"], scope),
        run_condition=_condition_at("all", keys[":condition"], scope),
        end_condition=_condition_at("end", keys[":condition"], scope),
        start_changes=_gather(change for moment, change in timed if moment == "start"),
        changes=_gather(change for moment, change in timed if moment == "end"),
        duration=fixed if fixed is not None else next((each.value for each in bounds if each.op[0] == ">"), 0.0),
        span=Span(tuple(bounds), 6 if _reads_duration(keys[":effect"]) or _reads_duration(keys[":condition"]) else 3),
        place=form.place,
    )


def _reads_duration(form: Form) -> bool:
    return form.key == DURATION or any(map(_reads_duration, form.parts))


def _keys(form: Form, allowed: Sequence[str]) -> dict[str, Form]:
    found: dict[str, Form] = {}
    rest = form.parts[2:]
    for position in range(0, len(rest), 2):
        key = rest[position]
        key.refuse_if_unsupported()
        if not key.word:
            raise key.error(f"expected one of {', '.join(allowed)}, but found {key}; is an (and ...) missing?")
        if key.key not in allowed:
            raise key.error(unknown("key", key.word, allowed))
        if key.key in found:
            raise key.error(f"duplicate key '{key}'")
        if position + 1 == len(rest):
            raise key.error(f"nothing follows '{key}'")
        found[key.key] = rest[position + 1]
    return {key: found.get(key, Form("", (), form.place)) for key in allowed}


def _duration_bounds(form: Form, scope: Scope, at_end: bool = False) -> Iterator[Bound]:
    if form.head == "and" or is_timed(form) or not form.items():
        for part in form.parts[2 if is_timed(form) else 1 :]:
            yield from _duration_bounds(part, scope, form.parts[1].key == "end" if is_timed(form) else at_end)
    elif form.head in ("=", "<=", ">=", "<", ">") and form.operands(2)[0].key == DURATION:
        yield Bound(form.head, scope.expression(form.parts[2]), at_end)
    else:
        raise form.error(f"expected a duration such as (= ?duration 5), but found {form}")


def _condition_at(moment: str, form: Form, scope: Scope) -> Formula:
    """The part of a durative condition that applies at `start`, over `all` or at `end`."""
    if is_timed(form):
        return scope.condition(form.parts[2]) if form.parts[1].key == moment else ALWAYS
    if form.head == "and" or not form.items():
        parts = tuple(part for each in form.parts[1:] if (part := _condition_at(moment, each, scope)) != ALWAYS)
        return Junction(True, parts)
    if form.head == "forall":
        inner, variables = scope.declare(form.operands(2)[0].items())
        body = _condition_at(moment, form.parts[2], inner)
        return ALWAYS if body == ALWAYS else Junction(True, (body,), variables)
    form.refuse_if_unsupported()
    raise form.error(f"say when {form} must hold: (at start ...), (over all ...) or (at end ...)")


def _timed_changes(form: Form, scope: Scope, within: Change) -> Iterator[tuple[str, Change]]:
    if is_timed(form) and form.head == "at":
        moment = form.parts[1].key
        if moment == "start":
            if within.condition != ALWAYS:
                raise form.error("an effect at the start cannot depend on a later condition")
            within = replace(within, condition=within.start_condition, start_condition=ALWAYS)
        yield from ((moment, change) for change in scope.changes(form.parts[2], within))
    elif form.head == "and" or not form.items():
        for part in form.parts[1:]:
            yield from _timed_changes(part, scope, within)
    elif form.head == "forall":
        inner, variables = scope.declare(form.operands(2)[0].items())
        yield from _timed_changes(form.parts[2], inner, replace(within, variables=within.variables + variables))
    elif form.head == "when":
        start, during, end = (_condition_at(moment, form.operands(2)[0], scope) for moment in ("start", "all", "end"))
        within = replace(
            within,
            start_condition=_both(within.start_condition, start),
            condition=_both(within.condition, _both(during, end)),
        )
        yield from _timed_changes(form.parts[2], scope, within)
    else:
        # Reading it as an ordinary effect is what refuses `#t` and the like by name.
        if not is_timed(form):
            list(scope.changes(form, within))
        raise form.error(f"say when {form} takes effect: (at start ...) or (at end ...)")


def _both(first: Formula, second: Formula) -> Formula:
    return second if first == ALWAYS else first if second == ALWAYS else Junction(True, (first, second))


def _gather(changes: Iterable[Change]) -> tuple[Change, ...]:
    """One change for each `when` or `forall`, and one for all the rest."""
    groups: dict[tuple[object, ...], list[Change]] = {}
    for change in changes:
        groups.setdefault((change.variables, id(change.condition), id(change.start_condition)), []).append(change)
    return tuple(
        replace(
            group[0],
            adds=tuple(atom for change in group for atom in change.adds),
            deletes=tuple(atom for change in group for atom in change.deletes),
            updates=tuple(update for change in group for update in change.updates),
        )
        for group in groups.values()
    )
