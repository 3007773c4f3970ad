"""The reader of YAML task files."""

from __future__ import annotations

from bt_exec.planning.atoms import Atom, State
from bt_exec.planning.conditions import Literal
from bt_exec.planning.document import Node
from bt_exec.planning.domain import Domain
from bt_exec.planning.formulas import Kind
from bt_exec.planning.names import Names, fold
from bt_exec.planning.phrases import read_leaf
from bt_exec.planning.task import Task
from bt_exec.planning.yaml.domain import read_objects, top_level

SIMULATOR_KEYS = ("simulator", "scene", "noise", "disturbances")
TASK_KEYS = ("version", "name", "description", "domain", "objects", "init", "goal", *SIMULATOR_KEYS)


def task_keys(root: Node) -> dict[str, Node]:
    if root.is_mapping and {"skills", "predicates"} <= (keys := {fold(key.text()) for key, _ in root.pairs()}):
        if "goal" in keys:
            raise root.error("a domain and a task are two files: move the skills to one, and name it under 'domain:'")
        raise root.error("this is a domain, not a task; a task names it under 'domain:' and adds objects and a goal")
    return top_level(root, TASK_KEYS, required=("goal",))


def read_task(root: Node, domain: Domain, name: str) -> Task:
    keys = task_keys(root)
    nothing = Node("", root.place)
    for key, _ in root.pairs():
        if fold(key.text()) in SIMULATOR_KEYS and domain.simulator is None:
            raise key.error(f"'{key.text()}' needs a simulator, and the domain '{domain.name}' has none")
    if keys["goal"].value == "":
        raise keys["goal"].error("the goal is missing; list the atoms that must hold at the end")
    objects = domain.lend(read_objects(keys.get("objects", nothing), domain.types, domain.constants))
    return Task(
        name=keys["name"].text() if "name" in keys else name,
        domain=domain,
        objects=objects,
        init=_init(keys.get("init", nothing), domain, objects),
        goals=tuple(read_leaf(item.text(), domain, objects, item.place) for item in keys["goal"].items()),
        metric=next(iter(domain.starting_numbers()), None),
        description=" ".join(keys["description"].text().split()) if "description" in keys else "",
        extras={key: keys[key] for key in SIMULATOR_KEYS if key in keys},
        place=keys.get("objects", nothing).place,
        warnings=domain.warnings,
    )


def _init(node: Node, domain: Domain, objects: Names[Kind]) -> State:
    atoms: set[Atom] = set()
    numbers: dict[Atom, float] = {}
    for item in node.items():
        leaf = read_leaf(item.text(), domain, objects, item.place)
        if isinstance(leaf, Literal):
            if not leaf.positive:
                raise item.error(f"'init' lists what is true, and all else is false; remove '{leaf}'")
            if leaf.atom.predicate in domain.derived:
                raise item.error(f"'{leaf.atom.predicate}' is derived, so 'init' cannot set it")
            atoms.add(leaf.atom)
        elif leaf.op == "=" and isinstance(leaf.left, Atom) and isinstance(leaf.right, float):
            if numbers.setdefault(leaf.left, leaf.right) != leaf.right:
                raise item.error(f"{leaf.left} is given two values")
        else:
            raise item.error(f"'init' gives a number its value, as in battery(cart) = 5, and cannot hold '{leaf}'")
    return State(atoms, domain.starting_numbers() | numbers)
