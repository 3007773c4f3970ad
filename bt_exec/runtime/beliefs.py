"""What is believed of the world: the predicates' answers where they can see, and skills' effects where not."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from bt_exec.planning import Atom, Condition, Literal, Outcome, State, Step, Task, TaskError
from bt_exec.planning.arithmetic import add
from bt_exec.planning.conditions import conjuncts
from bt_exec.planning.temporal.ledger import Ledger
from bt_exec.runtime.events import Answer, Cause
from bt_exec.runtime.predicates import TRUE_FROM, Batched, Debounced, Predicate, as_number, as_probability

Belief = tuple[float, bool]
"""A probability, and whether it is the atom's latest answer."""

_SEEN: tuple[Belief, Belief] = ((0.0, True), (1.0, True))
_UNKNOWN: Belief = (0.0, False)


class Beliefs:
    """Asks for an atom only when a condition needs it, and at most once for each observation."""

    def __init__(self, task: Task, predicates: Mapping[str, Predicate]) -> None:
        self._task = task
        self._bound = tuple(predicates)
        self._patience = {name: each.ticks for name, each in predicates.items() if isinstance(each, Debounced)}
        bare = {name: each.predicate if isinstance(each, Debounced) else each for name, each in predicates.items()}
        self._batches = {name: each for name, each in bare.items() if isinstance(each, Batched)}
        self._functions: dict[str, Callable[..., Any]] = {
            name: each for name, each in bare.items() if not isinstance(each, Batched)
        }
        self._beliefs: dict[Atom, Belief] = dict.fromkeys(task.init, (1.0, False))
        self._numbers = dict(task.init.numbers)
        self._reported: dict[Atom, Belief] = {}
        self._affected: list[Atom] = []
        self.ledger = Ledger()
        self._doubts: dict[Atom, int] = {}  # contrary answers in a row, for debounced atoms asked on this tick
        self.observe(None)

    def observe(self, observation: Any) -> None:
        """Begin a tick."""
        self._observation = observation
        self.asked: dict[Atom, bool] = {}
        self._measured: set[Atom] = set()
        self._earlier_doubts, self._doubts = self._doubts, {}
        self._affected.clear()
        self.facts = self._task.lazy_facts(self.truth, self.number)

    def truth(self, atom: Atom) -> bool:
        known = self.asked.get(atom)
        if known is not None:
            return known
        if (function := self._functions.get(atom.predicate)) is not None:
            answer = function(self._observation, *atom.args)
            if type(answer) is not bool or atom.predicate in self._patience:
                return self._take(atom, answer)
            # The commonest case by far, and a long plan asks for hundreds of atoms a tick.
            self._beliefs[atom] = _SEEN[answer]
            self.asked[atom] = answer
            return answer
        if (batch := self._batches.get(atom.predicate)) is not None:
            return self._take(atom, batch.answer(self._observation, [atom])[0])
        return self._take(atom, None)

    def failing(self, conditions: Iterable[Condition]) -> Condition | None:
        """The first that does not hold."""
        truth, derived = self.truth, self._task.domain.derived
        for condition in conditions:
            if type(condition) is Literal and not derived:
                if truth(condition.atom) is not condition.positive:
                    return condition
            elif not condition.holds(self.facts):
                return condition
        return None

    def number(self, fluent: Atom) -> float | None:
        name = fluent.predicate
        if name in self._bound and fluent not in self._measured and name not in self._task.domain.predicates:
            self._measured.add(fluent)
            if name in self._batches:
                answer = self._batches[name].answer(self._observation, [fluent])[0]
            else:
                answer = self._functions[name](self._observation, *fluent.args)
            if answer is not None:
                if (value := as_number(answer)) is None:
                    raise TaskError(f"{fluent} gave {reprlib.repr(answer)}: expected a finite number or None")
                self._numbers[fluent] = value
        return self._numbers.get(fluent)

    def fetch(self, atoms: Iterable[Atom]) -> None:
        """Ask each batched predicate, in one call, for those of its atoms that are about to be needed."""
        if not self._batches:
            return
        wanted: dict[Batched, dict[Atom, None]] = {}
        for atom in atoms:
            if atom not in self.asked and (batch := self._batches.get(atom.predicate)) is not None:
                wanted.setdefault(batch, {})[atom] = None
        for batch, together in wanted.items():
            for atom, answer in zip(together, batch.answer(self._observation, list(together)), strict=True):
                self._take(atom, answer)

    def survey(self) -> tuple[State, tuple[Atom, ...]]:
        """Ask for everything that is bound: the state to plan from, and the atoms that could not be seen."""
        self.fetch(self._sensed)
        for atom in self._sensed:
            self.truth(atom)
        for name in self._bound:
            if name not in self._task.domain.predicates:
                for fluent in self._task.atoms(name):
                    self.number(fluent)
        true = (atom for atom, (probability, _) in self._beliefs.items() if probability >= TRUE_FROM)
        unseen = tuple(atom for atom in self._sensed if not self._seen(atom) and not self._doubts.get(atom))
        return State(true, dict(self._numbers)), unseen

    def expect(self, outcome: Outcome) -> None:
        """Believe the effects of a skill that has terminated, until an answer says otherwise."""
        for atom in sorted(outcome.adds | outcome.deletes):
            self._beliefs[atom] = (float(atom in outcome.adds), False)
            self._doubts.pop(atom, None)
            self._affected.append(atom)
        self._numbers.update(outcome.numbers)

    def at_once(self, outcome: Outcome) -> None:
        """Like `expect`, and for the rest of this tick too, since other steps run beside the one that did it."""
        self.expect(outcome)
        self.asked.update({atom: atom in outcome.adds for atom in sorted(outcome.adds | outcome.deletes)})
        self._measured.update(outcome.numbers)
        self.facts = self._task.lazy_facts(self.truth, self.number)

    def take_back(self, attempt: object) -> None:
        """Undo a start that is in the ledger. It asks no sensor, since it is part of stopping the robot."""
        self.at_once(self.ledger.take_back(attempt, self._numbers.__getitem__))

    def foresee(self, step: Step) -> Callable[[], Outcome]:
        """What a step will have done. It is worked out now, since the world before it is gone once it terminates.

        Only a number that is counted and not sensed allows for what other steps add to it meanwhile.
        """
        outcome = step.outcome(self.facts)
        assigned = {update.fluent for update in outcome.updates if not update.relative}
        counted = (f for f in outcome.numbers if f not in assigned and f.predicate not in self._bound)
        before = {fluent: self._numbers[fluent] for fluent in counted if fluent in self._numbers}

        def done() -> Outcome:
            drifted = {f: add(outcome.numbers[f], add(self._numbers[f], -was)) for f, was in before.items()}
            return replace(outcome, numbers=outcome.numbers | drifted)

        return done

    def is_debounced(self, atom: Atom) -> bool:
        return atom.predicate in self._patience

    def awaits_sight(self, atom: Atom) -> bool:
        """Whether it has a sensor, whose latest answer is not what is believed."""
        return atom.predicate in self._bound and not self._seen(atom)

    def cause(self, condition: Condition) -> Cause:
        """A condition, with what is believed of its atom."""
        if not isinstance(condition, Literal):
            return Cause(str(condition))
        true = self.facts.truth(condition.atom)
        return Cause(str(condition), condition.atom, self._beliefs.get(condition.atom, _SEEN[true])[0])

    def unconfirmed(self, goal: Condition) -> list[str]:
        """The literals of a goal that are believed without having been seen. It calls no predicate."""
        facts = self._task.lazy_facts(self._believed, self._numbers.get)
        believed = (leaf for part in conjuncts(goal) if part.holds(facts) for leaf in facts.support(part))
        unseen = (str(leaf) for leaf in believed if isinstance(leaf, Literal) and not self._seen(leaf.atom))
        return list(dict.fromkeys(unseen))

    def news(self) -> tuple[Answer, ...]:
        """The beliefs that this tick touched, where they differ from when they were last reported."""
        answers = []
        for atom in (*self.asked, *self._affected):
            belief = self._beliefs.get(atom, _UNKNOWN)
            if self._reported.get(atom) != belief:
                self._reported[atom] = belief
                answers.append(Answer(atom, *belief))
        return tuple(answers)

    def forget_reports(self) -> None:
        """Let a new run's listeners hear every belief again."""
        self._reported.clear()

    @cached_property
    def _sensed(self) -> list[Atom]:
        names = (name for name in self._bound if name in self._task.domain.predicates)
        return [atom for name in names for atom in self._task.atoms(name)]

    def _believed(self, atom: Atom) -> bool:
        return self._beliefs.get(atom, _UNKNOWN)[0] >= TRUE_FROM

    def _seen(self, atom: Atom) -> bool:
        return self._beliefs.get(atom, _UNKNOWN)[1]

    def _take(self, atom: Atom, answer: Any) -> bool:
        probability = None if answer is None else as_probability(answer)
        if probability is None and answer is not None:
            raise TaskError(f"{atom} gave {reprlib.repr(answer)}: expected a bool, a probability from 0 to 1, or None")
        if atom.predicate in self._patience:
            probability = self._debounce(atom, probability)
        if probability is None:
            probability = self._beliefs.get(atom, _UNKNOWN)[0]
            self._beliefs[atom] = (probability, False)
        else:
            self._beliefs[atom] = (probability, True)
        true = self.asked[atom] = probability >= TRUE_FROM
        return true

    def _debounce(self, atom: Atom, probability: float | None) -> float | None:
        doubts = self._earlier_doubts.get(atom)
        if probability is None:
            if doubts is not None:
                self._doubts[atom] = doubts
            return None
        contrary = (probability >= TRUE_FROM) != self._believed(atom)
        if doubts is not None and contrary and doubts + 1 < self._patience[atom.predicate]:
            self._doubts[atom] = doubts + 1
            return None
        self._doubts[atom] = 0
        return probability
