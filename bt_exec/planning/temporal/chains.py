"""Cutting a partial order into branches: chains of steps, each of which waits for the one before it to end."""

from __future__ import annotations

from itertools import islice

from bt_exec.planning.bits import bits
from bt_exec.planning.temporal.schedule import Schedule

_LOOK_BACK = 40  # happenings, among which a step's neighbour is sought


def chains(schedule: Schedule) -> list[list[int]]:
    """Every step is in one. Neighbours are paired by what they have in common, so that a branch follows one robot."""
    order, steps, happenings = schedule.order, schedule.steps, schedule.happenings
    fed = {(link.giver, link.taker) for link in schedule.links}
    pairs = []
    for later, start in order.starts.items():
        recent = [*islice(bits(order.before[start]), _LOOK_BACK), *order.nearest[start]]
        for earlier in {happenings[each].step for each in recent if happenings[each].ends}:
            first, second = steps[earlier], steps[later]
            same_doer = first.args[:1] == second.args[:1]
            shared = len((first.uses or frozenset()) & (second.uses or frozenset()))
            if same_doer or shared or (earlier, later) in fed or order.ends[earlier] in order.nearest[start]:
                kinship = (same_doer, bool(shared))
                pairs.append((kinship, order.ends[earlier] - start, (earlier, later) in fed, earlier, later))
    following: dict[int, int] = {}
    followers: set[int] = set()
    for *_, earlier, later in sorted(pairs, reverse=True):
        if earlier not in following and later not in followers:
            following[earlier] = later
            followers.add(later)
    branches = [[index] for index in range(len(steps)) if index not in followers]
    for branch in branches:
        while branch[-1] in following:
            branch.append(following[branch[-1]])
    return branches
