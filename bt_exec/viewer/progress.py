"""Where a run has got to, for the views that show one moment: the terminal and the video."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from bt_exec.trees.export.labels import printable
from bt_exec.trees.trace import Record


@dataclass(eq=False)
class Node:
    number: str
    kind: str
    name: str
    depth: int
    limit: int | None
    step: int | None
    model: str
    is_gate: bool
    children: list[Node] = field(default_factory=list)


@dataclass
class Progress:
    time: float = 0.0
    trunk: list[Node] = field(default_factory=list)  # the nodes above the steps or branches, parents first
    branches: list[Node] = field(default_factory=list)
    steps: list[Node] = field(default_factory=list)
    running: set[int] = field(default_factory=set)
    current: int | None = None  # the step of the latest attempt in this plan
    attempts: dict[int, int] = field(default_factory=dict)  # at each step of this plan
    started: dict[int, int] = field(default_factory=dict)  # how many attempts came before each step's latest
    all_attempts: int = 0
    replans: int = 0
    statuses: dict[str, str] = field(default_factory=dict)
    beliefs: dict[str, list[Any]] = field(default_factory=dict)
    decisions: list[dict[str, Any]] = field(default_factory=list)
    finished: Record | None = None

    def add(self, record: Record) -> None:
        """Take in a record that the narrator has annotated."""
        self.time = max(self.time, record["t"])
        if "decision" in record:
            self.decisions.append({**record["decision"], "t": self.time})
        match record["type"]:
            case "tree":
                self._plant(record["nodes"])
            case "plan" | "no_plan":
                self.replans = record["replans"]
            case "attempt_started":
                self.current = record["index"]
                self.started[record["index"]] = self.all_attempts
                self.attempts[record["index"]] = record["attempt"]
                self.all_attempts += 1
                self.running.add(record["index"])
            case "attempt_ended":
                self.running.discard(record["index"])
            case "tick":
                self.statuses.update(record["nodes"])
                self.beliefs.update(record["atoms"])
            case "finished":
                self.finished = record

    def status(self, node: Node) -> str:
        return self.statuses.get(node.number, "idle")

    @property
    def unfolded(self) -> int | None:
        """The step whose conditions are worth showing."""
        return None if self.finished and self.finished["success"] else self.current

    def conditions(self, step: Node, most: int) -> list[tuple[Node, str]]:
        """Each with its probability, where it is one atom. If some must be left out, those that fail come first."""
        nodes = [child for child in step.children if child.kind == "condition" and not child.is_gate]
        if len(nodes) > most:
            nodes.sort(key=lambda node: self.status(node) != "failure")
        return [(n, f"{self.beliefs[n.name][0]:.2f}" if n.name in self.beliefs else "") for n in nodes[:most]]

    def window(self, rows: int) -> range:
        """At most `rows` steps, around the current one."""
        first = max(0, min((self.current or 0) - rows // 2, len(self.steps) - rows))
        return range(first, min(first + rows, len(self.steps)))

    def _plant(self, described: list[dict[str, Any]]) -> None:
        nodes: dict[int | None, Node] = {}
        self.trunk, self.steps, self.attempts, self.current = [], [], {}, None
        self.branches, self.started = [], {}
        above_steps: set[int | None] = {None}
        for fields in described:
            parent = nodes.get(fields["parent"])
            node = nodes[fields["id"]] = Node(
                number=str(fields["id"]),
                kind=fields["kind"],
                name=printable(fields["name"]),
                depth=parent.depth + 1 if parent else 0,
                limit=fields.get("limit"),
                step=fields.get("step"),
                model=fields["model"],
                is_gate=fields["kind"] == "condition" and "atoms" not in fields,
            )
            if parent:
                parent.children.append(node)
            if node.step is not None:
                self.steps.append(node)
            elif parent and parent.kind == "parallel":
                self.branches.append(node)
            elif fields["parent"] in above_steps:
                above_steps.add(fields["id"])
                self.trunk.append(node)
