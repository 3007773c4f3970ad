"""Domains, tasks and plans."""

from bt_exec.planning.atoms import Atom, State
from bt_exec.planning.conditions import And, Comparison, Condition, Leaf, Literal, Or, Valuation
from bt_exec.planning.domain import Domain
from bt_exec.planning.effects import Effect, Outcome
from bt_exec.planning.errors import TaskError
from bt_exec.planning.facts import Facts
from bt_exec.planning.loading import builtin_tasks, load_task
from bt_exec.planning.planner import Solution, find_plan, solve
from bt_exec.planning.plans.files import read_plan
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
    "Solution",
    "State",
    "Step",
    "Task",
    "TaskError",
    "Valuation",
    "builtin_tasks",
    "find_plan",
    "load_task",
    "read_plan",
    "solve",
    "validate",
]
