"""Landmarks: literals that every plan must make true at some time. They show progress that a relaxed plan hides."""

from __future__ import annotations

from collections import deque

from bt_exec.planning.bits import bits
from bt_exec.planning.search.encoding import EVERYTHING
from bt_exec.planning.search.relaxation import Relaxation
from bt_exec.planning.search.space import Space


def find_landmarks(space: Space, relaxation: Relaxation) -> int:
    """Label propagation (Zhu and Givan, 2003): each bit is labelled with all that every way of reaching it passes."""
    rules = [(list(bits(needs)), list(bits(gives))) for needs, gives in relaxation.rules()]
    readers: dict[int, list[int]] = {}
    for rule, (needs, _) in enumerate(rules):
        for position in needs:
            readers.setdefault(position, []).append(rule)
    labels = {position: 1 << position for position in (*bits(space.atoms(space.start)), *relaxation.comparisons)}
    pending = deque(range(len(rules)))
    queued = set(pending)
    while pending:
        space.deadline.check()
        queued.remove(rule := pending.popleft())
        needs, gives = rules[rule]
        if not all(position in labels for position in needs):
            continue
        passed = 0
        for position in needs:
            passed |= labels[position]
        for position in gives:
            label = labels.get(position, EVERYTHING) & (passed | 1 << position)
            if label != labels.get(position):
                labels[position] = label
                pending += (fresh := [reader for reader in readers.get(position, ()) if reader not in queued])
                queued.update(fresh)
    landmarks = 0
    for position in bits(relaxation.goal):
        landmarks |= labels.get(position, 0)
    return space.atoms(landmarks)
