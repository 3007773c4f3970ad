"""Making the network's separate answers agree: one block in the hand, one support each, and one block on each."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Mapping, Sequence

from bt_exec.planning import Atom

Answers = dict[Atom, float | None]
HOLDING = Atom("in_hand", ())  # the network's answer with no crop: whether the hand holds anything
_SURE = 0.9  # what it takes to rule out an atom about a hidden block
_DOUBT = 0.01  # that a block carries nothing, however sure the network is of the opposite


def reconcile(raw: Mapping[Atom, float], blocks: Sequence[str], maybe_covered: Collection[str]) -> Answers:
    """Every `in_hand`, `on` and `on_top` atom, from the raw answers about the blocks in view.

    An atom about a hidden block is None unless the others rule it out. So is `on_top` of those that are
    `maybe_covered` by a hidden block.
    """
    seen = [x for x in blocks if Atom("on_top", (x,)) in raw]
    in_hand = _in_hand(raw, blocks, seen)
    free = {x: 1 - (in_hand[x] or 0.0) for x in blocks}
    on: dict[tuple[str, str], float] = {}
    on_top: dict[str, float | None] = dict.fromkeys(blocks)
    for y in seen:
        loads = {x: raw[Atom("on", (x, y))] for x in seen if x != y}
        # A block that is still in the hand is not yet on anything, and leaves what is under it on top.
        empty = max(raw[Atom("on_top", (y,))], _DOUBT, *(min(p, 1 - free[x]) for x, p in loads.items()), 1 - free[y])
        loads = {x: min(p, free[x], free[y]) for x, p in loads.items()}
        total = 1.0 if y in maybe_covered else empty + sum(loads.values())
        on |= {(x, y): p / total for x, p in loads.items()}
    below, above = _exclusive(on)
    for y in seen:
        if y in above or y not in maybe_covered:
            on_top[y] = 1 - max((on[x, y] for x in seen if x != y), default=0.0)
    answers: Answers = {Atom("in_hand", (x,)): in_hand[x] for x in blocks}
    answers |= {Atom("on_top", (y,)): on_top[y] for y in blocks}
    elsewhere = {x: max(1 - free[x], below.get(x, 0.0), raw.get(Atom("on_table", (x,)), 0.0)) for x in blocks}
    bare = {y: min(raw.get(Atom("on_top", (y,)), 0.0), on_top[y] or 0.0) for y in blocks}
    for pair in itertools.permutations(blocks, 2):
        (x, y), answer = pair, on.get(pair)
        if answer is None and (against := max(elsewhere[x], 1 - free[y], above.get(y, 0.0), bare[y])) > _SURE:
            answer = 1 - against
        answers[Atom("on", pair)] = answer
    return answers


def _in_hand(raw: Mapping[Atom, float], blocks: Sequence[str], seen: Sequence[str]) -> dict[str, float | None]:
    found = {x: raw.get(Atom("in_hand", (x,)), 0.0) for x in seen}
    best = max(found, key=found.__getitem__, default=None)
    spare = 1.0 if best is None or found[best] < 0.5 else min(1 - found[best], 0.49)
    hidden = min(raw.get(HOLDING, 0.0), spare)
    return {
        x: found[x] if x == best else min(found[x], spare) if x in found else hidden if hidden < 0.5 else None
        for x in blocks
    }


def _exclusive(on: dict[tuple[str, str], float]) -> tuple[dict[str, float], dict[str, float]]:
    """Keep the likeliest supports that form towers, and lower the rest, in place.

    Returns how sure each block is of its support, and of its load.
    """
    below: dict[str, float] = {}
    above: dict[str, float] = {}
    supports: dict[str, str] = {}
    for (x, y), p in sorted(on.items(), key=lambda item: -item[1]):
        if p < 0.5:
            break
        base = y
        while base in supports:
            base = supports[base]
        if p == 0.5 or x in below or y in above or base == x:  # at a tie, `on` and `on_top` would both count as true
            on[x, y] = min(1 - max(below.get(x, 0.0), above.get(y, 0.0), p), 0.49)
        else:
            supports[x], below[x], above[y] = y, p, p
    return below, above
