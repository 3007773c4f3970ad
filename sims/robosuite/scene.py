"""Which of robosuite's environments a task is, and from which camera. It loads no simulator."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from bt_exec.planning import Atom, Task, TaskError
from bt_exec.sims.noise import read_noise

CAMERAS = ("agentview", "frontview", "sideview", "birdview")
ARM = "panda"


@dataclass(frozen=True)
class Environment:
    """One of robosuite's, and the task that its own test of success stands for."""

    name: str
    domain: str
    objects: tuple[str, ...]  # by robosuite's names
    goal: str
    start: frozenset[Atom]
    steps: int = 1000  # of control, at the most


_CUBES = ("cubeA", "cubeB")
_APART = [Atom("arm_clear", ()), *(Atom(name, (x,)) for name in ("located", "on_top", "in_workspace") for x in _CUBES)]
ENVIRONMENTS: Mapping[str, Environment] = {
    "Stack": Environment("Stack", "blocks", _CUBES, "on(cubeA, cubeB)", frozenset(_APART)),
}


def start_state(task: Task, seed: int, arm: str | Path | None = None) -> frozenset[Atom]:
    """The atoms that are usually true at the start, since robosuite draws the placements. It checks the task too."""
    read_noise(task)
    return read_scene(task, arm)[0].start


def read_scene(task: Task, arm: str | Path | None) -> tuple[Environment, str]:
    """The environment, and the name of the camera."""
    if arm is not None and str(arm).lower() != ARM:
        raise TaskError(f"robosuite runs with its own {ARM}; leave out --arm")
    if (node := task.extras.get("disturbances")) and not node.is_empty:
        raise node.error("robosuite is run as it comes, with no disturbances")
    node = task.extras.get("scene")
    given = {} if node is None or node.is_empty else node.fields(("environment", "camera"))
    chosen = ENVIRONMENTS[
        given["environment"].choice(ENVIRONMENTS, "environment") if "environment" in given else "Stack"
    ]
    written = (task.domain.simulator, set(task.objects), [str(goal) for goal in task.goals])
    if written != (chosen.domain, set(chosen.objects), [chosen.goal]):
        raise task.place.error(
            f"robosuite's {chosen.name} is judged by its own test, so it needs the domain {chosen.domain}, "
            f"the objects {' and '.join(chosen.objects)}, and the goal {chosen.goal}"
        )
    return chosen, given["camera"].choice(CAMERAS, "camera") if "camera" in given else CAMERAS[0]
