"""Reading conditions, numeric expressions and effects, with the names that are in reach."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from bt_exec.planning.arithmetic import Expression, combine
from bt_exec.planning.atoms import Atom, check_name
from bt_exec.planning.conditions import Comparison, Literal
from bt_exec.planning.domain import TOTAL_COST, Domain, check_arity
from bt_exec.planning.effects import Update
from bt_exec.planning.errors import unknown
from bt_exec.planning.formulas import ALWAYS, Change, Formula, Junction, Kind, Same, Variable, negate
from bt_exec.planning.names import Names
from bt_exec.planning.pddl.declarations import read_variables
from bt_exec.planning.pddl.syntax import Form
from bt_exec.planning.phrases import read_number

_COMPARISONS = ("<", "<=", "=", ">=", ">")
_UPDATES = ("assign", "increase", "decrease", "scale-up", "scale-down")


@dataclass(frozen=True)
class Scope:
    domain: Domain
    objects: Names[Kind]
    may_borrow: bool = False
    """Whether an unknown name may be left for the problem to declare, as careless domains do."""
    variables: Mapping[str, Variable] = field(default_factory=dict)
    numbers: Mapping[str, Expression | None] = field(default_factory=dict)
    """Words with a numeric meaning here, such as `?duration`. None for one whose value is not fixed."""

    def declare(self, forms: Sequence[Form]) -> tuple[Scope, tuple[Variable, ...]]:
        declared: dict[str, Variable] = {}
        for item, kind in read_variables(forms, self.domain.types):
            if item.key in declared:
                raise item.error(f"the variable '{item}' is declared twice")
            outer = self.variables.get(item.key)
            declared[item.key] = Variable(f"{outer.name}?" if outer else item.word, kind)
        return replace(self, variables={**self.variables, **declared}), tuple(declared.values())

    def condition(self, form: Form) -> Formula:
        head = form.head
        if not form.items():
            return ALWAYS
        if head in ("and", "or"):
            return Junction(head == "and", tuple(map(self.condition, form.parts[1:])))
        if head == "not":
            return negate(self.condition(form.operands(1)[0]))
        if head in _COMPARISONS:
            left, right = form.operands(2)
            if head == "=" and self._is_term(left) and self._is_term(right):
                return Same(self._term(left)[0], self._term(right)[0])
            return Comparison(head, self.expression(left), self.expression(right))
        if head == "imply":
            premise, conclusion = map(self.condition, form.operands(2))
            return Junction(False, (negate(premise), conclusion))
        if head in ("forall", "exists") and not self._is_atom(form):
            inner, variables = self.declare(form.operands(2)[0].items())
            return Junction(head == "forall", (inner.condition(form.parts[2]),), variables)
        return Literal(self.atom(form))

    def changes(self, form: Form, within: Change) -> Iterator[Change]:
        """The parts of an effect, each under the variables and conditions of `within`."""
        head = form.head
        if head == "and" or not form.items():
            for part in form.parts[1:]:
                yield from self.changes(part, within)
        elif head == "not":
            yield replace(within, deletes=(self._changeable(form.operands(1)[0]),))
        elif self._is_atom(form):
            yield replace(within, adds=(self._changeable(form),))
        elif head == "forall":
            inner, variables = self.declare(form.operands(2)[0].items())
            yield from inner.changes(form.parts[2], replace(within, variables=within.variables + variables))
        elif head == "when":
            condition = Junction(True, (within.condition, self.condition(form.operands(2)[0])))
            yield from self.changes(form.parts[2], replace(within, condition=condition))
        elif head in _UPDATES:
            yield replace(within, updates=(self._update(form),))
        elif head in ("or", "exists", "imply", *_COMPARISONS):
            raise form.error(f"'{head}' cannot be part of an effect")
        else:
            yield replace(within, adds=(self._changeable(form),))

    def expression(self, form: Form) -> Expression:
        if (number := read_number(form.word)) is not None:
            return number
        if (word := form.key or (form.head if len(form.parts) == 1 else "")) in self.numbers:
            if (value := self.numbers[word]) is None:
                raise form.error(f"{word} can be used only where :duration fixes it with '='")
            return value
        if form.head not in ("+", "-", "*", "/"):
            return self.fluent(form)
        if form.head == "-" and len(form.parts) == 2:
            return combine("-", 0.0, self.expression(form.parts[1]))
        operands = form.parts[1:] if form.head in "+*" and len(form.parts) > 1 else form.operands(2)
        return _balanced(form.head, [self.expression(operand) for operand in operands])

    def atom(self, form: Form) -> Atom:
        if is_timed(form):
            raise form.error(f"{form} belongs directly in the :condition or :effect of a :durative-action")
        return self._call(form, form.items(), self.domain.predicates)

    def fluent(self, form: Form) -> Atom:
        if TOTAL_COST in (form.key, form.head) and TOTAL_COST not in self.domain.functions:
            self.domain.functions.declare(TOTAL_COST, ())
        return self._call(form, [form] if form.word else form.parts, self.domain.functions)

    def _call(self, form: Form, words: Sequence[Form], table: Names[tuple[Kind, ...]]) -> Atom:
        if not words:
            raise form.error(f"expected a {table.kind}, but found ()")
        if not words[0].word:
            raise form.error(f"expected a {table.kind}, but found {words[0]}; is an (and ...) missing?")
        if words[0].word not in table:
            form.refuse_if_unsupported()
        name = table.spell(words[0].word, words[0].place)
        terms = [self._term(word) for word in words[1:]]
        call = Atom(name, tuple([term for term, _ in terms]))
        check_arity(call, table[name], form.place)
        for position, ((term, kind), wanted) in enumerate(zip(terms, table[name], strict=True), 1):
            # A variable of a wider type is in order: the atom is simply false for objects that do not fit.
            if kind and not (term.startswith("?") and self.domain.overlap(kind, wanted)):
                self.domain.check_type(call, position, kind, wanted, form.place)
        return call

    def _term(self, form: Form) -> tuple[str, Kind]:
        if form.name().startswith("?"):
            if form.key not in self.variables:
                raise form.error(unknown("variable", form.word, self.variables))
            return self.variables[form.key]
        if self.may_borrow and form.word not in self.objects and f"?{form.key}" not in self.variables:
            return self.domain.borrowed.declare(check_name(form.word, form.place), form.place), ()
        if form.word not in self.objects:
            raise form.error(unknown("object", form.word, [*self.objects, *self.variables]))
        name = self.objects.spell(form.word)
        return name, self.objects[name]

    def _is_term(self, form: Form) -> bool:
        if not form.word or form.key in self.numbers:
            return False
        return form.word in self.objects or (read_number(form.word) is None and form.word not in self.domain.functions)

    def _is_atom(self, form: Form) -> bool:
        return form.head in self.domain.predicates and all(part.word for part in form.parts)

    def _changeable(self, form: Form) -> Atom:
        atom = self.atom(form)
        if atom.predicate in self.domain.derived:
            raise form.error(f"'{atom.predicate}' is derived, so no effect can change it")
        return atom

    def _update(self, form: Form) -> Update:
        target, written = form.operands(2)
        fluent, value = self.fluent(target), self.expression(written)
        if form.head == "decrease":
            value = combine("-", 0.0, value)
        elif form.head.startswith("scale"):
            value = combine("*" if form.head == "scale-up" else "/", fluent, value)
        return Update(fluent, value, relative=form.head in ("increase", "decrease"))


def is_timed(form: Form) -> bool:
    """Whether this is `(at start ...)`, `(at end ...)` or `(over all ...)`, and not a predicate called `at`."""
    if len(form.parts) != 3 or form.parts[2].word:
        return False
    return (form.head, form.parts[1].key) in (("at", "start"), ("at", "end"), ("over", "all"))


def _balanced(op: str, operands: Sequence[Expression]) -> Expression:
    half = len(operands) // 2
    return combine(op, _balanced(op, operands[:half]), _balanced(op, operands[half:])) if half else operands[0]
