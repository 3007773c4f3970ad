"""Which of robosuite's environments a task is, and from which camera. It loads no simulator."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from bt_exec.planning import Atom, Task, TaskError
from bt_exec.sims.noise import read_noise

CAMERAS = ("agentview", "frontview", "sideview", "birdview")
ARM = "panda"
GROCERIES = ("milk", "bread", "cereal", "can")  # in the order of PickPlace's compartments
_STEPS = 1000  # of control, for each object that has to move


@dataclass(frozen=True)
class Environment:
    """One of robosuite's, and the task that its own test of success stands for."""

    name: str
    domain: str
    objects: Mapping[str, str]  # robosuite's name for each of ours
    goals: tuple[Atom, ...]
    start: frozenset[Atom]
    places: Mapping[str, int] | None = None  # the compartment that each is; None if the domain has no places
    absent: tuple[str, ...] = ()  # robosuite's objects that we take out of the scene

    @property
    def steps(self) -> int:
        """Of control, at the most."""
        return _STEPS * len(self.goals)


def _apart(objects: Sequence[str], *predicates: str) -> frozenset[Atom]:
    return frozenset([Atom("arm_clear", ()), *(Atom(name, (x,)) for name in predicates for x in objects)])


def _pick_place(name: str, *items: str) -> Environment:
    objects, places = {x: x.title() for x in items}, {f"{x}_bin": GROCERIES.index(x) for x in items}
    goals = tuple(Atom("in", pair) for pair in zip(items, places, strict=True))
    absent = tuple(x.title() for x in GROCERIES if x not in items) if len(items) > 1 else ()  # or robosuite does it
    return Environment(name, "tidy", objects, goals, _apart(items, "located", "clear"), places, absent)


_CUBES = ("cubeA", "cubeB")
ENVIRONMENTS: Mapping[str, Environment] = {
    "Stack": Environment(
        "Stack",
        "blocks",
        {x: x for x in _CUBES},
        (Atom("on", _CUBES),),
        _apart(_CUBES, "located", "on_top", "in_workspace"),
    ),
    "Lift": Environment(
        "Lift", "tidy", {"cube": "cube"}, (Atom("lifted", ("cube",)),), _apart(["cube"], "located", "clear"), {}
    ),
    **{f"PickPlace{x.title()}": _pick_place(f"PickPlace{x.title()}", x) for x in GROCERIES},
    "PickPlaceCanBread": _pick_place("PickPlace", "can", "bread"),
    "PickPlaceCerealMilk": _pick_place("PickPlace", "cereal", "milk"),
    "PickPlace": _pick_place("PickPlace", *GROCERIES),
}


def start_state(task: Task, seed: int, arm: str | Path | None = None) -> frozenset[Atom]:
    """The atoms that are usually true at the start, since robosuite draws the placements. It checks the task too."""
    return read_scene(task, arm)[0].start


def read_scene(task: Task, arm: str | Path | None) -> tuple[Environment, str]:
    """The environment, and the name of the camera."""
    if arm is not None and str(arm).lower() != ARM:
        raise TaskError(f"robosuite runs with its own {ARM}; leave out --arm")
    if (node := task.extras.get("disturbances")) and not node.is_empty:
        raise node.error("robosuite is run as it comes, with no disturbances")
    if any(read_noise(task).finger_shift):
        raise task.extras["noise"].error("robosuite is run as it comes, so its fingers cannot be shortened or moved")
    node = task.extras.get("scene")
    given = {} if node is None or node.is_empty else node.fields(("environment", "camera"))
    name = given["environment"].choice(ENVIRONMENTS, "environment") if "environment" in given else "Stack"
    chosen = ENVIRONMENTS[name]
    objects, goals = [*chosen.objects, *(chosen.places or ())], [str(goal) for goal in chosen.goals]
    written = (task.domain.simulator, set(task.objects), sorted(map(str, task.goals)))
    if written != (chosen.domain, set(objects), sorted(goals)):
        raise task.place.error(
            f"robosuite's {name} is judged by its own test, so it needs the domain {chosen.domain}, "
            f"the object{'s' * (len(objects) > 1)} {_listed(objects)}, and the goal {_listed(goals)}"
        )
    return chosen, given["camera"].choice(CAMERAS, "camera") if "camera" in given else CAMERAS[0]


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))
