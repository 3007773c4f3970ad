"""The reader of PDDL domains."""

from __future__ import annotations

from dataclasses import replace

from bt_exec.planning.atoms import Atom, check_name
from bt_exec.planning.domain import ROOT_TYPE, Domain, Rule, check_arity
from bt_exec.planning.formulas import Kind, Variable
from bt_exec.planning.hierarchy import Hierarchy
from bt_exec.planning.names import Names
from bt_exec.planning.pddl.actions import read_action
from bt_exec.planning.pddl.declarations import read_objects, read_variables, type_names, typed_list
from bt_exec.planning.pddl.derived import Dependencies
from bt_exec.planning.pddl.durative import derived_to_unfold
from bt_exec.planning.pddl.scope import Scope
from bt_exec.planning.pddl.syntax import Definition, Form, parse_definition

_ACTIONS = (":action", ":durative-action")
_SECTIONS = (":requirements", ":types", ":constants", ":predicates", ":functions", ":derived", *_ACTIONS)


def read_pddl_domain(text: str, file: str) -> Domain:
    """Sections may come in any order. `:requirements` is not consulted, since so many files have it wrong."""
    definition = parse_definition(text, file, "domain")
    definition.check_sections(_SECTIONS)
    types = _types(definition)
    constants = read_objects(definition, ":constants", types, Names("object"))
    domain = Domain(definition.name, types, Names("predicate"), Names("skill"), constants, place=definition.place)
    for form in definition.entries(":predicates"):
        _declare(form, domain.predicates, domain, definition)
    for section in definition.sections(":functions"):
        for form, kind in typed_list(section.parts[1:]):
            if kind is not None and kind.key not in ("number", "int", "integer", "float", "real"):
                raise kind.error(f"object fluents are not supported: {form} has the type '{kind}'; use a predicate")
            _declare(form, domain.functions, domain, definition)
    domain, dependencies = _with_rules(domain, definition)
    scope = Scope(domain, constants, may_borrow=True)
    unfolded: set[str] = set()
    for form in definition.sections(*_ACTIONS):
        operator = read_action(form, scope)
        if operator.name in domain.skills:
            first = domain.skills[operator.name].place.line
            raise form.error(f"duplicate action '{operator.name}', first defined on line {first}")
        domain.skills.declare(operator.name, operator)
        unfolded |= derived_to_unfold(operator, dependencies) if operator.start_changes else set()
    return replace(domain, unfolded=frozenset(unfolded), warnings=tuple(definition.warnings))


def _types(definition: Definition) -> Names[frozenset[str]]:
    hierarchy = Hierarchy()
    declared = set()
    for section in definition.sections(":types"):
        for item, parents in typed_list(section.parts[1:]):
            name = hierarchy.declare(check_name(item.name(), item.place), item.place)
            if name in declared:
                definition.warn(item.place, f"the type '{name}' is declared twice; it has every parent given")
            declared.add(name)
            for parent in type_names(parents) if parents else ():
                hierarchy.declare(name, item.place, check_name(parent.name(), parent.place))
    return hierarchy.close()


def _declare(form: Form, table: Names[tuple[Kind, ...]], domain: Domain, definition: Definition) -> None:
    if not form.items():
        raise form.error(f"expected a {table.kind} such as (on ?a ?b), but found ()")
    name = check_name(form.parts[0].name(), form.place)
    signature = tuple(kind for _, kind in read_variables(form.parts[1:], domain.types))
    if name in table:
        if len(table[name]) != len(signature):
            raise form.error(f"the {table.kind} '{name}' is declared twice, with different numbers of arguments")
        definition.warn(form.place, f"the {table.kind} '{name}' is declared twice")
        signature = tuple(tuple(dict.fromkeys(old + new)) for old, new in zip(table[name], signature, strict=True))
    table.declare(name, signature)


def _with_rules(domain: Domain, definition: Definition) -> tuple[Domain, Dependencies]:
    sections = definition.sections(":derived")
    for section in sections:
        if (head := section.operands(2)[0]).head not in domain.predicates:
            _declare(head, domain.predicates, domain, definition)
    rules = tuple(_rule(section, Scope(domain, domain.constants, may_borrow=True)) for section in sections)
    dependencies = Dependencies(rules)
    return replace(domain, rules=rules, derived=dependencies.strata(), recursive=dependencies.recursive), dependencies


def _rule(section: Form, scope: Scope) -> Rule:
    head, body = section.operands(2)
    name = scope.domain.predicates.spell(head.parts[0].word)
    signature = scope.domain.predicates[name]
    scope, written = scope.declare(head.parts[1:])
    check_arity(Atom(name, tuple(variable.name for variable in written)), signature, head.place)
    parameters = tuple(
        Variable(variable.name, kind) if variable.kind == (ROOT_TYPE,) else variable
        for variable, kind in zip(written, signature, strict=True)
    )
    return Rule(name, parameters, scope.condition(body), section.place)
