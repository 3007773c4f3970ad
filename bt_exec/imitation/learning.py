"""From demonstrations to a policy on disk."""

from __future__ import annotations

import logging
import os
from collections.abc import Sequence
from pathlib import Path

from bt_exec.files import check_writable
from bt_exec.imitation.demonstrations import Paths, read_demonstrations
from bt_exec.imitation.lessons import Demonstration
from bt_exec.imitation.policy import Policy
from bt_exec.imitation.store import FILE, save_policy
from bt_exec.planning import Task, TaskError
from bt_exec.sims import start_state
from bt_exec.threads import one_thread


def imitate(task: Task, demonstrations: Paths, out: str | os.PathLike[str] | None = None, *, seed: int = 0) -> Policy:
    """Learn from traces, plan files, or folders of them, and write the policy to the folder `out`, if one is given.

    A plan file starts from the task's `init`, or from the scene that `seed` draws. Bad input raises `TaskError`.
    """
    shown = read_demonstrations(task, demonstrations, task.state(start_state(task, seed)))
    for each in shown:
        for note in each.notes:
            logging.getLogger("bt_exec").warning("%s: %s", each.path, note)
    return learn(task, shown, None if out is None else Path(out), seed)


def learn(task: Task, shown: Sequence[Demonstration], out: Path | None, seed: int) -> Policy:
    """A policy that could not do any of what it was shown is an error, and replaces no other."""
    from bt_exec.imitation.fitting import fit

    if out and out.is_file():
        raise TaskError("a policy goes in a folder, and this is a file", out)
    if path := out and out / FILE:
        check_writable(path)
    lessons = [lesson for each in shown for lesson in each.lessons]
    steps = list(dict.fromkeys(lesson.step for lesson in lessons))
    goals = tuple(dict.fromkeys(str(part) for lesson in lessons for part in lesson.task.goals))
    longest = 2 * max(len(steps), *(len(each.lessons) for each in shown))
    with one_thread():
        network = fit(lessons, steps, seed)
    policy = Policy(task.domain.name, tuple(task.objects), goals, tuple(map(str, steps)), longest, network, path)
    if all(shortfall(policy, each) for each in shown):
        cause = f"too little was shown: even from where this starts, there is {shortfall(policy, shown[0])}"
        raise TaskError(cause, shown[0].path)
    if path:
        save_policy(policy, path)
    return policy


def shortfall(policy: Policy, shown: Demonstration) -> str:
    """Why the policy has no plan from where a demonstration starts, if it has none."""
    return policy(shown.lessons[-1].task, shown.lessons[0].state).reason
