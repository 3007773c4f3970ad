"""Of the spots where a load fits, the best that the arm can bring it to."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bt_exec.domains.tidy.load import Load
from bt_exec.domains.tidy.spots import Floor
from bt_exec.domains.tidy.ways import Way, best_way, lifting, postures, room_for_hand
from bt_exec.robot.collision import Surroundings
from bt_exec.robot.kinematics import Pose

RELEASE = 0.02  # metres by which the fingers open to let go
_DROPS = (0.003, 0.017)  # metres that a load may fall, the second only if the hand has no room lower down
_ROOM = 0.005  # metres
_CHUNK = 200
_TRIES = 250  # with the whole arm


@dataclass(frozen=True)
class NoSpot:
    """Why not."""

    out_of_reach: bool  # there is room, and the arm cannot get there


def find_spot(floor: Floor, load: Load, around: Surroundings, near: float) -> Way | NoSpot:
    """The way up or out from where the hand lets go. `around` has the fingers as they will then be, and no load."""
    assert around.seen is not None
    seats, merits = floor.seats(load)
    if not len(seats):
        return NoSpot(out_of_reach=False)
    merits = merits - 0.04 * np.abs(np.angle(np.exp(1j * (seats[:, 3] - near))))
    seats = np.vstack([seats + np.array([0, 0, drop, 0, 0]) for drop in _DROPS])
    seats = seats[np.argsort(-np.append(merits, merits - 0.8), kind="stable")]
    if not len(seats := seats[np.hypot(seats[:, 0], seats[:, 1]) < around.body.chain.length + 0.05]):
        return NoSpot(out_of_reach=True)
    # The load's foot is left out, since it is meant to touch.
    laden = replace(around, load=replace(load, bottom=min(load.bottom + 0.012, load.top)).in_hand)
    spent: set[tuple[int, ...]] = set()
    reached = False
    for first in range(0, len(seats), _CHUNK):
        chunk = np.array([seat for seat in seats[first : first + _CHUNK] if _key(seat) not in spent]).reshape(-1, 5)
        for seat in (
            chunk[room_for_hand(around.body, around.seen, chunk, around.gripper, 0.01) > _ROOM] if len(chunk) else ()
        ):
            if _key(seat) not in spent:
                spent.add(_key(seat))
                for pose, joints in postures(around.body, Pose(seat[:3], *seat[3:].tolist()), near, flips=False):
                    reached = True
                    if around.clearances(joints[None])[0] > _ROOM:
                        way = best_way(joints, pose, lifting(pose), laden, _ROOM)
                        if way is not None and way.room >= _ROOM:
                            return way
        if len(spent) > _TRIES * (1 if reached else 4):
            break
    return NoSpot(out_of_reach=bool(spent) and not reached)


def _key(seat: np.ndarray) -> tuple[int, ...]:
    """Seats that are much alike share one."""
    return int(seat[0] // 0.03), int(seat[1] // 0.03), int(seat[2] // 0.014), round(seat[3] * 100)
