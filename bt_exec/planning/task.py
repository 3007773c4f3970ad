"""A task: a domain, its objects, a start and a goal."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any

from bt_exec.planning.arithmetic import Expression
from bt_exec.planning.atoms import WILDCARD, Atom, State, split_call
from bt_exec.planning.conditions import Condition
from bt_exec.planning.domain import Domain
from bt_exec.planning.errors import NOWHERE, Place, TaskError
from bt_exec.planning.facts import Facts
from bt_exec.planning.formulas import Formula, Junction, Kind
from bt_exec.planning.names import Names
from bt_exec.planning.phrases import read_atom, read_leaf
from bt_exec.planning.steps import Step
from bt_exec.planning.universe import Universe, check_expansion

if TYPE_CHECKING:
    from bt_exec.planning.document import Node


@dataclass(frozen=True, eq=False, repr=False)
class Task:
    name: str
    domain: Domain
    objects: Names[Kind]
    """Each object with its type, in declared order, after the domain's constants."""
    init: State
    goals: tuple[Formula, ...]
    """The goal as it was written, without the domain's `finally`."""
    metric: Expression | None = None
    """What a plan should keep low. With None, its number of steps."""
    description: str = ""
    extras: Mapping[str, Node] = field(default_factory=dict)
    """The `simulator`, `scene`, `noise` and `disturbances` of the file, which a simulator reads."""
    place: Place = NOWHERE
    warnings: tuple[str, ...] = ()
    digest: str = ""
    """A short hash of the text of the task and domain files."""
    source: tuple[str, str] | None = None
    """The text of a durative domain and of its problem, for as long as the start and the goal are that problem's."""

    @property
    def simulator(self) -> str | None:
        """The one that the task names, or else its domain's."""
        return self.extras["simulator"].text().lower() if "simulator" in self.extras else self.domain.simulator

    def __repr__(self) -> str:
        return f"<Task {self.name}>"

    def __getstate__(self) -> dict[str, Any]:
        # What has been ground is quicker to ground again than to send to another process.
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @cached_property
    def universe(self) -> Universe:
        return Universe(self.domain, self.objects, self.init, self.init.numbers)

    @cached_property
    def goal(self) -> Condition:
        """The ground goal, with the domain's `finally`."""
        formula = Junction(True, self.goals + self.domain.final)
        check_expansion(self.universe.size(formula), "the goal", self.place)
        return self.universe.condition(formula, {})

    def with_goal(self, goal: Iterable[str | Atom]) -> Task:
        """The same task with another goal, written as in a YAML file."""
        if not isinstance(goal, Iterable):
            raise TaskError(f"a goal is a list of strings such as 'on(a, b)', not {goal!r}")
        parts = [goal] if isinstance(goal, str | Atom) else goal
        goals = tuple(read_leaf(str(part), self.domain, self.objects) for part in parts)
        task = replace(self, goals=goals, source=None)
        vars(task)["universe"] = self.universe
        return task

    def with_init(self, state: Iterable[Atom | str]) -> Task:
        """The same task from another start."""
        return replace(self, init=self.state(state), source=None)

    def objects_of(self, type_name: str) -> tuple[str, ...]:
        """The objects of a type and its subtypes."""
        return self.universe.members((self.domain.types.spell(type_name),))

    def atom(self, text: str, place: Place = NOWHERE) -> Atom:
        """Read `on(a, b)` or `(on a b)`, in any letter case."""
        return read_atom(text, self.domain, self.objects, place)

    def atoms(self, name: str) -> list[Atom]:
        """Every atom of a predicate, or every fluent of a numeric function."""
        if name in self.domain.functions and name not in self.domain.predicates:
            name = self.domain.functions.spell(name)
            return [Atom(name, args) for args in product(*map(self.universe.members, self.domain.functions[name]))]
        name = self.domain.predicates.spell(name)
        return self.universe.matching(Atom(name, (WILDCARD,) * len(self.domain.predicates[name])))

    def step(self, text: str | Step | Sequence[str], place: Place = NOWHERE) -> Step:
        """Read `pick(gear, bin)`, `(pick gear bin)` or `("pick", "gear", "bin")`, in any letter case."""
        if isinstance(text, Step):
            call = Atom(text.skill, text.args)
        elif isinstance(text, tuple | list) and text and all(isinstance(word, str) for word in text):
            call = Atom(text[0], tuple(text[1:]))
        else:
            call = split_call(str(text), place)
        operator = self.domain.skills[self.domain.skills.spell(call.predicate, place)]
        signature = tuple(parameter.kind for parameter in operator.parameters)
        call = Atom(operator.name, tuple(self.objects.spell(arg, place) for arg in call.args))
        args = self.domain.check_arguments(call, signature, self.objects, place).args
        if self.domain.distinct and len(set(args)) < len(args):
            raise place.error(f"{call} names one object twice, which a skill of a YAML domain never does")
        step = self.universe.step(operator, args)
        if isinstance(text, Step) and text.start is not None:
            return replace(step, start=text.start, duration=text.duration)
        return replace(step, shown=True) if isinstance(text, Step) and text.shown else step

    def state(self, atoms: Iterable[Atom | str] | None = None) -> State:
        """A `State` from any collection of true atoms. Its numbers are those of `init` unless it brings its own."""
        if atoms is None:
            return self.init
        if isinstance(atoms, State):
            return atoms
        return State((atom if isinstance(atom, Atom) else self.atom(str(atom)) for atom in atoms), self.init.numbers)

    def facts(self, state: Iterable[Atom] | None = None) -> Facts:
        """The facts of a known state."""
        known = self.state(state)
        return Facts(self.universe, known.__contains__, known.numbers.get)

    def lazy_facts(self, ask: Callable[[Atom], bool], number: Callable[[Atom], float | None]) -> Facts:
        """Facts that call back for an atom or a number only when a condition needs it."""
        return Facts(self.universe, ask, number)

    def check_size(self) -> None:
        """Refuse quantifiers and wildcards that expand beyond the limit, before anything expands them."""
        size = self.universe.size
        for operator in self.domain.skills.values():
            check_expansion(self.universe.step_size(operator), f"skill '{operator.name}'", operator.place)
        for rule in self.domain.rules:
            check_expansion(size(rule.body), f"the rule for '{rule.predicate}'", rule.place)
        check_expansion(sum(map(size, self.goals + self.domain.final)), "the goal", self.place)
