"""Drawing a spot for a thing, apart from the others. Each of those is a disc: its middle and its radius."""

from __future__ import annotations

import math
from collections.abc import Sequence
from random import Random

import numpy as np

from bt_exec.robot.observation import Array
from bt_exec.sims.table import Spot
from bt_exec.sims.tidy.places import Place
from bt_exec.sims.tidy.scene import Start

_DRAWS = 200  # after which the roomiest will do


def free_spot(start: Start, radius: float, taken: Sequence[tuple[Spot, float]], random: Random) -> Spot:
    """On the table, within easy reach, behind no place, and with room for a hand."""
    space, tried = start.space, []
    boards = [board for place in start.places.values() for board in place.boards]
    for _ in range(_DRAWS):
        away, bearing = random.uniform(space.nearest + 0.05, space.farthest - 0.04), random.uniform(-0.9, 0.9)
        spot = away * math.cos(bearing), away * math.sin(bearing)
        gaps = [place.distance(spot) - (0.1 if place.roofed else 0.03) for place in start.places.values()]
        gaps += [math.dist(spot, other) - reach for other, reach in taken]
        seen = not any(hides(start, board, np.array([*spot, space.table])) for board in boards)
        tried.append((min(gaps, default=1.0) - radius - (not seen), spot))
        if tried[-1][0] > 0.05:
            break
    return max(tried)[1]


def hides(start: Start, board: Sequence[Sequence[float]], point: Array) -> bool:
    """Whether a box is between the camera and a (3,) point."""
    (centre, half), way = np.array(board), np.array(start.viewpoint.eye) - point + 1e-9
    entries, exits = np.sort([(centre - half - point) / way, (centre + half - point) / way], axis=0)
    return bool(max(entries.max(), 0) < min(exits.min(), 1))


def spot_in(place: Place, radius: float, taken: Sequence[tuple[Spot, float]], random: Random) -> Array:
    """Apart from the others. A shelf is stocked from the back."""
    (low, high), tried = (np.array(corner[:2]) for corner in place.region), []
    spare = np.maximum((high - low) / 2 - radius - 0.005, 0)
    for _ in range(_DRAWS):
        across = math.copysign(random.uniform(0.5, 1), place.centre[1]) if place.roofed else random.uniform(-1, 1)
        x, y = (place.centre + spare * (random.uniform(-1, 1), across)).tolist()
        tried.append((min((math.dist((x, y), other) - reach - radius for other, reach in taken), default=1.0), (x, y)))
        if tried[-1][0] > 0.005:
            break
    return np.array(max(tried)[1])
