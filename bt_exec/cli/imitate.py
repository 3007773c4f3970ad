"""`bt-exec imitate`."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from bt_exec.cli.options import Json, read_task
from bt_exec.cli.output import BAD_INPUT, complain, print_json, printable
from bt_exec.imitation.demonstrations import Refused, read_demonstrations
from bt_exec.imitation.learning import learn, shortfall
from bt_exec.planning import TaskError
from bt_exec.sims import start_state
from bt_exec.viewer.narrator import counted

Words = Annotated[
    list[str],
    Argument(
        metavar="TASK DEMONSTRATION",
        help="A task, as for `run`, and then traces, plan files that start from its init, or folders of them.",
    ),
]


def command(
    words: Words,
    out: Annotated[Path, Option(metavar="DIR", help="Where the policy goes, for --policy.")],
    seed: Annotated[
        int, Option(min=0, metavar="N", help="Draws the first weights, and the scene that plan files start from.")
    ] = 0,
    json: Json = False,
) -> None:
    """Learn what to do next from demonstrations. Attempts that failed or were undone are left out."""
    count = 2 if [Path(word).suffix.lower() for word in words[:2]] == [".pddl"] * 2 else 1
    task = read_task(words[:count])
    if not words[count:]:
        raise TaskError("name at least one demonstration after TASK: a trace, a plan file or a folder of them")
    start = task.state(start_state(task, seed))
    try:
        shown = read_demonstrations(task, words[count:], start)
    except Refused as refused:
        for error in refused.errors:
            complain(str(error))
        complain(f"{counted(len(refused.errors), 'demonstration')} refused, so nothing is written", kind="bt-exec")
        raise Exit(BAD_INPUT) from None
    for each in shown:
        for note in each.notes:
            complain(f"{each.path}: {note}", kind="note")
    policy = learn(task, shown, out, seed)
    for each in shown:
        if reason := shortfall(policy, each):
            complain(f"{each.path}: from where this starts, there is {reason}", kind="warning")
    if reason := policy(task, start).reason:
        complain(f"for {task.name} itself, there is {reason}", kind="warning")
    lessons, left_out = sum(len(each.lessons) for each in shown), sum(each.left_out for each in shown)
    if json:
        counts = {"demonstrations": len(shown), "lessons": lessons, "left_out": left_out}
        print_json({"task": task.name, **counts, "steps": policy.steps, "policy": str(out)})
        return
    dropped = f", leaving out {left_out} that failed or came to nothing" if left_out else ""
    print(f"Learned from {counted(lessons, 'step')} of {counted(len(shown), 'demonstration')}{dropped}.")
    see = shlex.join(["bt-exec", "plan", *words[:count], "--policy", str(out)])
    print(printable(f"Wrote {policy.path}. To see its order: {see}"))
