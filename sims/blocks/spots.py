"""Where on the table each tower stands: the spots that a scene asks for, and those that the seed draws."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from random import Random
from typing import TYPE_CHECKING

from bt_exec.robot.workspace import Workspace
from bt_exec.sims.table import Spot, edges, read_spot

if TYPE_CHECKING:
    from bt_exec.planning.document import Node

CLOSE = 1.8  # as in the domain's layout, which would load numpy
_AREA = (0.3, 0.44)  # metres along x and y over which blocks are scattered, where the arm allows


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
    return 0.12 if count <= 6 else max(0.10, (CLOSE + 0.05) * side)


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


def chosen_spots(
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


def _polar(origin: Spot, distance: float, bearing: float) -> Spot:
    return origin[0] + distance * math.cos(bearing), origin[1] + distance * math.sin(bearing)
