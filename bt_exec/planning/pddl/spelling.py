"""Names that every PDDL planner accepts, for names such as `007` and `écrou` that only some do."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from bt_exec.planning.domain import ROOT_TYPE
from bt_exec.planning.task import Task

_RESERVED = frozenset(
    [
        "and",
        "or",
        "not",
        "imply",
        "when",
        "forall",
        "exists",
        "either",
        "number",
        "define",
        "domain",
        "problem",
        "object",
    ]
)
_SAFE = re.compile(r"[A-Za-z][A-Za-z0-9_-]*")


class Spelling:
    """Skills and objects are renamed last of all, since plans mention them. Some readers want no name used twice."""

    def __init__(self, task: Task) -> None:
        domain = task.domain
        taken = set(_RESERVED)
        self.skills = rename(domain.skills, "skill", taken)
        self.objects = rename(task.objects, "object", taken)
        self.predicates = rename(domain.predicates, "predicate", taken)
        self.types = rename([name for name in domain.types if name != ROOT_TYPE], "type", taken)
        if not domain.distinct:
            # A PDDL domain is exported as it was written, so its own names must stay.
            self.skills = {name: name for name in domain.skills}
            self.predicates = {name: name for name in domain.predicates}
            self.types = {name: name for name in domain.types}
            self.objects |= {name: name for name in (*domain.constants, *domain.borrowed)}
        self.types[ROOT_TYPE] = ROOT_TYPE


def rename(names: Iterable[str], kind: str, taken: set[str]) -> dict[str, str]:
    """A safe name for each, which joins `taken`."""
    spelling = dict.fromkeys(names, "")
    for name in spelling:
        if _SAFE.fullmatch(name) and name.lower() not in taken:
            spelling[name] = name
            taken.add(name.lower())
    for number, name in enumerate(spelling, 1):
        if not spelling[name]:
            safe = re.sub(r"[^A-Za-z0-9_-]", "", unicodedata.normalize("NFKD", name)) or str(number)
            while not _SAFE.fullmatch(safe) or safe.lower() in taken:
                safe = f"{kind}-{safe}"
            spelling[name] = safe
            taken.add(safe.lower())
    return spelling
