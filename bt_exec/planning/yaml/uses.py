"""The `uses:` of a skill: what it holds while it runs."""

from __future__ import annotations

from collections.abc import Iterator

from bt_exec.planning.atoms import Binding, check_name
from bt_exec.planning.document import Node
from bt_exec.planning.domain import Domain
from bt_exec.planning.formulas import Kind
from bt_exec.planning.names import Names, fold
from bt_exec.planning.phrases import read_number

_FORM = "'uses' lists parameters and fixed resources, as in [a, camera]"


def read_uses(node: Node, terms: Names[Kind], variables: Binding) -> tuple[str, ...]:
    """A parameter becomes its variable. Any other name is a fixed resource."""
    if node.is_mapping or (node.is_text and node.is_empty):
        raise node.error(f"{_FORM}; write [] for a skill that holds nothing, or leave it out for one that runs alone")
    used: dict[str, str] = {}
    for item in node.items():
        if not item.is_text or item.is_empty:
            raise item.error(f"{_FORM}, and each is one name")
        name = check_name(item.text(), item.place)
        if name not in terms and (read_number(name) is not None or fold(name) in ("true", "false", "yes", "no")):
            raise item.error(f"{_FORM}, but '{name}' is neither")
        if fold(name) in used:
            raise item.error(f"'{name}' is in 'uses' twice")
        used[fold(name)] = variables.get(terms.spell(name), name) if name in terms else name
    return tuple(used.values())


def doubts_about_uses(domain: Domain) -> Iterator[str]:
    """A slip for a parameter reads as a fixed resource, and would let two skills drive one arm."""
    skills = list(domain.skills.values())
    held = {fold(name[1:]) for skill in skills for name in skill.uses or () if name.startswith("?")}
    for skill in skills:
        for name in skill.uses or ():
            meant = [each.name[1:] for each in skill.parameters if fold(name) in map(fold, each.kind)]
            if name not in domain.constants and (meant or fold(name) in held):
                hint = f"; did you mean '{meant[0]}'?" if meant else ", though it is one of another skill"
                yield skill.place.say(f"'{skill.name}' uses '{name}', which is a fixed resource and no parameter{hint}")
