"""How the kitchen starts: the `scene:` key of a task file, and what the seed draws. It loads no simulator."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from random import Random
from typing import TYPE_CHECKING

from bt_exec.domains.kitchen import furniture
from bt_exec.domains.kitchen.furniture import CABINET, COUNTER, DRAWER, SLOTS, SPACING, TRAVEL, Cabinet, Spot
from bt_exec.planning import Atom, Task
from bt_exec.robot.workspace import DEFAULT, Workspace
from bt_exec.sims.disturbances import Disturbance, read_disturbances
from bt_exec.sims.noise import read_noise
from bt_exec.sims.table import read_friction, read_spot, read_workspace
from bt_exec.sims.viewpoint import Viewpoint, read_viewpoint

if TYPE_CHECKING:
    from bt_exec.planning.document import Node

SIZES = {"sugar": (0.175, 0.038, 0.089), "can": (0.097, 0.05, 0.082)}  # metres, resting on a long narrow side
OPEN_FROM, SHUT_UP_TO = 0.22, 0.02  # the openings that the judge takes for open and for shut
VIEWPOINT = Viewpoint((1.02, 0.36, 0.72), (0.48, -0.03, 0.13))
_OPENINGS = {"shut": (0.0, 0.005), "open": (0.24, TRAVEL), "random": (0.0, TRAVEL)}
_WORDS = {
    "can": "can",
    "meat": "can",
    "spam": "can",
    "sugar": "sugar",
}  # in an item's name, and the shape that each means
_SPARE = 0.03  # metres short of the arm's reach
_KEYS = ("opening", "cabinet", "place", "in_drawer", "table_height", "camera", "friction")


@dataclass(frozen=True)
class Item:
    """A sugar box or a meat can."""

    shape: str  # one of `SIZES`
    spot: Spot
    yaw: float  # of its length
    stowed: bool = False


@dataclass(frozen=True)
class Start:
    """The start of an episode."""

    cabinet: Cabinet
    opening: float
    items: Mapping[str, Item]
    hand: tuple[float, float, float, float]  # x, y, height over the counter, and yaw
    viewpoint: Viewpoint = VIEWPOINT
    space: Workspace = DEFAULT
    friction: float | None = None  # of every item

    def atoms(self) -> frozenset[Atom]:
        """What is true in it."""
        drawer = {"drawer_open": self.opening >= OPEN_FROM, "drawer_shut": self.opening <= SHUT_UP_TO}
        plain = ["gripper_open", "arm_clear", *filter(drawer.get, drawer)]
        places = [Atom("in_drawer" if item.stowed else "on_counter", (x,)) for x, item in self.items.items()]
        return frozenset([*(Atom(name, ()) for name in plain), *places])


def start_state(task: Task, seed: int, arm: str | Path | None = None) -> frozenset[Atom]:
    """The atoms that are true at the start. It checks the task's noise and disturbances too."""
    read_noise(task)
    written_disturbances(task)
    return draw_scene(task, seed, arm).atoms()


def written_disturbances(task: Task) -> list[Disturbance]:
    """Those of the task file."""
    items = task.objects_of("item")
    return read_disturbances(task, {"move": items, "drop": items, "shut": (DRAWER,), "open": (DRAWER,)})


def draw_scene(task: Task, seed: int, arm: str | Path | None = None) -> Start:
    """The task's scene, with all that it leaves open drawn from the seed."""
    random, node = Random(f"scene {seed}"), task.extras.get("scene")
    given = {} if node is None or node.is_empty else node.fields(_KEYS)
    space = read_workspace(given, arm)
    shapes, stowed = _shapes(task, random), _stowed(task, given.get("in_drawer"))
    placed = _read_places(given["place"], list(shapes), stowed) if "place" in given else {}
    cabinet = _choose_cabinet(given.get("cabinet"), [*placed.values(), *_destinations(task)], space, random)
    opening = _read_opening(given.get("opening"), task, random)
    items = {
        x: Item(shapes[x], cabinet.to_base(opening + SLOTS[slot][0], SLOTS[slot][1]), cabinet.yaw, stowed=True)
        for x, slot in zip(stowed, random.sample(list(SLOTS), len(SLOTS)), strict=False)
    }
    fixed = {x: read_spot(spot, space.table) for x, spot in placed.items()}
    if (spots := _scatter([x for x in shapes if x not in items], fixed, cabinet, space, random)) is None:
        cause = "this leaves the seed no room on the counter for the items; give each its 'place'"
        raise given.get("cabinet", given.get("place", task.place)).error(cause)
    items |= {x: Item(shapes[x], spot, random.uniform(0, math.pi)) for x, spot in spots.items()}
    viewpoint = read_viewpoint(given.get("camera"), space.table, _facing(cabinet) if "cabinet" in given else VIEWPOINT)
    if "camera" in given and cabinet.to_own((viewpoint.eye[0], viewpoint.eye[1]))[0] < 0:
        raise given["camera"].error("the camera is behind the cabinet's front, so it could not see the handle")
    scene = Start(cabinet, opening, items, random_hand(random), viewpoint, space, read_friction(given))
    if untrue := min(frozenset(task.init) - scene.atoms(), default=None):
        raise (node or task.place).error(f"'init' says {untrue}, which is not so in this scene")
    return scene


def random_cabinet(random: Random, spread: float = 1.0) -> Cabinet:
    """To the robot's right, opening towards its left."""
    x, y, yaw = (random.uniform(-most, most) * spread for most in (0.05, 0.03, 0.25))
    return Cabinet((0.5 + x, -0.33 + y), math.pi / 2 + yaw)


