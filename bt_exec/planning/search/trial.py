"""Trying a task that differs a little from the user's, to check a claim before making it."""

from __future__ import annotations

from bt_exec.planning.atoms import State
from bt_exec.planning.errors import TaskError
from bt_exec.planning.search.clock import Deadline, OutOfTimeError
from bt_exec.planning.search.greedy import Greedy
from bt_exec.planning.search.grounding import grounded
from bt_exec.planning.search.space import Space
from bt_exec.planning.task import Task

_WORK = 60_000


def space_of(task: Task, deadline: Deadline, state: State | None = None) -> Space | None:
    """None if the goal is out of reach even when deletes are ignored."""
    with grounded(task, task.state(state), deadline) as grounding:
        actions = grounding.actions(deadline)
        if (goal := grounding.encoding.guard(task.goal, deadline)) is None:
            return None
        space = Space(task, task.state(state), grounding.encoding, actions, goal, deadline)
    return None if goal.relaxed & ~space.reached else space


def has_plan(task: Task, deadline: Deadline) -> bool:
    """Whether a short search finds one."""
    try:
        space = space_of(task, deadline)
        return space is not None and Greedy(space).run(_WORK).plan is not None
    except (OutOfTimeError, TaskError):
        return False


def is_dead_end(task: Task, deadline: Deadline, state: State) -> bool:
    """Whether a short search proves that no steps lead on to the goal, one after another."""
    try:
        deadline.check()
        space = space_of(task, deadline, state)
        return space is None or Greedy(space).run(_WORK).exhausted
    except (OutOfTimeError, TaskError):
        return False
