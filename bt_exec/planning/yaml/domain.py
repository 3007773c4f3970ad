"""The reader of YAML domain files."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path

from bt_exec.planning import limits
from bt_exec.planning.atoms import Atom, check_name
from bt_exec.planning.conditions import Literal
from bt_exec.planning.document import Node
from bt_exec.planning.domain import DEFAULT_TIMEOUT, Domain, Operator
from bt_exec.planning.formulas import Change, Junction, Kind, Variable
from bt_exec.planning.hierarchy import Hierarchy
from bt_exec.planning.names import Names, fold
from bt_exec.planning.phrases import read_leaf
from bt_exec.planning.yaml.uses import doubts_about_uses, read_uses

VERSION = 1
DOMAIN_KEYS = ("version", "name", "description", "simulator", "types", "constants", "predicates", "skills", "finally")
SKILL_KEYS = (
    "description",
    "parameters",
    "preconditions",
    "run_conditions",
    "effects",
    "timeout",
    "max_retries",
    "ignores",
    "hand_over",
    "uses",
)


def read_domain(root: Node) -> Domain:
    keys = top_level(root, DOMAIN_KEYS, required=("predicates", "skills"))
    nothing = Node("", root.place)
    types = _types(keys.get("types", nothing))
    domain = Domain(
        name=keys["name"].text() if "name" in keys else Path(root.place.file or "domain").stem,
        types=types,
        predicates=_predicates(keys["predicates"], types),
        skills=Names("skill"),
        constants=read_objects(keys.get("constants", nothing), types),
        distinct=True,
        simulator=_simulator(keys["simulator"]) if "simulator" in keys else None,
        place=root.place,
    )
    skills = Names("skill", ((_name(key), _skill(key, body, domain)) for key, body in keys["skills"].pairs()))
    final = keys.get("finally", nothing)
    places = tuple(item.place for item in final.items())
    domain = replace(domain, skills=skills, final=_literals(final, domain, domain.constants), final_places=places)
    return replace(domain, warnings=tuple(doubts_about_uses(domain)))


def top_level(root: Node, allowed: Collection[str], required: Iterable[str]) -> dict[str, Node]:
    """The keys of a file. Its version is checked first, since a newer file may have keys that this one lacks."""
    for key, value in root.pairs():
        if fold(key.text()) == "version" and value.integer(1) > VERSION:
            raise value.error(f"this file has version {value.text()}, and bt-exec reads up to {VERSION}; upgrade it")
    keys = root.fields(allowed, required)
    return {name: node for name, node in keys.items() if node.value != "" or name not in ("name", "description")}


def read_objects(node: Node, types: Names[frozenset[str]], constants: Names[Kind] | None = None) -> Names[Kind]:
    """`{type: [names]}`, or a plain list where there are no types."""
    objects = Names("object", (constants or {}).items())
    groups = node.pairs() if node.is_mapping or len(types) > 1 else [(Node("object", node.place), node)]
    lines: dict[str, int | None] = {}
    for key, names in groups:
        if key.text() not in types and names.is_text and names.value in types:
            raise key.error(f"objects are listed under their type: write '{names.text()}: [{key.text()}]'")
        kind = _kind(key, types)
        for item in names.items():
            name = _name(item)
            if fold(name) in lines:
                raise item.error(f"duplicate object '{name}', first declared on line {lines[fold(name)]}")
            if objects.get(name, kind) != kind:
                raise item.error(f"'{name}' is a constant of the domain, of type {' or '.join(objects[name])}")
            objects.declare(name, kind)
            lines[fold(name)] = item.place.line
    return objects


def _name(node: Node) -> str:
    return check_name(node.text(), node.place)


def _kind(node: Node, types: Names[frozenset[str]]) -> Kind:
    if len(types) == 1 and node.text() not in types:
        raise node.error(f"unknown type '{node.text()}'; declare it in the domain, as in 'types: [{node.text()}]'")
    return (types.spell(node.text(), node.place),)


def _simulator(node: Node) -> str:
    if not (node.text().isascii() and node.text().isidentifier()):
        raise node.error(f"'{node.text()}' is not the name of a simulator")
    return node.text().lower()


def _types(node: Node) -> Names[frozenset[str]]:
    hierarchy = Hierarchy()
    for item in (node,) if node.is_mapping else node.items():
        for key, parent in item.pairs() if item.is_mapping else [(item, Node("", item.place))]:
            hierarchy.declare(_name(key), key.place, None if parent.is_empty else _name(parent))
    return hierarchy.close()


def _predicates(node: Node, types: Names[frozenset[str]]) -> Names[tuple[Kind, ...]]:
    predicates: Names[tuple[Kind, ...]] = Names("predicate")
    for key, signature in node.entries("predicates with their types, as in 'at: [part, station]'"):
        if "(" in key.text():
            raise key.error(f"cannot read '{key.text()}': declare a predicate as in 'at: [part, station]'")
        if fold(key.text()) == "not":
            raise key.error("'not' cannot be the name of a predicate")
        kinds = [kind for _, kind in signature.pairs()] if signature.is_mapping else signature.items()
        predicates.declare(_name(key), tuple(_kind(kind, types) for kind in kinds))
    return predicates


def _skill(key: Node, body: Node, domain: Domain) -> Operator:
    keys = body.fields(SKILL_KEYS)
    nothing = Node("", key.place)
    if "effects" not in keys:
        raise key.error(f"the skill '{key.text()}' has no 'effects'")
    terms = Names("parameter", domain.constants.items(), "a skill may name an object only if it is under 'constants:'")
    variables: dict[str, Variable] = {}
    for name, kind in keys.get("parameters", nothing).entries("parameters with their types, as in {p: part}"):
        if name.text() in terms:
            raise name.error(f"the parameter '{name.text()}' has the name of a constant")
        variables[_name(name)] = Variable(f"?{name.text()}", _kind(kind, domain.types))
        terms.declare(name.text(), variables[name.text()].kind)
    if len(variables) > limits.PARAMETERS:
        raise key.error(f"the skill '{key.text()}' has more than the limit of {limits.PARAMETERS} parameters")
    binding = {name: variable.name for name, variable in variables.items()}

    def literals(name: str) -> tuple[Literal, ...]:
        written = _literals(keys.get(name, nothing), domain, terms)
        return tuple(Literal(literal.atom.bind(binding), literal.positive) for literal in written)

    def atoms(positive: bool) -> tuple[Atom, ...]:
        return tuple(literal.atom for literal in effects if literal.positive == positive)

    if keys["effects"].is_mapping and not keys["effects"].is_empty:
        raise keys["effects"].error("effects are one list, as in [holding(p), not at(p, s)]")
    effects = literals("effects")
    timeout = keys["timeout"].number() if "timeout" in keys else DEFAULT_TIMEOUT
    if timeout <= 0:
        raise keys["timeout"].error("a timeout must be more than 0 seconds")
    ignored = keys.get("ignores", nothing).items()
    return Operator(
        name=key.text(),
        parameters=tuple(variables.values()),
        precondition=Junction(True, literals("preconditions")),
        run_condition=Junction(True, literals("run_conditions")),
        changes=(Change(adds=atoms(True), deletes=atoms(False)),),
        timeout=timeout,
        max_retries=keys["max_retries"].integer(0) if "max_retries" in keys else None,
        ignores=frozenset(domain.predicates.spell(item.text(), item.place) for item in ignored),
        hand_over="hand_over" in keys and keys["hand_over"].boolean(),
        place=key.place,
        uses=read_uses(keys["uses"], terms, binding) if "uses" in keys else None,
    )


def _literals(node: Node, domain: Domain, terms: Names[Kind]) -> tuple[Literal, ...]:
    leaves = (read_leaf(item.text(), domain, terms, item.place) for item in node.items())
    return tuple(leaf for leaf in leaves if isinstance(leaf, Literal))