def random_hand(random: Random) -> tuple[float, float, float, float]:
    """Somewhere over the counter, higher than any approach."""
    return random.uniform(0.3, 0.55), random.uniform(-0.25, 0.25), random.uniform(0.3, 0.45), random.uniform(-0.8, 1.6)


def random_spot(cabinet: Cabinet, others: Iterable[Spot], space: Workspace, random: Random) -> Spot | None:
    """One try at a free spot of the counter."""
    spot = (random.uniform(*COUNTER[0]), random.uniform(*COUNTER[1]))
    free = cabinet.leaves_room(spot) and all(math.dist(spot, other) >= SPACING for other in others)
    return spot if free and space.nearest <= math.hypot(*spot) <= space.reach - _SPARE else None


def _facing(cabinet: Cabinet) -> Viewpoint:
    """A camera that stands to this cabinet as the usual one does to the usual, on the side away from the robot."""
    eye = max((cabinet.to_base(0.69, side * 0.52) for side in (-1, 1)), key=lambda spot: math.hypot(*spot))
    return Viewpoint((*eye, VIEWPOINT.eye[2]), (*cabinet.to_base(0.3, 0.0), VIEWPOINT.target[2]))


def _scatter(
    names: Sequence[str], fixed: dict[str, Spot], cabinet: Cabinet, space: Workspace, random: Random
) -> dict[str, Spot] | None:
    for _ in range(5000):
        spots = dict(fixed)
        for name in names:
            if name not in spots and (spot := random_spot(cabinet, spots.values(), space, random)):
                spots[name] = spot
        if len(spots) == len(names):
            return spots
    return None


def _shapes(task: Task, random: Random) -> dict[str, str]:
    """An item is what its name says, or else whichever shape is left."""
    names = task.objects_of("item")
    if len(names) > len(SLOTS):
        raise task.place.error(f"the drawer has room for {len(SLOTS)} items, not {len(names)}")
    if taken := next((x for x in names if x.lower() in (DRAWER, CABINET)), None):
        raise task.place.error(f"an item cannot be named '{taken}', which is part of the furniture")
    if extra := next((x for x in task.objects_of("graspable") if x not in (*names, furniture.HANDLE)), None):
        raise task.place.error(f"the kitchen has one handle and no other fitting; declare '{extra}' as an item")
    named = {x: shape for x in names for word, shape in _WORDS.items() if word in x.lower()}
    spare = [shape for shape in random.sample(list(SIZES), len(SIZES)) if shape not in named.values()]
    return {x: named.get(x) or spare.pop() for x in names}


def _stowed(task: Task, node: Node | None) -> list[str]:
    """Those that the robot is told of, in `init`, and those that it is not."""
    told = [atom.args[0] for atom in sorted(task.init) if atom.predicate == "in_drawer"]
    untold = [item.choice(task.objects_of("item"), "item") for item in node.items()] if node else []
    return list(dict.fromkeys([*told, *untold]))


def _destinations(task: Task) -> list[Node]:
    """Where the task's disturbances set items down."""
    events = task.extras["disturbances"].items() if written_disturbances(task) else ()
    return [value for event in events for key, value in event.pairs() if key.text().lower() == "to"]


def _read_opening(node: Node | None, task: Task, random: Random) -> float:
    if node is None:
        told = (name for name in ("shut", "open") if Atom(f"drawer_{name}", ()) in task.init)
        return random.uniform(*_OPENINGS[next(told, "random")])
    if node.text().isalpha():
        return random.uniform(*_OPENINGS[node.choice(_OPENINGS, "opening")])
    return node.number(0, TRAVEL)


def _choose_cabinet(node: Node | None, spots: Sequence[Node], space: Workspace, random: Random) -> Cabinet:
    """The one that is given, or a random one that keeps clear of the spots."""
    for cabinet in [_read_cabinet(node, space)] if node else (random_cabinet(random) for _ in range(2000)):
        blocked = next((spot for spot in spots if not cabinet.leaves_room(read_spot(spot), margin=0.09)), None)
        if blocked is None:
            return cabinet
    assert blocked is not None
    raise blocked.error("an item here would be in the way of the cabinet, its drawer or its handle")


def _read_cabinet(node: Node, space: Workspace) -> Cabinet:
    given = node.fields(("at", "degrees"), required=("at",))
    degrees = given["degrees"].number(-360, 360) if "degrees" in given else 90
    cabinet = Cabinet(read_spot(given["at"], space.table), math.radians(degrees))
    if not cabinet.leaves_room((0.0, 0.0), margin=0.13):
        raise node.error("the cabinet or its open drawer would meet the robot's base")
    for opening, state in ((0.0, "shut"), (TRAVEL, "open")):
        distance = math.hypot(*cabinet.to_base(opening + furniture.GRIP[0], 0.0))
        if not space.nearest <= distance <= space.reach - _SPARE:
            reach = f"the arm works from {space.nearest:g} to {space.reach - _SPARE:.2f} m"
            raise node.error(
                f"the {state} drawer's handle would be {distance:.2f} m from the robot's base, and {reach}"
            )
    return cabinet


def _read_places(node: Node, names: Sequence[str], stowed: Sequence[str]) -> dict[str, Node]:
    places: dict[str, Node] = {}
    for key, value in node.pairs():
        name, spot = key.choice(names, "item"), read_spot(value)
        if name in stowed:
            raise key.error(f"{name} is in the drawer, so it cannot have a place on the counter too")
        if clash := next((x for x, other in places.items() if math.dist(spot, read_spot(other)) < SPACING), None):
            raise value.error(f"{name} is too near {clash}; keep their centres {SPACING} m apart")
        places[name] = value
    return places
