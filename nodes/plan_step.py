"""A step of the plan: a sequence of its conditions and its action.

SUCCESS when the skill terminates or hands over. FAILURE when a condition fails, or the skill gives up or times out.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import chain

from py_trees import composites
from py_trees.behaviour import Behaviour

from bt_exec.nodes.attempts import Attempts
from bt_exec.nodes.condition import Condition, atoms_in
from bt_exec.nodes.gate import Gate
from bt_exec.nodes.node import FAILURE, INVALID, RUNNING, Node
from bt_exec.runtime.events import Cause, StartReason
from bt_exec.runtime.result import Verdict


class PlanStep(Node, composites.Sequence):
    kind = "sequence"

    def __init__(self, conditions: Sequence[Condition], attempts: Attempts, gates: Sequence[Gate] = ()) -> None:
        super().__init__(attempts.action.name, memory=True, children=[*gates, *conditions, attempts])
        self.gates = gates
        self.context = attempts.context
        self.conditions = conditions
        self.attempts = attempts
        self.action = attempts.action
        self.index = self.action.index
        self.step = self.action.step
        self.successor: Callable[[int], PlanStep | None] | None = None
        """Finds a later step to hand over to, if this one hands over."""
        self._watched = [condition for condition in conditions if condition.watched]

    def ready(self) -> bool:
        """Whether all its conditions hold. No status changes, so a choice leaves no marks on the steps it passes."""
        return all(condition.failing() is None for condition in self.conditions)

    def fetch(self, conditions: Sequence[Condition]) -> None:
        self.context.beliefs.fetch(chain.from_iterable(atoms_in(condition.parts) for condition in conditions))

    def check(self) -> Cause | None:
        """Mark its conditions, and give the first that fails."""
        for condition in self.conditions:
            condition.tick_once()
            if (failing := condition.failing()) is not None:
                self.current_child = condition
                self.mark(FAILURE)
                return self.context.beliefs.cause(failing)
        return None

    def begin(self, why: StartReason, cause: Cause | None) -> Iterator[Behaviour]:
        """The first tick of an attempt at a step that is ready."""
        self.mark(RUNNING)
        for condition in self.conditions:
            yield from condition.tick()
            condition.watch(True)
        self.attempts.spend(why, cause)
        yield from self._act()

    def tick(self) -> Iterator[Behaviour]:
        """Every later tick: `done` first, then the timeout and the conditions, and only then a control step."""
        self.action.review()
        yield from self.carry_on()

    def carry_on(self) -> Iterator[Behaviour]:
        action = self.action
        if action.running and self.successor is not None and (later := self.successor(self.index)) is not None:
            action.end("handed over", f"{later.name} can start")
        if action.running:
            self.fetch(self._watched)
            for condition in self._watched:
                yield from condition.tick()
                if condition.status is FAILURE and (failing := condition.failing()) is not None:
                    action.end("condition", f"{failing} no longer held", self.context.beliefs.cause(failing))
                    break
        yield from self._act()

    def halt(self, detail: str) -> None:
        """End the attempt, since what it relied on has failed."""
        if self.action.running:
            self.action.end("condition", detail)
            self.attempts.mark(INVALID)
            self.mark(FAILURE)

    def give_up(self, undone: Cause | None) -> Verdict:
        """It has no attempt left. `undone` is what calls for it again, if its last attempt went well."""
        last, count = self.action.last, self.attempts.count
        if undone is not None:
            detail = f"{undone.condition} does not hold"
        else:
            detail = "" if last is None else last.detail or f"the last one ended as '{last.why}'"
        self.attempts.mark(FAILURE)
        self.mark(FAILURE)
        cause = undone or (last.cause if last else None)
        budget = "its one attempt" if count == 1 else f"its {count} attempts"
        return Verdict("attempts spent", f"{self.name} has spent {budget}: {detail}", cause)

    def release(self) -> None:
        """The skill has stopped, so the conditions are once more those for starting."""
        for condition in self._watched:
            condition.watch(False)

    def _act(self) -> Iterator[Behaviour]:
        self.current_child = self.attempts
        yield from self.attempts.tick()
        self.mark(FAILURE if self.attempts.status is INVALID else self.attempts.status)
        yield self
