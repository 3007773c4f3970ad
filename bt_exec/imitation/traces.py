"""A trace as a demonstration: the attempts that did their work, and whose work stood."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from bt_exec.imitation.lessons import Demonstration, Lesson, without_loops
from bt_exec.planning import Atom, Comparison, Literal, State, Step, Task, TaskError
from bt_exec.planning.conditions import conjuncts, leaves
from bt_exec.planning.errors import Place
from bt_exec.planning.names import fold
from bt_exec.planning.search.reasons import listed
from bt_exec.runtime.predicates import TRUE_FROM
from bt_exec.trees.trace import Record
from bt_exec.trees.trace.reader import numbered_records

_FINISHED = ("done", "handed over")


def read_shown_trace(path: Path, task: Task, start: State) -> Demonstration:
    """Its run must have succeeded. `start` stands in for what a trace does not hold: numbers, and unread atoms."""
    records = [(Place(str(path), line), record) for line, record in numbered_records(path)]
    replay = _Replay(task, start)
    try:
        replay.follow(records)
    except _Foreign as error:
        cause = f"this is not a run of the domain {task.domain.name} with these objects: {error.cause}"
        raise TaskError(cause, path, error.line) from None
    _check_success(records)
    if not (lessons := replay.lessons()):
        raise TaskError("no step of this run was finished, so it shows nothing", path)
    notes, goal = [], lessons[-1].task.goals
    if lessons[-1].task is not task:
        notes.append(f"it shows another goal: {', '.join(map(str, goal))}")
    if skipped := [step for step in replay.skipped if all(each.lesson.step != step for each in replay.attempts)]:
        notes.append(f"its run skipped {listed(skipped)}; to show steps that the goal does not need, use a plan file")
    return Demonstration(path, lessons, len(replay.attempts) - len(lessons), tuple(notes))


def _check_success(records: Sequence[tuple[Place, Record]]) -> None:
    verdicts = [(place, record) for place, record in records if record["type"] in ("finished", "judged")]
    if not verdicts:
        raise records[-1][0].error("the trace is cut off before its run ended")
    for place, record in verdicts:
        if not record["success"]:
            raise place.error(f"this run did not reach its goal: {record.get('reason', 'it only believed so')}")


class _Foreign(TaskError):
    """The trace is sound, but does not fit the task."""


@dataclass(eq=False)
class _Attempt:
    lesson: Lesson
    relied_on: set[tuple[_Attempt, Atom]]  # earlier work that it needed
    changes: dict[Atom, bool]
    finished: bool = False
    undone: set[Atom] = field(default_factory=set)  # those of its changes that were seen to have gone


class _Replay:
    """A lesson's state is the one that its plan expected, since that is what a policy meets as it is rolled forward.

    Each plan starts from what was believed. Later beliefs serve to tell which work was undone.
    """

    def __init__(self, task: Task, start: State) -> None:
        self.attempts: list[_Attempt] = []
        self.skipped: list[Step] = []
        self._first = self._task = task
        self._atom = cache(task.atom)
        self._beliefs, self._numbers = set(start), start.numbers
        self._plan: list[Step] = []
        self._expected: list[State] = []  # before each step of the plan, as far as the run has come
        self._latest: dict[int, _Attempt] = {}  # at each step of the plan
        self._owners: dict[Atom, _Attempt] = {}  # the latest attempt that was to change each
        self._branched = False

    def follow(self, records: Sequence[tuple[Place, Record]]) -> None:
        self._assume(records)
        for place, record in _beliefs_first(records):
            try:
                self._take(record)
            except TaskError as error:
                raise _Foreign(error.cause, *place) from None

    def lessons(self) -> list[Lesson]:
        """Work that was undone still counts if it had served by then, as a drawer has that was open for one item."""
        stood: list[Lesson] = []
        served: set[tuple[_Attempt, Atom]] = set()
        for attempt in reversed(self.attempts):
            if attempt.finished and (not attempt.undone or any((attempt, atom) in served for atom in attempt.undone)):
                stood.append(attempt.lesson)
                served |= attempt.relied_on
        return without_loops(stood[::-1])

    def _assume(self, records: Sequence[tuple[Place, Record]]) -> None:
        """An atom with no sensor is recorded only once it is read, but was so from the start unless a step set it."""
        known: set[Atom] = set()
        for place, record in records:
            try:
                if record["type"] == "attempt_ended":
                    effects = self._task.step(record["step"]).effects
                    known.update(atom for effect in effects for atom in (*effect.adds, *effect.deletes))
                elif record["type"] == "tick":
                    new = {text: each for text, each in record["atoms"].items() if self._atom(text) not in known}
                    self._believe(new)
                    known.update(map(self._atom, new))
            except TaskError as error:
                raise _Foreign(error.cause, *place) from None

    def _take(self, record: Record) -> None:
        match record["type"]:
            case "start" | "goal":
                own = {fold(str(part)) for part in self._first.goals} == set(map(fold, record["goal"]))
                self._task = self._first if own else self._first.with_goal(record["goal"])
            case "tree":
                self._branched |= any(node["kind"] == "parallel" for node in record["nodes"])
            case "tick":
                self._believe(record["atoms"])
            case "plan":
                self._plan = [self._task.step(text) for text in record["steps"]]
                self._expected, self._latest = [State(self._beliefs, self._numbers)], {}
                self._audit()
            case "attempt_started":
                self._start(record)
            case "attempt_ended" if record["index"] in self._latest:
                attempt = self._latest[record["index"]]
                attempt.finished = record["why"] in _FINISHED
                if attempt.finished:
                    self._numbers = attempt.lesson.after.numbers

    def _believe(self, atoms: dict[str, list[float]]) -> None:
        for text, (probability, _) in atoms.items():
            (self._beliefs.add if probability >= TRUE_FROM else self._beliefs.discard)(self._atom(text))

    def _audit(self) -> None:
        """Only when the tree has had to recover, since an effect may also lapse once it has served."""
        for atom, attempt in self._owners.items():
            if attempt.finished and attempt.changes[atom] != (atom in self._beliefs):
                attempt.undone.add(atom)

    def _start(self, record: Record) -> None:
        task, index = self._task, record["index"]
        if self._plan[index : index + 1] != [step := task.step(record["step"])]:
            raise TaskError(f"{step} is not step {index + 1} of the plan before it")
        if record["why"] in ("retry", "went back") and not self._branched:
            self._audit()
        if index in self._latest:
            self._latest[index].finished = False  # it has to be done again
        expected = self._expect(index)
        believed = State(self._beliefs, expected.numbers)
        if not self._branched:
            self._check(step, believed)
        state = expected if step.condition.holds(task.facts(expected)) else believed
        outcome = step.outcome(task.facts(state))
        effects = dict.fromkeys(outcome.deletes, False) | dict.fromkeys(outcome.adds, True)
        changes = {atom: value for atom, value in effects.items() if value != (atom in state)}
        needed = {leaf.atom for leaf in leaves(step.condition) if isinstance(leaf, Literal)}
        relied_on = {(owner, atom) for atom, owner in self._owners.items() if atom in needed - owner.undone}
        self._latest[index] = attempt = _Attempt(Lesson(task, state, step), relied_on, changes)
        self._owners = {atom: owner for atom, owner in self._owners.items() if atom not in effects}
        self._owners |= dict.fromkeys(changes, attempt)
        self.attempts.append(attempt)

    def _expect(self, index: int) -> State:
        """A step that the tree passed over counts only if some of its work is there to see."""
        while (passed := len(self._expected) - 1) < index:
            after = Lesson(self._task, before := self._expected[-1], self._plan[passed]).after
            seen = any((atom in after) == (atom in self._beliefs) for atom in before ^ after)
            counts = seen or self._branched or passed in self._latest
            self._expected.append(after if counts else before)
            self.skipped += [] if counts else [self._plan[passed]]
        return self._expected[index]

    def _check(self, step: Step, believed: State) -> None:
        """A trace holds no numbers, so comparisons go unchecked."""
        facts = self._task.facts(believed)
        for part in conjuncts(step.condition):
            if not part.holds(facts) and not any(isinstance(leaf, Comparison) for leaf in leaves(part)):
                raise TaskError(f"{step} needs {part}, and started without it")


def _beliefs_first(records: Sequence[tuple[Place, Record]]) -> Iterator[tuple[Place, Record]]:
    """A tick's beliefs are recorded after the decisions that were made on them."""
    decisions: list[tuple[Place, Record]] = []
    for each in records:
        if each[1]["type"] == "tick":
            yield from (each, *decisions)
            decisions.clear()
        else:
            decisions.append(each)
    yield from decisions
