"""A domain: its types, predicates and skills."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from bt_exec.planning.arithmetic import Expression
from bt_exec.planning.atoms import WILDCARD, Atom
from bt_exec.planning.durations import Span
from bt_exec.planning.errors import NOWHERE, Place
from bt_exec.planning.formulas import ALWAYS, Change, Formula, Kind, Variable
from bt_exec.planning.names import Names

ROOT_TYPE = "object"
DEFAULT_TIMEOUT = 120.0
TOTAL_COST = "total-cost"
TOTAL_TIME = "total-time"


@dataclass(frozen=True, eq=False)
class Operator:
    """What the domain says about a skill. Only durative actions have a duration and the `start_` and `end_` parts."""

    name: str
    parameters: tuple[Variable, ...]
    precondition: Formula = ALWAYS
    run_condition: Formula = ALWAYS
    changes: tuple[Change, ...] = ()
    start_changes: tuple[Change, ...] = ()
    end_condition: Formula = ALWAYS
    duration: Expression | None = None
    """The value of `?duration` or, where that is not fixed, a lower bound."""
    span: Span = field(default_factory=Span)
    timeout: float = DEFAULT_TIMEOUT
    max_retries: int | None = None
    ignores: frozenset[str] = frozenset()
    hand_over: bool = False
    place: Place = NOWHERE
    uses: tuple[str, ...] | None = None
    """The parameters and the fixed resources that it holds while it runs."""

    @property
    def all_changes(self) -> tuple[Change, ...]:
        return self.start_changes + self.changes


@dataclass(frozen=True, eq=False)
class Rule:
    """One way for a derived predicate to hold."""

    predicate: str
    parameters: tuple[Variable, ...]
    body: Formula
    place: Place = NOWHERE


@dataclass(frozen=True, eq=False, repr=False)
class Domain:
    name: str
    types: Names[frozenset[str]]
    """Each type with all that it is a kind of, itself and `object` included."""
    predicates: Names[tuple[Kind, ...]]
    skills: Names[Operator]
    constants: Names[Kind] = field(default_factory=lambda: Names("object"))
    borrowed: Names[Place] = field(default_factory=lambda: Names("object"))
    """Objects that a PDDL domain names without declaring them, which each task must."""
    functions: Names[tuple[Kind, ...]] = field(default_factory=lambda: Names("function"))
    rules: tuple[Rule, ...] = ()
    derived: Mapping[str, int] = field(default_factory=dict)
    """The stratum of each derived predicate. Its rules negate only predicates of lower strata."""
    recursive: frozenset[str] = frozenset()
    """The derived predicates that are defined through themselves."""
    unfolded: frozenset[str] = frozenset()
    """The derived predicates that durative actions read after their start, which may have changed them."""
    final: tuple[Formula, ...] = ()
    final_places: tuple[Place, ...] = ()
    distinct: bool = False
    """Whether two parameters of one skill never name the same object."""
    simulator: str | None = None
    place: Place = NOWHERE
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Domain {self.name}>"

    @cached_property
    def changed(self) -> frozenset[str]:
        """The predicates that some skill adds or deletes."""
        return frozenset(atom.predicate for change in self.changes() for atom in change.adds + change.deletes)

    @cached_property
    def static(self) -> frozenset[str]:
        """The predicates that no skill changes, other than derived ones."""
        return frozenset(self.predicates) - self.changed - frozenset(self.derived)

    @cached_property
    def changed_functions(self) -> frozenset[str]:
        return frozenset(update.fluent.predicate for change in self.changes() for update in change.updates)

    @cached_property
    def durative(self) -> bool:
        return any(skill.duration is not None for skill in self.skills.values())

    @property
    def may_overlap(self) -> bool:
        """Whether the domain says anything of steps that run at once."""
        return self.durative or any(skill.uses is not None for skill in self.skills.values())

    def changes(self) -> Iterator[Change]:
        for skill in self.skills.values():
            yield from skill.all_changes

    def fits(self, kind: Kind, wanted: Kind) -> bool:
        """Whether something of this kind may stand where the other is wanted."""
        return any(not self.types[name].isdisjoint(wanted) for name in kind)

    def overlap(self, first: Kind, second: Kind) -> bool:
        """Whether one object may be of both kinds."""
        if self.fits(first, second) or self.fits(second, first):
            return True
        return any(not each.isdisjoint(first) and not each.isdisjoint(second) for each in self.types.values())

    def starting_numbers(self) -> dict[Atom, float]:
        """A cost starts from zero, whether or not a task says so."""
        return {Atom(self.functions.spell(TOTAL_COST)): 0.0} if self.functions.get(TOTAL_COST) == () else {}

    def lend(self, objects: Names[Kind]) -> Names[Kind]:
        """A task's objects, once they include all that the domain borrows, and in the domain's spelling."""
        for name, place in self.borrowed.items():
            objects.spell(name, place)
        return Names("object", ((self.borrowed.spell(n) if n in self.borrowed else n, k) for n, k in objects.items()))

    def check_arguments(self, call: Atom, signature: tuple[Kind, ...], terms: Names[Kind], place: Place) -> Atom:
        """The call with its arguments in their declared spelling, once their number and types are right."""
        check_arity(call, signature, place)
        call = Atom(call.predicate, tuple([arg if arg == WILDCARD else terms.spell(arg, place) for arg in call.args]))
        for position, (arg, wanted) in enumerate(zip(call.args, signature, strict=True), 1):
            if arg != WILDCARD:
                self.check_type(call, position, terms[arg], wanted, place)
        return call

    def check_type(self, call: Atom, position: int, kind: Kind, wanted: Kind, place: Place) -> None:
        if not self.fits(kind, wanted):
            raise place.error(
                f"argument {position} of {call} must be of type {' or '.join(wanted)}, "
                f"but '{call.args[position - 1]}' is of type {' or '.join(kind)}"
            )


def check_arity(call: Atom, signature: tuple[Kind, ...], place: Place) -> None:
    if len(call.args) != len(signature):
        kinds = f" ({', '.join(' or '.join(kind) for kind in signature)})" if signature else ""
        raise place.error(
            f"'{call.predicate}' takes {len(signature)} argument{'s' * (len(signature) != 1)}{kinds}, "
            f"but {call} has {len(call.args)}"
        )
