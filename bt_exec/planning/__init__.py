"""Domains, tasks and plans."""

from bt_exec.planning.atoms import Atom, State
from bt_exec.planning.conditions import And, Comparison, Condition, Leaf, Literal, Or, Valuation
from bt_exec.planning.domain import Domain
from bt_exec.planning.effects import Effect, Outcome
from bt_exec.planning.errors import TaskError
from bt_exec.planning.facts import Facts
from bt_exec.planning.steps import Step
from bt_exec.planning.task import Task
from bt_exec.planning.validation import validate

__all__ = [
    "And",
    "Atom",
    "Comparison",
    "Condition",
    "Domain",
    "Effect",
    "Facts",
    "Leaf",
    "Literal",
    "Or",
    "Outcome",
    "State",
    "Step",
    "Task",
    "TaskError",
    "Valuation",
    "validate",
]
