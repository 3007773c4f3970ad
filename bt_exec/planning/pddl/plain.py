"""Any task as tidy, untyped PDDL under made-up names, which Kairos can read whatever the user's files are like."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import combinations, count

from bt_exec.planning.arithmetic import Arithmetic, Expression
from bt_exec.planning.atoms import WILDCARD, Atom, State
from bt_exec.planning.conditions import Comparison, Literal
from bt_exec.planning.domain import TOTAL_COST, TOTAL_TIME, Operator
from bt_exec.planning.durations import Span
from bt_exec.planning.formulas import ALWAYS, Change, Formula, Junction, Kind, Same, Variable
from bt_exec.planning.names import fold
from bt_exec.planning.task import Task

_REQUIREMENTS = ":adl :derived-predicates :numeric-fluents :action-costs :durative-actions :duration-inequalities"


class PlainPddl:
    """Types become predicates. Unless steps may `overlap`, every durative action takes the one `(idle)`."""

    def __init__(self, task: Task, state: State, *, overlap: bool = False) -> None:
        self._overlap = overlap
        self._task, self._state, self._domain = task, state, task.domain
        self._terms = {name: f"o{number}" for number, name in enumerate(task.objects)}
        self._predicates = {name: f"p{number}" for number, name in enumerate(task.domain.predicates)}
        self._functions = {
            name: fold(name) if fold(name) in (TOTAL_COST, TOTAL_TIME) else f"f{number}"
            for number, name in enumerate((*task.domain.functions, TOTAL_TIME))
        }
        self._kinds: dict[Kind, str] = {}
        self._fresh = count()

    def files(self) -> tuple[str, str]:
        task, domain, state = self._task, self._domain, self._state
        parts = [
            f"(:derived {self._atom(Atom(rule.predicate, tuple(name for name, _ in rule.parameters)))} "
            f"(and {self._guards(rule.parameters)} {self._formula(rule.body)}))"
            for rule in domain.rules
        ]
        parts += [self._action(f"a{number}", operator) for number, operator in enumerate(domain.skills.values())]
        goal = self._formula(Junction(True, task.goals + domain.final))
        predicates = [_declare(self._predicates[name], len(kinds)) for name, kinds in domain.predicates.items()]
        predicates += ["(idle)", *(_declare(name, 1) for name in self._kinds.values())]
        functions = [_declare(self._functions[name], len(kinds)) for name, kinds in domain.functions.items()]
        init = ["(idle)", *(self._atom(atom) for atom in sorted(state) if atom.predicate not in domain.derived)]
        init += [
            f"({name} {self._terms[o]})" for kind, name in self._kinds.items() for o in task.universe.members(kind)
        ]
        init += [f"(= {self._value(fluent)} {self._value(value)})" for fluent, value in sorted(state.numbers.items())]
        cost = Atom(TOTAL_TIME) if task.metric is None and self._overlap else task.metric
        metric = "" if cost is None else f"(:metric minimize {self._value(cost)})"
        return (
            f"(define (domain d) (:requirements {_REQUIREMENTS}) "
            f"(:constants {' '.join(self._terms[name] for name in task.objects)}) (:predicates {' '.join(predicates)}) "
            + (f"(:functions {' '.join(functions)})" if functions else "")
            + "\n".join([*parts, ")"]),
            f"(define (problem p) (:domain d) (:init {' '.join(init)}) (:goal {goal}) {metric})",
        )

    def calls(self, plan: Iterable[tuple[str, Iterable[str]]]) -> list[Atom]:
        """A plan over the made-up names, in the task's own."""
        skills, objects = list(self._domain.skills), list(self._task.objects)
        return [Atom(skills[int(name[1:])], tuple(objects[int(arg[1:])] for arg in args)) for name, args in plan]

    def _action(self, name: str, operator: Operator) -> str:
        pairs = combinations(operator.parameters, 2) if self._domain.distinct else ()
        before = Junction(True, (operator.precondition, *(Same(a.name, b.name, False) for a, b in pairs)))
        span = Span(tuple(bound for bound in operator.span.bounds if not bound.at_end))
        before = Junction(True, (before, *span.ordered()))
        head = f"{name} :parameters ({self._list(operator.parameters)})"
        start, during = (
            f"{self._guards(operator.parameters)} {self._formula(before)}",
            self._formula(operator.run_condition),
        )
        if operator.duration is None:
            idle = "(idle)" * (self._domain.durative and not self._overlap)
            effects = " ".join(map(self._change, operator.changes))
            return f"(:action {head} :precondition (and {idle} {start} {during}) :effect (and {effects}))"
        timed = [self._change(change, "start") for change in operator.start_changes]
        timed += [self._change(change, "end") for change in operator.changes]
        duration = f"(= ?duration {self._value(1.0 if operator.duration == 0 else operator.duration)})"
        if not self._overlap:
            start, timed = f"(idle) {start}", ["(at start (not (idle))) (at end (idle))", *timed]
        elif span.bounds:
            fixed = [bound for bound in span.bounds if bound.op == "="][:1]
            bounds = [
                f"({'=' if fixed else b.op[0] + '='} ?duration {self._value(b.value)})" for b in fixed or span.bounds
            ]
            duration = bounds[0] if len(bounds) == 1 else f"(and {' '.join(bounds)})"
        return (
            f"(:durative-action {head} :duration {duration} :condition (and (at start (and {start})) "
            f"(over all {during}) (at end {self._formula(operator.end_condition)})) :effect (and {' '.join(timed)}))"
        )

    def _change(self, change: Change, moment: str | None = None) -> str:
        def at(when: str | None, text: str) -> str:
            return text if moment is None else f"(at {when} {text})"

        parts = [*map(self._atom, change.adds), *(self._absent(atom) for atom in change.deletes)]
        parts += [
            f"({'increase' if each.relative else 'assign'} {self._value(each.fluent)} {self._value(each.value)})"
            for each in change.updates
        ]
        text = at(moment, f"(and {' '.join(parts)})")
        conditions = [at(moment, self._formula(change.condition))] * (change.condition != ALWAYS)
        conditions += [at("start", self._formula(change.start_condition))] * (change.start_condition != ALWAYS)
        conditions += [at(moment, f"(and {self._guards(change.variables)})")] * bool(change.variables)
        text = f"(when (and {' '.join(conditions)}) {text})" if conditions else text
        return f"(forall ({self._list(change.variables)}) {text})" if change.variables else text

    def _formula(self, formula: Formula) -> str:
        if isinstance(formula, Literal):
            return self._atom(formula.atom) if formula.positive else self._absent(formula.atom)
        if isinstance(formula, Same):
            text = f"(= {self._term(formula.left)} {self._term(formula.right)})"
            return text if formula.positive else f"(not {text})"
        if isinstance(formula, Comparison):
            sides = f"{self._value(formula.left)} {self._value(formula.right)}"
            return f"(not (= {sides}))" if formula.op == "!=" else f"({formula.op} {sides})"
        body = f"({'and' if formula.every else 'or'} {' '.join(map(self._formula, formula.parts))})"
        if not formula.variables:
            return body
        quantifier, joint = ("forall", "imply") if formula.every else ("exists", "and")
        return (
            f"({quantifier} ({self._list(formula.variables)}) ({joint} (and {self._guards(formula.variables)}) {body}))"
        )

    def _absent(self, pattern: Atom) -> str:
        args = tuple(f"??{next(self._fresh)}" if arg == WILDCARD else arg for arg in pattern.args)
        text = f"(not {self._atom(Atom(pattern.predicate, args))})"
        variables = [self._term(arg) for arg in args if arg.startswith("??")]
        return f"(forall ({' '.join(variables)}) {text})" if variables else text

    def _guards(self, variables: Iterable[Variable]) -> str:
        return " ".join(f"({self._kind(kind)} {self._term(name)})" for name, kind in variables)

    def _kind(self, kind: Kind) -> str:
        return self._kinds.setdefault(kind, f"k{len(self._kinds)}")

    def _list(self, variables: Iterable[Variable]) -> str:
        return " ".join(self._term(variable.name) for variable in variables)

    def _term(self, name: str) -> str:
        return self._terms.setdefault(name, f"?v{len(self._terms)}")

    def _atom(self, atom: Atom) -> str:
        return f"({' '.join((self._predicates[atom.predicate], *map(self._term, atom.args)))})"

    def _value(self, expression: Expression) -> str:
        if isinstance(expression, Arithmetic):
            return f"({expression.op} {self._value(expression.left)} {self._value(expression.right)})"
        if isinstance(expression, Atom):
            return f"({' '.join((self._functions[expression.predicate], *map(self._term, expression.args)))})"
        return f"{expression:.12f}"


def _declare(name: str, arity: int) -> str:
    return f"({' '.join((name, *(f'?x{number}' for number in range(arity))))})"
