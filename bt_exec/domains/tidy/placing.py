"""Of the spots where a load fits, the best that the arm can bring it to."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bt_exec.domains.tidy.load import Load
from bt_exec.domains.tidy.spots import Floor
from bt_exec.domains.tidy.ways import Way, best_first, best_way, can_enter, cramp, lifting, postures, room_for_hand
from bt_exec.robot.collision import Surroundings
from bt_exec.robot.kinematics import Pose
from bt_exec.robot.observation import Array
from bt_exec.robot.thinking import spend

RELEASE = 0.02  # metres by which the fingers open to let go
_DROPS = {0.003: 0.0, 0.012: 0.8}  # metres that a load may fall, if the hand has no room lower down, and the cost
_CRAMPED = 1.5  # of merit
_GENTLE = 0.021  # metres that it may fall in all, if it misses what it seems to rest on
_ROOM = 0.005  # metres
_CHUNK = 200
_TRIES = 450  # with the whole arm


@dataclass(frozen=True)
class NoSpot:
    """Why not."""

    out_of_reach: bool  # there is room, and the arm cannot get there


def find_spot(floor: Floor, load: Load, around: Surroundings, near: float, any_way: bool = False) -> Way | NoSpot:
    """The way up or out from where the hand lets go. `around` has the fingers as they will then be, and no load.

    With `any_way`, the first that is found will do.
    """
    seats, merits, falls = floor.seats(load)
    spend(3e-4 * len(seats))
    merits = merits - 0.04 * np.abs(np.angle(np.exp(1j * (seats[:, 3] - near))))
    seats = np.vstack([np.column_stack([seats + drop * np.eye(5)[2], merits - cost]) for drop, cost in _DROPS.items()])
    if not len(seats := seats[np.add.outer(list(_DROPS), falls).ravel() < _GENTLE]):
        return NoSpot(out_of_reach=False)
    seats, reached = seats[np.hypot(seats[:, 0], seats[:, 1]) < around.body.chain.length + 0.05], list[bool]()
    laden = replace(around, load=load.above_its_foot)

    def options() -> Iterator[tuple[float, float, Way]]:
        for seat in _roomy(seats[np.argsort(-seats[:, 5], kind="stable")], around):
            reached.append(False)
            for pose, joints in postures(around.body, Pose(seat[:3], *seat[3:5].tolist()), near, flips=False):
                reached[-1] = True
                if around.clearances(joints[None])[0] > _ROOM:
                    way = best_way(joints, pose, lifting(pose), laden, _ROOM)
                    if way is not None and way.room >= _ROOM and can_enter(way, around.body):
                        short = pose.distance(way.poses[-1]) < 0.1
                        yield seat[5], 0.0 if any_way else _CRAMPED * (cramp(way, around) + short), way
                        break
            if sum(reached) > _TRIES or len(reached) > 4 * _TRIES:
                return

    return next(best_first(options()), None) or NoSpot(not len(seats) or (bool(reached) and not any(reached)))


def _roomy(seats: Array, around: Surroundings) -> Iterator[Array]:
    """Those with room for the hand, in order, and none much like an earlier one."""
    assert around.seen is not None
    spent: set[tuple[int, ...]] = set()
    for first in range(0, len(seats), _CHUNK):
        spend(0.2)
        chunk = seats[first : first + _CHUNK]
        keys = np.column_stack([chunk[:, :3] // (0.04, 0.04, 0.014), np.rint(chunk[:, 3] * 100)]).astype(int).tolist()
        if fresh := [index for index, key in enumerate(keys) if tuple(key) not in spent]:
            for index in np.compress(
                room_for_hand(around.body, around.seen, chunk[fresh], around.gripper, 0.01) > _ROOM, fresh
            ):
                if (key := tuple(keys[index])) not in spent:
                    spent.add(key)
                    yield chunk[index]
