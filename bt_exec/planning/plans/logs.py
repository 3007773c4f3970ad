"""Finding where one plan of a log ends and the next begins."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from enum import IntEnum
from itertools import pairwise

from bt_exec.planning.plans.lines import Line
from bt_exec.planning.plans.written import Entry
from bt_exec.planning.steps import Step

_MOST_TRIED = 200


class _Seam(IntEnum):
    """What lies between two steps, by how strongly it says that they belong to different plans."""

    NONE = 0
    RESTART = 1
    """The stamps begin again, as they also do within a plan that lists one robot's steps and then another's."""
    GAP = 2
    """Blank lines or comments where they begin again, or log lines that may have strayed into a plan."""
    LIKELY = 3
    """A planner's comment on a plan, or log lines where the stamps go back."""
    CERTAIN = 4


def split_plans(
    lines: Sequence[Line], steps: Mapping[int, Step], sound: Callable[[Sequence[Entry]], bool]
) -> list[list[Entry]]:
    """The plans, in the order of the file. Where the text leaves it open, what reaches the goal decides."""
    entries = [(lines[number - 1], step) for number, step in steps.items()]
    written = [line for line, _ in entries]
    stamps = [line.stamp for line in written if line.stamp is not None]
    zero = stamps[0] if stamps and stamps[0] == min(stamps) else None
    closing = max((line.number for line in lines if line.number not in steps and line.boundary), default=0)
    seams = [_Seam.NONE, *(_seam(a, b, lines[a.number : b.number - 1], zero, closing) for a, b in pairwise(written))]

    def split(first: int, end: int, level: int) -> list[list[Entry]]:
        if level == _Seam.NONE:
            return [entries[first:end]]
        parts = list(pairwise([first, *(at for at in range(first + 1, end) if seams[at] == level), end]))
        if len(parts) > 1 and not _are_plans([entries[a:b] for a, b in parts], level, sound):
            parts = [(first, end)]
        return [plan for a, b in parts for plan in split(a, b, level - 1)]

    return split(0, len(entries), _Seam.CERTAIN)


def _are_plans(parts: Sequence[Sequence[Entry]], level: int, sound: Callable[[Sequence[Entry]], bool]) -> bool:
    """Whether these are several plans, and not the pieces of one."""
    whole = [entry for part in parts for entry in part]
    if level == _Seam.RESTART:
        return all(map(sound, parts)) and not sound(whole)
    if level == _Seam.CERTAIN or sum(map(sound, parts[:_MOST_TRIED])) > 1:
        return True
    return level == _Seam.LIKELY and not sound(whole)


def _seam(before: Line, after: Line, between: Sequence[Line], zero: float | None, closing: int) -> _Seam:
    """`zero` is the stamp with which a plan begins, and `closing` the last line with a planner's words on a plan."""
    log = [line for line in between if line.text]
    back = before.stamp is not None and after.stamp is not None and after.stamp <= before.stamp
    onward = before.stamp is not None and after.stamp is not None and not back
    if any(line.boundary for line in between):
        if onward:
            return _Seam.LIKELY if log else _Seam.NONE
        if log:
            return _Seam.CERTAIN
        # A step after a plan file's last comment may have been added by hand.
        return _Seam.LIKELY if back or after.number < closing else _Seam.GAP
    if log:
        return _Seam.NONE if onward else _Seam.LIKELY if back or before.form != after.form else _Seam.GAP
    if back and after.stamp == zero != before.stamp:
        return _Seam.GAP if between else _Seam.RESTART
    return _Seam.NONE
