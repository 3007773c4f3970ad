"""Where the blocks start: the `scene:` key of a task file, and what the seed draws. It loads no simulator."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from random import Random
from typing import TYPE_CHECKING

from bt_exec.planning import Atom, Task, find_plan
from bt_exec.robot.workspace import DEFAULT, Workspace
from bt_exec.sims.disturbances import Disturbance, read_disturbances
from bt_exec.sims.noise import read_noise
from bt_exec.sims.table import Spot, edges, read_friction, read_spot, read_workspace
from bt_exec.sims.viewpoint import Viewpoint, read_viewpoint

if TYPE_CHECKING:
    from bt_exec.planning.document import Node

TALLEST = 0.36  # metres: the highest tower in training
_CLOSE = 1.8  # as in the domain's layout, which would load numpy
_AREA = (0.3, 0.44)  # metres along x and y over which blocks are scattered, where the arm allows
_SIDES = (0.03, 0.07)
_COUNTS = (2, 8)
_KEYS = ("towers", "shuffle", "place", "outside", "close", "block_size", "table_height", "camera", "friction")


@dataclass(frozen=True)
class Tower:
    """One block or more."""

    blocks: Sequence[str]  # bottom first
    spot: Spot
    yaw: float


@dataclass(frozen=True)
class Start:
    """The start of an episode."""

    towers: Sequence[Tower]
    side: float = 0.05
    viewpoint: Viewpoint = Viewpoint()  # noqa: RUF009 - it is frozen
    space: Workspace = DEFAULT
    friction: float | None = None  # of every block

    def atoms(self) -> frozenset[Atom]:
        """What is true in it."""
        atoms = [Atom("arm_clear", ())]
        for tower in self.towers:
            reachable = self.space.nearest <= math.hypot(*tower.spot) <= self.space.farthest
            atoms += [Atom("on_top", (tower.blocks[-1],)), *(Atom("located", (x,)) for x in tower.blocks)]
            atoms += [Atom("on", (x, y)) for y, x in itertools.pairwise(tower.blocks)]
            atoms += [Atom("in_workspace", (x,)) for x in tower.blocks if reachable]
        for one, other in itertools.permutations(self.towers, 2):
            if math.dist(one.spot, other.spot) < _CLOSE * self.side:
                atoms.append(Atom("close", (one.blocks[0], other.blocks[0])))
        return frozenset(atoms)


def start_state(task: Task, seed: int, arm: str | Path | None = None) -> frozenset[Atom]:
    """The atoms that are true at the start. It checks the task's noise and disturbances too."""
    read_noise(task)
    written_disturbances(task)
    return draw_scene(task, seed, arm).atoms()


def written_disturbances(task: Task) -> list[Disturbance]:
    """Those of the task file."""
    return read_disturbances(task, dict.fromkeys(("move", "drop", "topple"), task.objects_of("block")))


def draw_scene(task: Task, seed: int, arm: str | Path | None = None) -> Start:
    """The task's scene, with all that it leaves open drawn from the seed."""
    blocks, random, node = task.objects_of("block"), Random(f"scene {seed}"), task.extras.get("scene")
    if not _COUNTS[0] <= len(blocks) <= _COUNTS[1]:
        raise task.place.error(f"the blocks world takes {_COUNTS[0]} to {_COUNTS[1]} blocks, not {len(blocks)}")
    given = {} if node is None or node.is_empty else node.fields(_KEYS)
    space = read_workspace(given, arm)
    side = _read_side(given["block_size"], arm) if "block_size" in given else 0.05
    piles = _read_piles(given["towers"], blocks, side, tallest(space)) if "towers" in given else _piles_of_init(task)
    if "shuffle" in given and given["shuffle"].boolean():
        piles = _shuffled(task, piles, side, random)
    piles += [[x] for x in blocks if not any(x in pile for pile in piles)]
    spots = _chosen_spots(given, piles, side, space, random)
    spots = scatter([pile[0] for pile in piles], spots, spacing(len(blocks), side), space, random)
    towers = [Tower(pile, spots[pile[0]], random.uniform(0, math.pi / 2)) for pile in piles]
    viewpoint = read_viewpoint(given.get("camera"), space.table)
    scene = Start(_untangled(towers, side), side, viewpoint, space, read_friction(given))
    if untrue := sorted(map(str, set(task.init) - scene.atoms())):
        raise task.place.error(
            f"'init' says {untrue[0]}, which is not so in this scene; the 'scene' key sets the start"
        )
    return scene


