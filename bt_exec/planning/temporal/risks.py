"""What is at stake when two steps that interfere overlap, and one of them is late or fails."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from bt_exec.planning.atoms import State
from bt_exec.planning.conditions import Literal
from bt_exec.planning.temporal.footprint import Index, Touches
from bt_exec.planning.temporal.schedule import Schedule

Fatal = Callable[[State], bool]
"""Whether a run must not come to a state."""


def never(state: State) -> bool:
    return False


def overlaps(schedule: Schedule) -> Iterator[tuple[int, int]]:
    """Each two steps that interfere and are not one after the other, in order of their start."""
    running: dict[int, Index] = {}
    for happening in schedule.happenings:
        if happening.ends:
            del running[happening.step]
            continue
        own = schedule.footprints[happening.step].whole
        yield from ((other, happening.step) for other, touches in running.items() if touches.rivals(own))
        running[happening.step] = Index()
        running[happening.step].add(own, 0)


def cuts_short(schedule: Schedule, pair: tuple[int, int]) -> bool:
    """Whether the end of one undoes what the other needs throughout, as it would if that one were late."""
    footprints = schedule.footprints
    return any(
        (needed.atom, "read") in footprints[other].throughout and _undoes(footprints[step].end, needed)
        for step, other in (pair, pair[::-1])
        for needed in _needs(schedule, other)
    )


def is_a_gamble(schedule: Schedule, pair: tuple[int, int], fatal: Fatal) -> bool:
    """Whether one takes away what the other would need for a second attempt, and that would be fatal."""
    return any(
        any(_undoes(schedule.footprints[step].whole, needed) for needed in _needs(schedule, other))
        and fatal(_after_failure(schedule, other))
        for step, other in (pair, pair[::-1])
    )


def _after_failure(schedule: Schedule, failed: int) -> State:
    """Where the plan gets to if a step fails, and all that does not wait for its end goes on."""
    order, state, begun = schedule.order, schedule.state, set()
    for position, happening in enumerate(schedule.happenings):
        facts = schedule.task.facts(state)
        waits = happening.step == failed or order.precedes(order.ends[failed], position)
        if happening.step in begun or not (happening.ends or waits or not happening.half.condition.holds(facts)):
            begun.add(happening.step)
            state = happening.half.outcome(facts).apply(state)
    return state


def _needs(schedule: Schedule, step: int) -> Iterator[Literal]:
    return (link.literal for link in schedule.links if link.taker == step)


def _undoes(touches: Touches, literal: Literal) -> bool:
    return (literal.atom, "delete" if literal.positive else "add") in touches or (literal.atom, "set") in touches
