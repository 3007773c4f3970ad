"""The table of example 8, and ways to show it."""

from pathlib import Path

from bt_exec import Executor, load_task
from bt_exec.sims import Setup, open_world

FOLDER = Path(__file__).parents[2] / "examples" / "table"
TASK = FOLDER / "task.yaml"
ORDER = ["cloth", "plate", "fork", "knife", "bowl", "glass", "candle"]


def laying(items, wipe=True):
    return ["wipe"] * wipe + [f"{skill}({x})" for x in items for skill in ("fetch", "lay")]


def write_plan(path, steps):
    path.write_text("".join(f"{step}\n" for step in steps))
    return path


def play(task=None, seed=0, meddle=None, **keywords):
    """The result of a run in the symbolic world. `meddle(world, event)` hears each event."""
    task = task or load_task(TASK)
    setup = Setup(**{name: keywords.pop(name) for name in ("fail_rate", "disturb", "noise") if name in keywords})
    world = open_world(task, seed, setup)
    executor = Executor(task, **{**world.bindings(), **keywords})
    executor.listen(world.notice)
    if meddle:
        executor.listen(lambda event: meddle(world, event))
    return executor.run()
