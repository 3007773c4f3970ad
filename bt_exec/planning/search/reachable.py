"""The steps that could ever apply, found by joining preconditions over atoms that are never deleted."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from bt_exec.planning import limits
from bt_exec.planning.atoms import WILDCARD, Atom
from bt_exec.planning.conditions import Literal
from bt_exec.planning.domain import Operator
from bt_exec.planning.errors import TaskError
from bt_exec.planning.formulas import Junction, Same, Variable, required
from bt_exec.planning.search.clock import Deadline
from bt_exec.planning.universe import Universe

Args = tuple[str, ...]

# Joining on fewer preconditions only lets more steps through, and keeps a skill with thousands of them cheap.
_MOST_JOINED = 32
_MOST_DISCARDED = 500_000


@dataclass
class _Query:
    """The part of an operator's conditions that a join can check."""

    operator: Operator
    patterns: list[Atom]
    filters: list[Same | Literal]
    allowed: dict[str, frozenset[str]]
    free: list[str]
    choices: list[Args]
    size: int
    found: set[Args]
    distinct: bool


class Reachable:
    """Grows as it is given more atoms. Static atoms are fixed when it is made."""

    def __init__(self, universe: Universe, static: frozenset[Atom]) -> None:
        self._universe = universe
        self._static = static
        self._atoms: set[Atom] = set()
        self._rows: dict[str, list[Args]] = {name: [] for name in universe.domain.predicates}
        self._indexes: dict[str, dict[tuple[int, ...], dict[Args, list[Args]]]] = {name: {} for name in self._rows}
        self._queries = [self._query(operator) for operator in universe.domain.skills.values()]
        self._triggers: dict[str, list[tuple[_Query, int]]] = {}
        for query in self._queries:
            for position, pattern in enumerate(query.patterns):
                self._triggers.setdefault(pattern.predicate, []).append((query, position))
        self._orders: dict[tuple[str, int | None], list[tuple[Atom, tuple[int, ...]]]] = {}
        self._pending: deque[Atom] = deque()
        self._expanded: set[tuple[tuple[Atom, ...], tuple[Variable, ...]]] = set()
        self._started = False
        self._size = self._discarded = 0
        self.count = 0
        for atom in static:
            self._store(atom)

    def extend(self, atoms: Iterable[Atom], deadline: Deadline) -> None:
        self._deadline = deadline
        self._reach(atoms)
        if not self._started:
            self._started = True
            while self._pending:
                self._store(self._pending.popleft())
            for query in self._queries:
                self._collect(query, self._join(query, self._order(query, None), {}))
        while self._pending:
            atom = self._pending.popleft()
            self._store(atom)
            for query, position in self._triggers.get(atom.predicate, ()):
                if (binding := _unify(query, query.patterns[position], atom.args, {})) is not None:
                    self._collect(query, self._join(query, self._order(query, position), binding))

    def steps(self) -> list[tuple[Operator, Args]]:
        """In the order of the domain's skills and the task's objects, whatever order they were found in."""
        rank = {name: position for position, name in enumerate(self._universe.objects)}
        return [
            (query.operator, args)
            for query in self._queries
            for args in sorted(query.found, key=lambda args: [rank[arg] for arg in args])
        ]

    def _query(self, operator: Operator) -> _Query:
        domain = self._universe.domain
        started = {atom.predicate for change in operator.start_changes for atom in change.adds}
        later = required(Junction(True, (operator.run_condition, operator.end_condition)))
        parts = [*required(operator.precondition)]
        parts += [part for part in later if isinstance(part, Literal) and part.atom.predicate not in started]
        literals = [part for part in parts if isinstance(part, Literal) and part.atom.predicate not in domain.derived]
        patterns = [each.atom for each in literals if each.positive and any(a[0] == "?" for a in each.atom.args)]
        patterns = list(dict.fromkeys(patterns))[:_MOST_JOINED]
        filters: list[Same | Literal] = [part for part in parts if isinstance(part, Same)]
        filters += [
            each
            for each in literals
            if each.atom.predicate in domain.static and each.atom not in patterns and WILDCARD not in each.atom.args
        ][:_MOST_JOINED]
        members = {name: self._universe.members(kind) for name, kind in operator.parameters}
        free = [name for name in members if not any(name in pattern.args for pattern in patterns)]
        allowed = {name: self._universe.member_set(kind) for name, kind in operator.parameters}
        size = self._universe.step_size(operator)
        choices = [members[name] for name in free]
        return _Query(operator, patterns, filters, allowed, free, choices, size, set(), domain.distinct)

    def _order(self, query: _Query, trigger: int | None) -> list[tuple[Atom, tuple[int, ...]]]:
        """The patterns in the order to join them, each with the positions that are known by then."""
        key = (query.operator.name, trigger)
        if key not in self._orders:
            waiting = list(query.patterns)
            unknown = set(query.allowed) - set(() if trigger is None else waiting.pop(trigger).args)

            def promise(pattern: Atom) -> tuple[bool, bool, int, int]:
                missing = sum(arg in unknown for arg in pattern.args)
                return missing > 0, missing == len(pattern.args), missing, len(self._rows[pattern.predicate])

            order = self._orders[key] = []
            while waiting:
                pattern = min(waiting, key=promise)
                waiting.remove(pattern)
                order.append((pattern, tuple(i for i, arg in enumerate(pattern.args) if arg not in unknown)))
                unknown.difference_update(pattern.args)
        return self._orders[key]

    def _join(
        self, query: _Query, order: Sequence[tuple[Atom, tuple[int, ...]]], binding: dict[str, str]
    ) -> Iterator[dict[str, str]]:
        if not order:
            yield binding
            return
        (pattern, known), rest = order[0], order[1:]
        key = tuple([binding.get(pattern.args[i], pattern.args[i]) for i in known])
        rows = self._index(pattern.predicate, known).get(key, ())
        if len(rows) > 1:
            self._deadline.check()
        for row in rows:
            extended = binding if len(known) == len(row) else _unify(query, pattern, row, binding)
            if extended is not None:
                yield from self._join(query, rest, extended)

    def _collect(self, query: _Query, bindings: Iterable[dict[str, str]]) -> None:
        universe, operator = self._universe, query.operator
        for partial in bindings:
            if query.free and universe.combinations(v for v in operator.parameters if v.name in query.free) > (
                _MOST_DISCARDED if query.filters else 2 * limits.GROUND_STEPS
            ):
                raise self._too_large(operator, f"{limits.GROUND_STEPS:,} steps")
            for values in product(*query.choices):
                binding = {**partial, **dict(zip(query.free, values, strict=True))} if values else partial
                args = tuple([binding[name] for name in query.allowed])
                if args in query.found:
                    continue
                if (universe.domain.distinct and len(set(args)) < len(args)) or not self._passes(query, binding):
                    self._discarded += 1
                    if self._discarded > _MOST_DISCARDED:
                        raise self._too_large(operator, f"{_MOST_DISCARDED:,} steps to consider")
                    continue
                self._record(query, args, binding)

    def _record(self, query: _Query, args: Args, binding: dict[str, str]) -> None:
        query.found.add(args)
        self.count += 1
        self._size += query.size
        for change in query.operator.all_changes:
            adds = tuple([atom.bind(binding) for atom in change.adds])
            if not change.variables:
                self._reach(adds)
            elif (adds, change.variables) not in self._expanded:
                self._expanded.add((adds, change.variables))
                self._reach(a.bind(scope) for scope in self._universe.bindings(change.variables, {}) for a in adds)
        if self.count > limits.GROUND_STEPS:
            raise self._too_large(query.operator, f"{limits.GROUND_STEPS:,} steps")
        if self._size > limits.GROUND_SIZE:
            raise self._too_large(query.operator, f"{limits.GROUND_SIZE:,} literals")
        if self.count * len(self._atoms) > limits.GROUND_AREA:
            raise self._too_large(query.operator, f"{limits.GROUND_AREA:,} steps times changing atoms")

    def _passes(self, query: _Query, binding: dict[str, str]) -> bool:
        for test in query.filters:
            if isinstance(test, Same):
                value = binding.get(test.left, test.left) == binding.get(test.right, test.right)
            else:
                value = test.atom.bind(binding) in self._static
            if value != test.positive:
                return False
        return True

    def _reach(self, atoms: Iterable[Atom]) -> None:
        for atom in atoms:
            if atom not in self._atoms:
                self._atoms.add(atom)
                self._pending.append(atom)

    def _store(self, atom: Atom) -> None:
        self._rows[atom.predicate].append(atom.args)
        for known, index in self._indexes[atom.predicate].items():
            index.setdefault(tuple([atom.args[i] for i in known]), []).append(atom.args)

    def _index(self, predicate: str, known: tuple[int, ...]) -> dict[Args, list[Args]]:
        indexes = self._indexes[predicate]
        if known not in indexes:
            index = indexes[known] = {}
            for row in self._rows[predicate]:
                index.setdefault(tuple([row[i] for i in known]), []).append(row)
        return indexes[known]

    def _too_large(self, operator: Operator, limit: str) -> TaskError:
        return operator.place.error(
            f"the task is too large: grounding '{operator.name}' passes the limit of {limit}; "
            "use fewer objects or parameters, or narrower types"
        )


def _unify(query: _Query, pattern: Atom, row: Args, binding: dict[str, str]) -> dict[str, str] | None:
    extended = dict(binding)
    for term, value in zip(pattern.args, row, strict=True):
        if term in query.allowed:
            if query.distinct and term not in extended and value in extended.values():
                return None
            if extended.setdefault(term, value) != value or value not in query.allowed[term]:
                return None
        elif term != value:
            return None
    for test in query.filters:
        if isinstance(test, Same):
            left, right = extended.get(test.left), extended.get(test.right)
            if left and right and (left == right) != test.positive:
                return None
    return extended
