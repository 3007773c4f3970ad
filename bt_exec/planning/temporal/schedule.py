"""All that running a plan side by side needs to know of it, worked out once."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

from bt_exec.planning.atoms import State
from bt_exec.planning.bits import bits
from bt_exec.planning.steps import Step
from bt_exec.planning.task import Task
from bt_exec.planning.temporal.footprint import footprint, read_by
from bt_exec.planning.temporal.halves import split
from bt_exec.planning.temporal.links import Link, find_links
from bt_exec.planning.temporal.network import Constraint, earliest, lasting
from bt_exec.planning.temporal.order import Order, ties
from bt_exec.planning.temporal.timeline import EPSILON, in_turn, unfold

_TIGHT = 0.05  # seconds: a step with less to spare inside another cannot wait a tick to start


class Schedule:
    """A valid plan, timed or not, as a partial order with durations.

    A step that may be stretched gets `margin` seconds to spare for each start and end that it must outlast.
    """

    def __init__(self, task: Task, plan: Sequence[Step], state: State, margin: float = 0.0) -> None:
        self.task, self.state = task, state
        timed = task.domain.durative and all(step.start is not None for step in plan)
        self.steps = list(plan) if timed else in_turn(task, plan, state)
        self.happenings = unfold(task, self.steps, state)
        self.longest = [0.0] * len(plan)  # seconds that each step may be stretched to
        for happening in self.happenings:
            if not happening.ends and (step := self.steps[happening.step]).duration:
                number = task.facts(happening.before).number
                duration = step.span.usual(number, step.duration)
                self.steps[happening.step] = replace(step.timed(task.facts(happening.before)), duration=duration)
                self.longest[happening.step] = step.span.usual(number, step.span.longest(number))
        self.halves = [split(task, step) for step in self.steps]
        guarded = {atom for each in self.halves if each for atom in read_by(task, each.throughout)}
        self.footprints = [footprint(task, *both, guarded) for both in zip(self.steps, self.halves, strict=True)]
        self.order = Order(self.happenings, self.footprints)
        self._ties = list(ties(task, self.happenings, self.halves, self.footprints))
        self._stretch(margin)

    @cached_property
    def links(self) -> list[Link]:
        end = self.state
        for last in self.happenings[-1:]:
            end = last.half.outcome(self.task.facts(last.before)).apply(last.before)
        return find_links(self.task, self.happenings, self.halves, end)

    @cached_property
    def counting(self) -> frozenset[int]:
        """The steps that change a number which something reads. No link stands for that."""
        read = {atom for each in self.footprints for atom, access in each.whole if access == "read"}
        read |= read_by(self.task, self.task.goal)
        updates = ((i, each) for i, step in enumerate(self.steps) for effect in step.effects for each in effect.updates)
        return frozenset(index for index, update in updates if update.fluent in read)

    @cached_property
    def partners(self) -> list[frozenset[int]]:
        """For each step, those that must start on the same tick."""
        starts, ends, steps = self.order.starts, self.order.ends, self.steps
        pairs = [(self.happenings[a].step, self.happenings[b].step) for a, b in self._ties if not self._ends(a, b)]
        for inner, start in starts.items():
            for outer in (self.happenings[each].step for each in self.order.nearest[start] if not self._ends(each)):
                spare = self.longest[outer] - steps[inner].duration
                if self.order.precedes(ends[inner], ends[outer]) and spare < _TIGHT:
                    pairs.append((inner, outer))
        groups = [frozenset([index]) for index in range(len(steps))]
        for first, second in pairs:
            for index in (group := groups[first] | groups[second]):
                groups[index] = group
        return [group - {i} if self._can_share_a_tick(group) else frozenset() for i, group in enumerate(groups)]

    def orderings(self, gap: float, strict_gap: float) -> list[Constraint]:
        """The order as constraints, with at least so many seconds between the happenings that it orders."""
        constraints = [Constraint(a, b, 0.0) for pair in self._ties for a, b in (pair, pair[::-1])]
        tied = {(each.later, each.earlier) for each in constraints}
        for later, happening in enumerate(self.happenings):
            for earlier in {*self.order.nearest[later], *self.order.apart[later]}:
                other = self.happenings[earlier].step
                if earlier in self.order.apart[later] and other != happening.step:
                    constraints.append(Constraint(later, earlier, strict_gap))
                elif other != happening.step:
                    close = (later, earlier) in tied or other in self.partners[happening.step]
                    constraints.append(Constraint(later, earlier, 0.0 if close else gap))
        return constraints

    def durations(self, steps: Iterable[int]) -> list[Constraint]:
        order = self.order
        return [each for i in steps for each in lasting(order.starts[i], order.ends[i], self.steps[i].duration)]

    def spaced(self, gaps: Iterable[float] = ()) -> list[Constraint] | None:
        """The orderings with the first of these gaps that leaves a solution or, failing that, with the least."""
        for gap, strict_gap in (*((gap, gap) for gap in gaps), (EPSILON, EPSILON), (0.0, EPSILON), (0.0, 0.0)):
            if self.times(orderings := self.orderings(gap, strict_gap)) is not None:
                return orderings
        return None

    def times(self, orderings: list[Constraint], limit: float = math.inf) -> list[float] | None:
        return earliest([*orderings, *self.durations(range(len(self.steps)))], [0.0] * len(self.happenings), limit)

    def _stretch(self, margin: float) -> None:
        """A planner makes a step whose duration is only bounded just long enough for those inside it."""
        planned = self.steps.copy()
        for index, step in enumerate(planned):
            if inside := self.order.inside(index).bit_count():
                duration = min(round(step.duration + margin * (inside + 1), 3), self.longest[index])
                self.steps[index] = replace(step, duration=max(duration, step.duration))
        if any(a.duration != b.duration for a, b in zip(planned, self.steps, strict=True)) and self.spaced() is None:
            self.steps = planned

    def _ends(self, *positions: int) -> bool:
        return any(self.happenings[position].ends for position in positions)

    def _can_share_a_tick(self, group: frozenset[int]) -> bool:
        """Not if a start must come strictly after another, or some other happening between the two."""
        order = self.order
        own = sum(1 << order.starts[index] for index in group)
        return len(group) > 1 and not any(
            any(own >> each & 1 for each in order.apart[start])
            or any(order.before[each] & own for each in bits(order.before[start] & ~own))
            for start in bits(own)
        )
