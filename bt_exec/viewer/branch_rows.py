"""The branches of a plan in a given number of rows, for the terminal and the video.

With room, a branch has a heading and the steps around the one that it is at. With less, it has that step alone. With
less still, branches at rest give way to those that run, and a last row sums up what is left out.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from bt_exec.viewer.progress import Node, Progress

_MOST_CONDITIONS = 8
_STATES = ("running", "failed", "waiting", "done", "stopped")  # in the order of their claim to a row


class Row(NamedTuple):
    node: Node | None  # None for the row that sums up
    depth: int
    text: str
    note: str = ""


class _Place(NamedTuple):
    """Where a branch has got to."""

    branch: Node
    step: Node
    state: str
    wait: str = ""


def trunk_beside(progress: Progress, room: int) -> list[Node]:
    """The trunk or, where it would take rows from the branches, only its root."""
    crowded = progress.branches and len(progress.trunk) + len(progress.branches) > room
    return progress.trunk[:1] if crowded else progress.trunk


def branch_rows(progress: Progress, room: int) -> list[Row]:
    """At most `room` rows, with depths from 0."""
    places = [_place(progress, branch) for branch in progress.branches]
    if room >= 2 * len(places):
        shares = _shares([_wish(progress, branch) for branch in progress.branches], room)
        return [row for place, share in zip(places, shares, strict=True) for row in _branch(progress, place, share)]
    if room >= len(places):
        return [_brief(progress, place) for place in places]
    if room < 1:
        return []
    ranked = sorted(places, key=lambda place: _STATES.index(place.state))
    shown = set(ranked[: room - 1])
    return [*(_brief(progress, place) for place in places if place in shown), _rest(ranked[room - 1 :])]


def _place(progress: Progress, branch: Node) -> _Place:
    steps = branch.children
    latest = max(steps, key=lambda step: progress.started.get(_index(step), -1))
    if latest.step in progress.running:
        return _Place(branch, latest, "running")
    status = progress.status(branch)
    if status == "running":
        for step in steps:
            if gate := next((n for n in step.children if n.is_gate and progress.status(n) == "running"), None):
                return _Place(branch, step, "waiting", _wait(gate))
    if "failure" in (status, progress.status(latest)):
        return _Place(branch, next((s for s in steps if progress.status(s) == "failure"), latest), "failed")
    if status == "running":
        following = (step for step in steps[steps.index(latest) :] if progress.status(step) != "success")
        return _Place(branch, next(following, latest), "waiting")
    return _Place(branch, latest, "done" if "success" in (status, progress.status(steps[-1])) else "stopped")


def _wait(gate: Node) -> str:
    if gate.model == "After":
        return f"waits for {gate.name.removeprefix('after ')}"
    if gate.model == "OnTime":
        return "waits to end in order"
    return f"waits to use {gate.name.removeprefix('uses ')}" if gate.name.startswith("uses ") else "waits its turn"


def _wish(progress: Progress, branch: Node) -> int:
    """The most rows that it can ever fill."""
    return 1 + len(branch.children) + max(len(progress.conditions(s, _MOST_CONDITIONS)) for s in branch.children)


def _shares(wishes: Sequence[int], room: int) -> list[int]:
    """Equal shares, and what one cannot use goes to the others. They depend on no status, so rows do not jump."""
    shares = [0] * len(wishes)
    for served, which in enumerate(sorted(range(len(wishes)), key=wishes.__getitem__)):
        shares[which] = min(wishes[which], room // (len(wishes) - served))
        room -= shares[which]
    return shares


def _branch(progress: Progress, place: _Place, room: int) -> Iterator[Row]:
    steps = place.branch.children
    most = min(max((room - 1) // 2, room - 1 - len(steps)), _MOST_CONDITIONS)
    conditions = progress.conditions(place.step, most) if place.state in ("running", "failed") else []
    count = min(room - 1 - len(conditions), len(steps))
    first = max(0, min(steps.index(place.step) - count // 2, len(steps) - count))
    done = sum(progress.status(step) == "success" for step in steps)
    tally = f"{done} of {len(steps)} done" if count < len(steps) else ""
    yield Row(place.branch, 0, place.branch.name, place.wait or tally)
    for step in steps[first : first + count]:
        yield Row(step, 1, _numbered(step), _attempt(progress, step))
        if step is place.step:
            for node, belief in conditions:
                yield Row(node, 2, "over all " * (node.model == "OverAll") + node.name, belief)


def _brief(progress: Progress, place: _Place) -> Row:
    return Row(place.step, 0, _numbered(place.step), place.wait or _attempt(progress, place.step) or place.branch.name)


def _rest(places: Sequence[_Place]) -> Row:
    running = sorted(_index(place.step) + 1 for place in places if place.state == "running")
    stretches = [[n for _, n in same] for _, same in groupby(enumerate(running), lambda pair: pair[1] - pair[0])]
    numbers = ", ".join(f"{each[0]}-{each[-1]}" if len(each) > 1 else str(each[0]) for each in stretches)
    counts = Counter(place.state for place in places)
    parts = [f"{count} {state}" + f" ({numbers})" * (state == "running") for state, count in counts.items()]
    return Row(None, 0, f"{len(places)} more branches: {', '.join(parts)}")


def _index(step: Node) -> int:
    assert step.step is not None
    return step.step


def _numbered(step: Node) -> str:
    return f"{_index(step) + 1}. {step.name}"


def _attempt(progress: Progress, step: Node) -> str:
    attempts = progress.attempts.get(_index(step), 0)
    return f"attempt {attempts}" if attempts > 1 else ""
