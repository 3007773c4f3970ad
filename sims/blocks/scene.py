"""Where the blocks start: the `scene:` key of a task file, and what the seed draws. It loads no simulator."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from random import Random
from typing import TYPE_CHECKING

from bt_exec.planning import Atom, Task, find_plan
from bt_exec.robot.workspace import DEFAULT, Workspace
from bt_exec.sims.blocks.spots import CLOSE, chosen_spots, scatter, spacing
from bt_exec.sims.disturbances import Disturbance, read_disturbances
from bt_exec.sims.noise import read_noise
from bt_exec.sims.table import Spot, read_friction, read_workspace
from bt_exec.sims.viewpoint import Viewpoint, read_viewpoint

if TYPE_CHECKING:
    from bt_exec.planning.document import Node

TALLEST = 0.36  # metres: the highest tower in training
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
            if math.dist(one.spot, other.spot) < CLOSE * self.side:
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
    spots = chosen_spots(given, piles, side, space, random)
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


def _untangled(towers: Sequence[Tower], side: float) -> list[Tower]:
    """Turn towers whose corners could overlap so that they face each other."""
    turned = list(towers)
    for (i, one), (j, other) in itertools.combinations(enumerate(towers), 2):
        if math.dist(one.spot, other.spot) < side * math.sqrt(2):
            yaw = math.atan2(other.spot[1] - one.spot[1], other.spot[0] - one.spot[0])
            turned[i], turned[j] = Tower(one.blocks, one.spot, yaw), Tower(other.blocks, other.spot, yaw)
    return turned
