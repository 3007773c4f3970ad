"""The setbacks from which a run has not recovered. A branch recovers only by its own steps."""

from __future__ import annotations

from typing import Any, NamedTuple

from bt_exec.trees.trace import Record


class _Trouble(NamedTuple):
    decision: int
    step: str  # empty for a planning call


class Troubles:
    def __init__(self) -> None:
        self._branches: dict[int, int] = {}  # of each step
        self._open: dict[int | None, _Trouble] = {}  # on each branch; any step's success ends the one on none

    def plant(self, nodes: list[dict[str, Any]]) -> None:
        """In a new plan, trouble with a step passes to the branch that has that step, if any has."""
        forks = {node["id"] for node in nodes if node["kind"] == "parallel"}
        branches = {node["id"] for node in nodes if node["parent"] in forks}
        steps = [node for node in nodes if "step" in node and node["parent"] in branches]
        self._branches = {node["step"]: node["parent"] for node in steps}
        named = {node["name"]: node["parent"] for node in steps}
        self._open = {named.get(trouble.step): trouble for trouble in sorted(self._open.values())}

    def failed(self, ended: Record, decision: int) -> None:
        branch = self._branches.get(ended["index"])
        # Only a step that is stopped because another has failed has no condition of its own to blame.
        knock_on = branch is not None and ended["why"] == "condition" and ended["cause"] is None
        if not (knock_on and self._open):
            self._open[branch] = _Trouble(decision, ended["step"])

    def found_no_plan(self, decision: int) -> None:
        self._open = self._open or {None: _Trouble(decision, "")}

    def recovered(self, ended: Record) -> None:
        self._open.pop(None, None)
        self._open.pop(self._branches.get(ended["index"]), None)

    def clear(self) -> None:
        self._open.clear()

    def behind(self, reason: str, otherwise: int) -> int:
        """The decision that explains a failed run: the latest about a step that its reason names, or else of all."""
        named = [trouble for trouble in self._open.values() if trouble.step and trouble.step in reason]
        return max((trouble.decision for trouble in named or self._open.values()), default=otherwise)
