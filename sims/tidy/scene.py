"""How a tidy episode starts: the `scene:` key of a task file. It loads no simulator."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bt_exec.planning import Atom, Task
from bt_exec.robot.workspace import Workspace
from bt_exec.sims.disturbances import Disturbance, read_disturbances
from bt_exec.sims.noise import read_noise
from bt_exec.sims.table import read_friction, read_workspace
from bt_exec.sims.tidy.items import Item, read_items
from bt_exec.sims.tidy.places import Place, read_places
from bt_exec.sims.viewpoint import Viewpoint, read_viewpoint

if TYPE_CHECKING:
    from bt_exec.planning.document import Node

__all__ = ["Item", "Place", "Start", "obstacle_names", "read_start", "start_state", "written_disturbances"]

_MOST_OBSTACLES = 4
_KEYS = ("items", "places", "pile", "obstacles", "table_height", "camera", "friction")


@dataclass(frozen=True)
class Start:
    """What the task says of an episode's start. The world draws the rest from the seed."""

    seed: int
    space: Workspace
    viewpoint: Viewpoint
    items: Mapping[str, Item]  # all of the task's, in its order
    places: Mapping[str, Place]
    pile: bool = False
    obstacles: int = 0
    friction: float | None = None  # of every item

    def atoms(self) -> frozenset[Atom]:
        """What is true in it, but for how a pile falls."""
        atoms = {Atom("arm_clear", ()), *(Atom(name, (x,)) for name in ("located", "clear") for x in self.items)}
        for name, item in self.items.items():
            atoms |= {Atom("in", (name, item.inside))} if item.inside else set()
            atoms |= {Atom("on", (name, support)) for support in item.on}
            atoms -= {Atom("clear", (support,)) for support in item.on}
        return frozenset(atoms)


def start_state(task: Task, seed: int, arm: str | Path | None = None) -> frozenset[Atom]:
    """The atoms that are true at the start. It checks the task's noise, disturbances and meshes too."""
    read_noise(task)
    written_disturbances(task)
    return read_start(task, seed, arm).atoms()


def read_start(task: Task, seed: int, arm: str | Path | None = None) -> Start:
    """The task's scene."""
    if not (names := task.objects_of("item")):
        raise task.place.error("the tidy world needs at least one item")
    space = read_workspace(given := _scene(task), arm)
    places = read_places(task, given.get("places"), space.table)
    items = read_items(names, given.get("items"), places, space.table)
    viewpoint, pile = read_viewpoint(given.get("camera"), space.table), "pile" in given and given["pile"].boolean()
    start = Start(seed, space, viewpoint, items, places, pile, len(obstacle_names(task)), read_friction(given))
    if untrue := sorted(map(str, set(task.init) - start.atoms())):
        raise task.place.error(
            f"'init' says {untrue[0]}, which is not so in this scene; the 'scene' key sets the start"
        )
    return start


def files(task: Task, arm: str | Path | None = None) -> list[tuple[str, Path]]:
    """The items' meshes."""
    shapes: Iterable[Any] = (item.shape for item in read_start(task, 0, arm).items.values())
    return [(shape.name, shape.path) for shape in shapes if hasattr(shape, "path")]


def written_disturbances(task: Task) -> list[Disturbance]:
    """Those of the task file."""
    items, obstacles, node = task.objects_of("item"), obstacle_names(task), task.extras.get("disturbances")
    for key, _ in (pair for event in (node.items() if node else ()) for pair in event.pairs()):
        if key.text().lower() == "intrude" and not obstacles:
            raise key.error("'intrude' moves an obstacle, and there are none; add 'obstacles: 1' to the scene")
    return read_disturbances(task, {"drop": items, "move": items, "intrude": obstacles})


def obstacle_names(task: Task) -> tuple[str, ...]:
    """What disturbances call them. They are not objects of the task."""
    node = _scene(task).get("obstacles")
    names = tuple(f"obstacle{index + 1}" for index in range(node.integer(0, _MOST_OBSTACLES) if node else 0))
    if taken := [name for name in names if name in task.objects]:
        raise task.place.error(
            f"{taken[0]} is the name of one of the scene's obstacles; call the object something else"
        )
    return names


def _scene(task: Task) -> dict[str, Node]:
    return task.extras["scene"].fields(_KEYS) if "scene" in task.extras else {}
