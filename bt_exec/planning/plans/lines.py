"""One line of a plan file or of a planner's log: its form, and the step that it holds, if any."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

from bt_exec.planning.phrases import read_number

NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?"

# Such as `[planner-1] [INFO] [17.2]:`, which ROS puts before each line that a node prints.
_TAGS = re.compile(r"(?:\[[^\[\]()]*\]:?\s*)+(?=[^\s\[])")
_STAMP = re.compile(rf"(step\s*)?({NUMBER})(?:\s*(:)(?![0-9]{{2}}:)|[.)](?:\s|$)|\s+(?=\())\s*", re.IGNORECASE)
_DURATION = re.compile(rf"\[\s*(?:D:)?\s*({NUMBER})", re.IGNORECASE)
_COST = re.compile(rf"\s\(({NUMBER})\)$|(?<=\))\s({NUMBER})$", re.IGNORECASE)
_PROGRESS = re.compile(r"\[\([^()]*\)[^][]*[0-9]%\]")

_BOUNDARY = re.compile(
    r"(?:solution|plan) found|found (?:a |legal |new )?plan|plan computed|rescheduled plan|problem solved"
    r"|^\W*(?:plan\s*:?$|better plan|solution number|version lpg|time spent:|actual search time|plan.length\b)"
    r"|^;\s*(?:cost = |[0-9]+ steps?(?:$|, and no plan|: the goal))|empty plan solves",
    re.IGNORECASE,
)
_FAILURE = re.compile(
    r"unsolvable|\bno (?:plan(?! is (?:shorter|cheaper))|solution)|(?:plan|solution) not found|simplified to false"
    r"|without finding a (?:plan|solution)|(?:not|n't|unable to|failed to) (?:find|solve|be solved)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Line:
    number: int
    raw: str
    text: str
    """Without its comment."""
    body: str
    """The text without its stamp, duration or cost: for a step, the call alone."""
    tail: str = ""
    """From the first `[` on."""
    stamp: float | None = None
    timed: bool = False
    """The stamp may be a time, which `1.` and `step 0:` never are."""
    duration: float | None = None
    cost: str = ""
    """The `(1)` after a step on Fast Downward's standard output."""
    whole: bool = False
    """The stamp is written with no point, as a mere numbering is."""

    @property
    def idle(self) -> bool:
        """Whether it is listed as a step, and is none: ENHSP's waiting, FF's for an `or`, and PlanSys2's progress."""
        if _PROGRESS.match(self.text):
            return True
        return self.body.strip("-").lower() in ("waiting", "reach-goal") and "-" in self.body

    @property
    def form(self) -> tuple[bool, bool, bool]:
        """What the steps of one plan have in common."""
        return self.stamp is not None, "(" in self.body or ")" in self.body, bool(self.cost)

    @cached_property
    def failure(self) -> bool:
        """Whether these are a planner's words for having found no plan."""
        return _FAILURE.search(self._said) is not None

    @cached_property
    def boundary(self) -> bool:
        """Whether these are a planner's words before or after a plan."""
        return _BOUNDARY.search(self._said) is not None and not self.failure

    @property
    def _said(self) -> str:
        """A comment after other text is a user's, except that POPF appends its verdict to its progress."""
        return _untagged(self.raw if not self.text or ";;;;" in self.raw else self.text)


def split_line(number: int, raw: str) -> Line:
    raw = raw.strip()
    text = "" if raw.startswith("#") else raw.partition(";")[0].partition(" #")[0].partition("\t#")[0].strip()
    rest = _untagged(text)
    stamp = _STAMP.match(rest)
    time = read_number(stamp[2]) if stamp else None
    if stamp and time is not None:
        rest = rest[stamp.end() :]
    body, bracket, tail = rest.partition("[")
    body, tail = body.strip(), bracket + tail
    length = _DURATION.match(tail)
    duration = read_number(length[1]) if length else None
    if (cost := _COST.search(body)) and (cost[1] or stamp):
        body, duration = body[: cost.start()].strip(), read_number(cost[2]) if cost[2] else duration
    timed = stamp is not None and time is not None and not stamp[1] and bool(stamp[3] or duration is not None)
    whole = stamp is not None and stamp[2].isdigit()
    return Line(number, raw, text, body, tail, time, timed, duration, cost[0] if cost and cost[1] else "", whole)


def _untagged(text: str) -> str:
    return text[tags.end() :] if (tags := _TAGS.match(text)) else text
