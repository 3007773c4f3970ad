"""Writing a YAML task as a PDDL domain and problem."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import combinations
from pathlib import Path

from bt_exec.planning.arithmetic import Arithmetic, Expression
from bt_exec.planning.atoms import WILDCARD, Atom
from bt_exec.planning.conditions import Comparison, Literal
from bt_exec.planning.domain import ROOT_TYPE, Operator
from bt_exec.planning.errors import TaskError
from bt_exec.planning.formulas import Formula, Junction, Kind, required
from bt_exec.planning.pddl.spelling import Spelling, rename
from bt_exec.planning.sources import read_text
from bt_exec.planning.task import Task


def to_pddl(task: Task) -> tuple[str, str]:
    """The text of a domain and of a problem that have the same plans as the task."""
    from_pddl = (task.place.file or "").lower().endswith(".pddl")
    if from_pddl or any(not isinstance(goal, Literal | Comparison) for goal in task.goals):
        raise TaskError("this task is PDDL already; export is for YAML tasks", task.place.file)
    writer = _Writer(task)
    domain = writer.domain() if task.domain.distinct else read_text(Path(task.domain.place.file or ""))
    return domain, writer.problem()


class _Writer:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._domain = task.domain
        self._names = Spelling(task)
        self._domain_name = _title(task.domain.name) if task.domain.distinct else task.domain.name

    def domain(self) -> str:
        domain, names = self._domain, self._names
        lines = [f"(define (domain {self._domain_name})", f"  (:requirements {' '.join(self._requirements())})"]
        types = [f"{names.types[n]} - {names.types[self._parent(n)]}" for n in domain.types if n != ROOT_TYPE]
        lines += _section(":types", types) if types else []
        lines += _section(":constants", self._typed(domain.constants)) if domain.constants else []
        lines += _section(":predicates", [self._declaration(*entry) for entry in domain.predicates.items()])
        for operator in domain.skills.values():
            lines += ["", *self._action(operator)]
        return "\n".join([*_renamed(names.skills, names.predicates, names.types), *lines]) + ")\n"

    def problem(self) -> str:
        task, terms = self._task, self._names.objects
        objects = {name: kind for name, kind in task.objects.items() if name not in self._domain.constants}
        init = [self._leaf(Literal(atom), terms) for atom in sorted(task.init)]
        init += [self._leaf(Comparison("=", fluent, value), terms) for fluent, value in task.init.numbers.items()]
        lines = [f"(define (problem {_title(task.name)})", f"  (:domain {self._domain_name})"]
        lines += _section(":objects", self._typed(objects)) if objects else []
        lines += _section(":init", init)
        lines += _section(":goal (and", self._leaves(Junction(True, task.goals + self._domain.final), terms), "))")
        lines += [] if task.metric is None else [f"  (:metric minimize {self._expression(task.metric)})"]
        return "\n".join([*_renamed(terms), *lines]) + ")\n"

    def _requirements(self) -> list[str]:
        skills = self._domain.skills.values()
        conditions = (
            *self._task.goals,
            *self._domain.final,
            *(c for s in skills for c in (s.precondition, s.run_condition)),
        )
        negated = [p.atom for p in required(Junction(True, conditions)) if isinstance(p, Literal) and not p.positive]
        deleted = [atom for change in self._domain.changes() for atom in change.deletes]
        used = {
            ":strips": True,
            ":typing": True,
            ":negative-preconditions": bool(negated) or any(map(self._rivals, skills)),
            ":equality": any(map(self._rivals, skills)),
            ":universal-preconditions": any(WILDCARD in atom.args for atom in negated),
            ":conditional-effects": any(WILDCARD in atom.args for atom in deleted),
        }
        return [name for name, needed in used.items() if needed]

    def _action(self, operator: Operator) -> list[str]:
        own = rename([variable.name[1:] for variable in operator.parameters], "v", set())
        terms = self._names.objects | {f"?{name}": f"?{safe}" for name, safe in own.items()}
        conditions = self._leaves(Junction(True, (operator.precondition, operator.run_condition)), terms)
        conditions += [f"(not (= {terms[first]} {terms[second]}))" for first, second in self._rivals(operator)]
        effects = [Literal(atom) for change in operator.changes for atom in change.adds]
        effects += [Literal(atom, False) for change in operator.changes for atom in change.deletes]
        parameters = " ".join(f"{terms[name]} - {self._names.types[kind[0]]}" for name, kind in operator.parameters)
        body = [
            f"  :parameters ({parameters})",
            *_section(":precondition (and", conditions, opening=""),
            *_section(":effect (and", self._leaves(Junction(True, tuple(effects)), terms), "))", opening=""),
        ]
        return [f"  (:action {self._names.skills[operator.name]}", *(f"  {line}" for line in body)]

    def _rivals(self, operator: Operator) -> list[tuple[str, str]]:
        """The pairs of parameters that PDDL would let name one object."""
        return [
            (a.name, b.name) for a, b in combinations(operator.parameters, 2) if self._domain.overlap(a.kind, b.kind)
        ]

    def _parent(self, name: str) -> str:
        return max(sorted(self._domain.types[name] - {name}), key=lambda other: len(self._domain.types[other]))

    def _typed(self, objects: Mapping[str, Kind]) -> list[str]:
        groups: dict[str, list[str]] = {}
        for name, kind in objects.items():
            groups.setdefault(self._names.types[kind[0]], []).append(self._names.objects[name])
        return [f"{' '.join(names)} - {kind}" for kind, names in groups.items()]

    def _declaration(self, name: str, signature: tuple[Kind, ...]) -> str:
        slots = (f"?x{number} - {self._names.types[kind[0]]}" for number, kind in enumerate(signature, 1))
        return f"({' '.join((self._names.predicates[name], *slots))})"

    def _leaves(self, formula: Formula, terms: Mapping[str, str]) -> list[str]:
        parts = (part for part in required(formula) if isinstance(part, Literal | Comparison))
        return list(dict.fromkeys(self._leaf(part, terms) for part in parts))

    def _leaf(self, leaf: Literal | Comparison, terms: Mapping[str, str]) -> str:
        if isinstance(leaf, Comparison):
            sides = f"{self._expression(leaf.left)} {self._expression(leaf.right)}"
            return f"(not (= {sides}))" if leaf.op == "!=" else f"({leaf.op} {sides})"
        words, quantified = [self._names.predicates[leaf.atom.predicate]], []
        for arg, kind in zip(leaf.atom.args, self._domain.predicates[leaf.atom.predicate], strict=True):
            if arg == WILDCARD:
                variable = f"?any{len(words)}"
                while any(variable == term.lower() for term in terms.values()):
                    variable += "x"
                quantified.append(f"{variable} - {self._kind(kind)}")
            words.append(variable if arg == WILDCARD else terms[arg])
        text = f"({' '.join(words)})" if leaf.positive else f"(not ({' '.join(words)}))"
        return f"(forall ({' '.join(quantified)}) {text})" if quantified else text

    def _kind(self, kind: Kind) -> str:
        return self._names.types[kind[0]] if len(kind) == 1 else f"(either {' '.join(kind)})"

    def _expression(self, expression: Expression) -> str:
        if isinstance(expression, Arithmetic):
            return f"({expression.op} {self._expression(expression.left)} {self._expression(expression.right)})"
        if isinstance(expression, Atom):
            return f"({' '.join((expression.predicate, *(self._names.objects[arg] for arg in expression.args)))})"
        return f"{expression:.12f}".rstrip("0").rstrip(".")


def _section(head: str, entries: Iterable[str], closing: str = ")", opening: str = "(") -> list[str]:
    lines = [f"  {opening}{head}", *(f"    {entry}" for entry in entries)]
    return [*lines[:-1], lines[-1] + closing]


def _title(name: str) -> str:
    return rename([name], "the", set())[name]


def _renamed(*spellings: Mapping[str, str]) -> list[str]:
    return [f"; {safe} stands for {name}" for each in spellings for name, safe in each.items() if safe != name]