def tallest(space: Workspace) -> float:
    """Metres: the highest tower whose top the hand can come down on."""
    return min(TALLEST, round(space.headroom - 0.04, 2))


def random_spot(space: Workspace, random: Random) -> Spot:
    """Ahead of the arm, and well within its workspace. The area is wider where the workspace is shallow."""
    extra = max(0.0, round(_AREA[0] + 0.1 - space.farthest + space.nearest, 2))
    near = max(space.nearest + 0.05 - extra, min(edges(space.table)[0] + 0.05, space.farthest - 0.06))
    far = min(space.farthest - 0.05, near + _AREA[0])
    while True:
        spot = (random.uniform(near, far), random.uniform(-_AREA[1] / 2 - extra, _AREA[1] / 2 + extra))
        if space.nearest + 0.03 < math.hypot(*spot) < space.farthest - 0.01:
            return spot


def spacing(count: int, side: float) -> float:
    """The least distance between scattered blocks."""
    return 0.12 if count <= 6 else max(0.10, (_CLOSE + 0.05) * side)


def scatter(
    names: Sequence[str], fixed: Mapping[str, Spot], apart: float, space: Workspace, random: Random
) -> dict[str, Spot]:
    """Draw a spot for each name that has none. Where fixed ones crowd the area, the rest come nearer."""
    spots = dict(fixed)
    for attempt in itertools.count(1):
        waiting = [name for name in names if name not in spots]
        if not waiting:
            break
        spot = random_spot(space, random)
        if all(math.dist(spot, other) >= apart * 0.97 ** (attempt // 5000) for other in spots.values()):
            spots[waiting[0]] = spot
        elif attempt % 250 == 0:
            spots = dict(fixed)
    return spots


def hard_to_reorder(task: Task, atoms: frozenset[Atom], count: int) -> bool:
    """Whether the goal takes two steps a block or more: 8, 10 or 12 for a tower of four."""
    plan = find_plan(task, atoms)
    return plan is not None and 2 * count <= len(plan) <= 4 * count - 4


def _shuffled(task: Task, piles: list[list[str]], side: float, random: Random) -> list[list[str]]:
    order, rest = list(itertools.chain(*piles)), [[x] for x in task.objects_of("block")]
    rest = [pile for pile in rest if pile[0] not in order]
    for _ in range(30):  # some goals are easy from every order
        random.shuffle(order)
        names = iter(order)
        piles = [[next(names) for _ in pile] for pile in piles]
        apart = [
            Tower(pile, (0.5 * math.cos(i * 0.7), 0.5 * math.sin(i * 0.7)), 0) for i, pile in enumerate(piles + rest)
        ]
        if len(order) > 4 or hard_to_reorder(task, Start(apart, side).atoms(), len(order)):
            break
    return piles


def _piles_of_init(task: Task) -> list[list[str]]:
    loads = {atom.args[1]: atom.args[0] for atom in sorted(task.init) if atom.predicate == "on"}
    piles = [[x] for x in task.objects_of("block") if x not in loads.values()]
    for pile in piles:
        while pile[-1] in loads and not any(loads[pile[-1]] in other for other in piles):
            pile.append(loads[pile[-1]])
    return piles


def _read_side(node: Node, arm: str | Path | None) -> float:
    side, most = node.number(0, math.inf), _SIDES[1]
    if arm is not None:
        from bt_exec.robot import load_body

        most = min(most, round(load_body(arm).width - 0.01, 3))
    if side > most:
        raise node.error(f"a block of {side:g} m is too wide for the gripper or the network; the most is {most:g}")
    if side < _SIDES[0]:
        raise node.error(f"a block of {side:g} m is too small for the camera and the fingers; the least is 0.03")
    return side


def _read_piles(node: Node, blocks: Sequence[str], side: float, most: float) -> list[list[str]]:
    piles: list[list[str]] = []
    for tower in node.items():
        if tower.is_text:
            raise tower.error("'towers' is a list of lists, such as [[green, blue]]")
        piles.append([])
        for item in tower.items():
            if any((name := item.choice(blocks, "block")) in pile for pile in piles):
                raise item.error(f"{name} is in 'towers' twice")
            piles[-1].append(name)
        if len(piles[-1]) * side > most + 1e-9:
            raise tower.error(f"this tower is {len(piles[-1]) * side:g} m tall; the most is {most:g}")
    return [pile for pile in piles if pile]


def _chosen_spots(
    given: Mapping[str, Node], piles: list[list[str]], side: float, space: Workspace, random: Random
) -> dict[str, Spot]:
    """The spots that `place`, `outside` and `close` decide."""
    spots: dict[str, Spot] = {}
    outside = (space.farthest + 0.02, space.reach - 0.005)

    def base(node: Node) -> str:
        name = node.choice(list(itertools.chain(*piles)), "block")
        if bottom := next((pile[0] for pile in piles if name in pile[1:]), None):
            raise node.error(f"{name} is in a tower; give the spot of its bottom block, {bottom}")
        if name in spots:
            raise node.error(f"{name} is given a spot twice")
        return name

    def free(spot: Spot, apart: float) -> bool:
        return all(math.dist(spot, other) >= apart for other in spots.values())

    for key, value in given["place"].pairs() if "place" in given else ():
        name, spot = base(key), read_spot(value, space.table)
        if clash := next((x for x, other in spots.items() if math.dist(spot, other) < side - 1e-9), None):
            raise value.error(f"{name} would be inside {clash}; keep their centres {side:g} m apart")
        spots[name] = spot
    for item in given["outside"].items() if "outside" in given else ():
        if outside[1] > edges(space.table)[1] - side:
            raise item.error(f"this arm reaches {space.reach:g} m, which leaves no table outside its workspace")
        tries = [_polar((0, 0), random.uniform(*outside), random.uniform(-0.4, 0.4)) for _ in range(100)]
        spots[base(item)] = next((spot for spot in tries if free(spot, 0.12)), tries[0])
    for pair in given["close"].items() if "close" in given else ():
        if len(names := pair.items()) != 2:
            raise pair.error("'close' is a list of pairs, such as [[blue, yellow]]")
        for _ in range(200):
            spot = random_spot(space, random)
            beside = _polar(spot, random.uniform(1.05, 1.5) * side, random.uniform(0, 2 * math.pi))
            if (
                free(spot, 0.12)
                and free(beside, 0.12)
                and space.nearest + 0.03 < math.hypot(*beside) < space.farthest - 0.02
            ):
                break
        spots[base(names[0])] = spot
        spots[base(names[1])] = beside
    return spots


def _untangled(towers: Sequence[Tower], side: float) -> list[Tower]:
    """Turn towers whose corners could overlap so that they face each other."""
    turned = list(towers)
    for (i, one), (j, other) in itertools.combinations(enumerate(towers), 2):
        if math.dist(one.spot, other.spot) < side * math.sqrt(2):
            yaw = math.atan2(other.spot[1] - one.spot[1], other.spot[0] - one.spot[0])
            turned[i], turned[j] = Tower(one.blocks, one.spot, yaw), Tower(other.blocks, other.spot, yaw)
    return turned


def _polar(origin: Spot, distance: float, bearing: float) -> Spot:
    return origin[0] + distance * math.cos(bearing), origin[1] + distance * math.sin(bearing)
