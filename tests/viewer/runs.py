"""Small runs in the symbolic world, for the viewer's tests."""

from types import SimpleNamespace

import numpy as np

from bt_exec import Executor, load_task
from bt_exec.sims import Setup, open_world
from bt_exec.trees.trace import read_trace
from bt_exec.viewer import watch

DOMAIN = """
name: workshop
types: [part, station]
predicates:
  at: [part, station]
  holding: [part]
  reachable: [station]
skills:
  pick:
    parameters: {p: part, s: station}
    preconditions: ["at(p, s)", "reachable(s)", "not holding(_)"]
    effects: ["holding(p)", "not at(p, s)"]
  place:
    parameters: {p: part, s: station}
    preconditions: ["holding(p)", "reachable(s)"]
    run_conditions: ["holding(p)"]
    effects: ["at(p, s)", "not holding(p)"]
"""

HOSTILE = (
    "</script><img src=x onerror=document.title='owned'> \"q\" & [bold red]$data \x1b[31m\x1b]0;t\x07\x00\u202e\ud800"
)


def workshop(folder, parts=("gear", "shaft")):
    """A task that takes two steps for each part, and the path of its file."""
    (folder / "domain.yaml").write_text(DOMAIN)
    lines = [
        "domain: domain.yaml",
        f"objects: {{part: [{', '.join(parts)}], station: [bin, jig]}}",
        "init:",
        *(f"  - {atom}" for atom in ["reachable(bin)", "reachable(jig)", *(f"at({part}, bin)" for part in parts)]),
        "goal:",
        *(f"  - at({part}, jig)" for part in parts),
    ]
    path = folder / "assemble.yaml"
    path.write_text("\n".join(lines), encoding="utf-8")
    return load_task(path), path


def steps_for(parts):
    return [step for part in parts for step in (f"pick({part}, bin)", f"place({part}, jig)")]


def prepare(task, *, seed=0, fail_rate=0.0, disturb=False, parallel=False, change=None, **options):
    """An executor and its world. `change(world, bindings)` may replace some of the bindings."""
    world = open_world(task, seed, Setup(fail_rate=fail_rate, disturb=disturb, parallel=parallel))
    bindings = dict(world.bindings())
    if change:
        change(world, bindings)
    executor = Executor(task, **bindings, **options)
    executor.listen(world.notice)
    return executor, world


def record(task, path, **options):
    """Run once, and return the records of the trace."""
    executor, world = prepare(task, **options)
    with watch(executor, world, trace=path, terminal=False) as watching:
        executor.run()
        watching.conclude(world.judge())
    return read_trace(path)


def of_type(records, kind):
    return [record for record in records if record["type"] == kind]


def with_camera(world, bindings):
    """Add a grey 64x48 image to each observation, in which the gear is a red square."""
    observe = bindings["observe"]
    masks = np.zeros((48, 64), int)
    masks[10:20, 30:40] = 7
    colour = np.where(masks[..., None] == 7, (220, 30, 30), (90, 90, 90)).astype(np.uint8)
    frame = {"depth": np.ones((48, 64)), "masks": masks, "ids": {"gear": 7, "shaft": 8}, "colour": colour}
    bindings["observe"] = lambda: SimpleNamespace(state=observe().state, **frame)


def dropping(world, bindings):
    """The gear falls back into the bin, once, while it is being placed. Predicates answer 0.97 or 0.03."""
    observe, start = bindings["observe"], world.state

    def observe_and_drop():
        if world.time() > 1.7 and not world.disturbances:
            world.state = start
            world.disturbances.append("the gear was dropped")
        return observe()

    def unsure(predicate):
        return lambda *arguments: 0.97 if predicate(*arguments) else 0.03

    bindings["observe"] = observe_and_drop
    bindings["predicates"] = {name: unsure(predicate) for name, predicate in bindings["predicates"].items()}


def failing_with(error, skill="place"):
    """A change that makes a skill raise `error` at every control step."""

    def step(observation):
        raise error

    def change(world, bindings):
        bindings["skills"][skill].step = step

    return change


def deluded(world, bindings):
    """The predicate `at` says yes to the jig, wherever the part is."""
    bindings["predicates"] = {**bindings["predicates"], "at": lambda observation, part, station: station == "jig"}
