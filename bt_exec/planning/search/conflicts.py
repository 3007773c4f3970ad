"""Goal literals that can never hold together, found without searching."""

from __future__ import annotations

from bt_exec.planning.bits import bits
from bt_exec.planning.conditions import TRUE
from bt_exec.planning.search.space import Space


def compatible_bits(space: Space, work: float) -> dict[int, int] | None:
    """For each bit, all that may be set at the same time (the h² fixpoint). None if that takes too much work."""
    rows = []
    for action in space.actions:
        takes = adds = 0
        for branch in action.branches:
            adds |= branch.adds
        for branch in action.branches:
            if branch.guard.condition == TRUE:
                takes |= (branch.deletes & ~adds) | branch.adds << 1
        gives = action.gives() & space.relevant & ~takes
        rows.append((action.guard.mask, action.needs, gives, list(bits(gives)), takes))
    reached = space.start
    together = dict.fromkeys(bits(reached), reached)
    changed = True
    while changed:
        changed = False
        space.deadline.check()
        for mask, needs, gives, given, takes in rows:
            if (work := work - 1 - (len(needs) + len(given)) / 8) < 0:
                return None
            beside = reached
            for position in needs:
                beside &= together.get(position, 0)
            if beside & mask != mask:
                continue
            after = beside & ~takes | gives
            reached |= gives
            for position in given:
                if fresh := after & ~together.get(position, 0):
                    changed = True
                    together[position] = together.get(position, 0) | fresh
                    for other in bits(fresh):
                        together[other] = together.get(other, 0) | 1 << position
                    work -= fresh.bit_count() / 2
    return together
