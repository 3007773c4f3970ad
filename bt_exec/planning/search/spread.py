"""A beam search for a plan that ends sooner, because it shares the work among the robots."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from bt_exec.planning.atoms import Atom
from bt_exec.planning.search.relaxation import Relaxation
from bt_exec.planning.search.space import Space
from bt_exec.planning.steps import Step
from bt_exec.planning.task import Task
from bt_exec.planning.temporal.footprint import footprint

# The width of each beam, and how much a step that is left counts for beside one that lengthens the plan.
_BEAMS = ((1, 0.0), (1, 4.0), (4, 0.5), (8, 4.0), (32, 0.5))
_EVERYTHING = ""  # the resource that every step reads, and that one which runs alone holds

_Key: TypeAlias = Atom | str


class _Claim(NamedTuple):
    step: Step
    duration: float
    reads: tuple[_Key, ...]
    holds: tuple[_Key, ...]


class _Node(NamedTuple):
    state: int
    makespan: float
    total: float  # of the times at which its steps end
    held: dict[_Key, float]  # until when
    read: dict[_Key, float]
    steps: tuple[Step, ...]


class _Child(NamedTuple):
    times: tuple[float, float]  # its makespan and its total
    parent: _Node
    claim: _Claim
    state: int


class Spread:
    """Steps are added in turn, each as early as those before it allow. It is bounded by counted work, so it repeats."""

    def __init__(self, task: Task, space: Space, nominal: float) -> None:
        self._task, self._space, self._nominal = task, space, nominal
        self._relaxation = Relaxation(space.encoding, space.actions, space.goal.relaxed, space.relevant)
        self._claims: dict[int, _Claim] = {}
        self._estimates: dict[int, int | None] = {}
        self.plans: list[list[Step]] = []
        """Each ends sooner than the last."""

    def run(self, known: Sequence[Step], bound: float, work: float) -> None:
        """Look for plans that end before `bound`, which is when the `known` one does."""
        limit, usual = self._space.work + work, sum(map(self._duration, known)) / len(known)
        for width, weight in _BEAMS:
            if (found := self._beam(width, weight * usual, bound, 2 * len(known), limit)) is not None:
                self.plans.append(list(found.steps))
                bound = found.makespan

    def _beam(self, width: int, weight: float, bound: float, depth: int, limit: float) -> _Node | None:
        space = self._space
        beam, best, seen = [_Node(space.start, 0.0, 0.0, {}, {}, ())], None, {space.start: (0.0, 0.0)}
        for _ in range(depth):
            children = []
            for node in beam:
                if space.work > limit and weight:
                    return best
                space.deadline.check()
                for number, state in space.successors(node.state):
                    claim = self._claim(number)
                    end = _start(node, claim) + claim.duration
                    times = (max(node.makespan, end), node.total + end)
                    space.work += 3
                    if times[0] >= bound or (state in seen and seen[state] <= times):
                        continue
                    if space.is_goal(state):
                        best, bound = _extended(node, claim, state), times[0]
                    else:
                        children.append(_Child(times, node, claim, state))
            beam = []
            for times, node, claim, state in self._ranked(children, weight):
                if len(beam) < width and not (state in seen and seen[state] <= times):
                    seen[state] = times
                    beam.append(_extended(node, claim, state))
        return best

    def _ranked(self, children: list[_Child], weight: float) -> list[_Child]:
        """With no weight, the soonest that makes progress is enough, which spares a large fleet most estimates."""
        ranks = []
        for child in sorted(children, key=lambda child: child.times):
            if (left := self._estimate(child.state)) is not None:
                if not weight and left < (self._estimate(child.parent.state) or 0):
                    return [child]
                ranks.append(((child.times[0] + weight * left if weight else left, child.times[1]), child))
        return [child for _, child in sorted(ranks, key=lambda rank: rank[0])]

    def _estimate(self, state: int) -> int | None:
        if state not in self._estimates:
            estimate = self._relaxation.estimate(self._space.relaxed(self._relaxation, state))
            self._estimates[state] = None if estimate is None else estimate[0]
        return self._estimates[state]

    def _duration(self, step: Step) -> float:
        return step.span.usual(self._task.facts(self._space.given).number) or self._nominal

    def _claim(self, number: int) -> _Claim:
        if number not in self._claims:
            action = self._space.actions[number]
            step = self._task.universe.step(action.operator, action.args)
            touches = footprint(self._task, step).whole
            reads: tuple[_Key, ...] = (_EVERYTHING, *(atom for atom, access in touches if access == "read"))
            used = (_EVERYTHING,) if step.uses is None else step.uses
            holds = (*used, *(atom for atom, access in touches if access == "set"))
            self._claims[number] = _Claim(step, self._duration(step), reads, holds)
        return self._claims[number]


def _start(node: _Node, claim: _Claim) -> float:
    held = (node.held.get(key, 0.0) for key in (*claim.reads, *claim.holds))
    return max([*held, *(node.read.get(key, 0.0) for key in claim.holds)])


def _extended(node: _Node, claim: _Claim, state: int) -> _Node:
    end = _start(node, claim) + claim.duration
    held = node.held | dict.fromkeys(claim.holds, end)
    read = node.read | {key: max(end, node.read.get(key, 0.0)) for key in claim.reads}
    return _Node(state, max(node.makespan, end), node.total + end, held, read, (*node.steps, claim.step))
