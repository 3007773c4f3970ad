"""The reader of PDDL problems."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from bt_exec.planning.arithmetic import Expression, combine
from bt_exec.planning.atoms import Atom, State
from bt_exec.planning.domain import TOTAL_TIME, Domain
from bt_exec.planning.formulas import required
from bt_exec.planning.names import Names, fold
from bt_exec.planning.pddl.declarations import read_objects
from bt_exec.planning.pddl.scope import Scope
from bt_exec.planning.pddl.syntax import Definition, Form
from bt_exec.planning.phrases import read_number
from bt_exec.planning.task import Task

_SECTIONS = (":domain", ":requirements", ":objects", ":init", ":goal", ":metric", ":length")


def read_problem(definition: Definition, domain: Domain) -> Task:
    definition.check_sections(_SECTIONS)
    for named in definition.entries(":domain"):
        if named.key != fold(domain.name):
            definition.warn(named.place, f"the problem is for the domain '{named}', but is read with '{domain.name}'")
    objects = read_objects(definition, ":objects", domain.types, Names("object", domain.constants.items()))
    scope = Scope(domain, domain.lend(objects))
    goal = _only(definition, ":goal")
    if goal is None or len(goal.parts) < 2:
        raise (goal.place if goal else definition.place).error("the problem has no (:goal ...)")
    goals = tuple(part for form in goal.parts[1:] for part in required(scope.condition(form)))
    metric = _metric(_only(definition, ":metric"), scope)
    init = _init(definition, scope)
    return Task(
        name=definition.name,
        domain=domain,
        objects=scope.objects,
        init=init,
        goals=goals,
        metric=metric,
        place=definition.place,
        warnings=(*domain.warnings, *definition.warnings),
    )


def _only(definition: Definition, head: str) -> Form | None:
    sections = definition.sections(head)
    if len(sections) > 1:
        raise sections[1].error(f"duplicate section '{head}', first given on line {sections[0].place.line}")
    return sections[0] if sections else None


def _metric(section: Form | None, scope: Scope) -> Expression | None:
    if section is None:
        return None
    direction, written = section.operands(2)
    if direction.key not in ("minimize", "maximize"):
        raise direction.error(f"expected 'minimize' or 'maximize', but found '{direction}'")
    metric = replace(scope, numbers={TOTAL_TIME: Atom(TOTAL_TIME)}).expression(written)
    return metric if direction.key == "minimize" else combine("-", 0.0, metric)


def _flattened(form: Form) -> Iterator[Form]:
    if form.head == "and":
        for part in form.parts[1:]:
            yield from _flattened(part)
    else:
        yield form


def _init(definition: Definition, scope: Scope) -> State:
    atoms: set[Atom] = set()
    denied: list[tuple[Atom, Form]] = []
    numbers: dict[Atom, float] = {}
    for entry in definition.entries(":init"):
        for form in _flattened(entry):
            if form.head == "=":
                target, written = form.operands(2)
                fluent, value = scope.fluent(target), read_number(written.word)
                if value is None:
                    raise written.error(f"expected a number for {fluent}, but found '{written}'")
                if numbers.setdefault(fluent, value) != value:
                    raise form.error(f"{fluent} is given two values")
            elif form.head == "not":
                denied.append((scope.atom(form.operands(1)[0]), form))
            elif form.head == "at" and len(form.parts) == 3 and not form.parts[2].word:
                raise form.error(f"timed initial literals are not supported: (at {form.parts[1]} {form.parts[2]})")
            elif (atom := scope.atom(form)).predicate in scope.domain.derived:
                raise form.error(f"'{atom.predicate}' is derived, so :init cannot set it")
            else:
                atoms.add(atom)
    for atom, form in denied:
        if atom in atoms:
            raise form.error(f"{atom} is said to be both true and false")
    return State(atoms, scope.domain.starting_numbers() | numbers)
