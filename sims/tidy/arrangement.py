"""Where a seed puts things: items dropped on a bench until they rest, and posts among them."""

from __future__ import annotations

import contextlib
import graphlib
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from random import Random

import numpy as np
from scipy.spatial.transform import Rotation

from bt_exec.domains.tidy.candidates import propose
from bt_exec.robot.observation import Array
from bt_exec.sims.table import Spot
from bt_exec.sims.tidy.bench import Bench, Thing, random_turn
from bt_exec.sims.tidy.hand import FloatingHand
from bt_exec.sims.tidy.places import Place
from bt_exec.sims.tidy.scene import Start
from bt_exec.sims.tidy.shapes import LONGEST, random_solid
from bt_exec.sims.tidy.solids import Solid, box
from bt_exec.sims.tidy.spacing import free_spot, hides, spot_in

_GRASPS = 26  # drawn from the true shape, of which one must hold for the gripper to be able to take an item
_DRAWS = 40  # of a scene, after which the last will do
_PILE = 0.03  # metres by which the items of a pile are dropped apart
_STRAY = 0.14  # and from the middle of which none may come to rest
_STOCK = 0.12  # metres: the longest shape that is drawn for an item that starts in a place


@dataclass(frozen=True, eq=False)
class Placed:
    """A thing at rest."""

    thing: Thing
    pose: Array  # (4, 4), base frame

    @property
    def disc(self) -> tuple[Spot, float]:
        """Its middle and radius, from above."""
        reach = np.linalg.norm((self.thing.solid.corners @ self.pose[:3, :3].T)[:, :2], axis=1).max()
        return (float(self.pose[0, 3]), float(self.pose[1, 3])), float(reach)


def arrange(start: Start) -> dict[str, Placed]:
    """Every item. A shape that the seed draws is drawn again until the gripper can take it as it lies."""
    random, placed = Random(f"tidy scene {start.seed}"), dict[str, Placed]()
    order = list(graphlib.TopologicalSorter({x: item.on for x, item in start.items.items()}).static_order())
    homes: dict[str, str | None] = {}
    for x in order:
        homes[x] = homes[start.items[x].on[0]] if start.items[x].on else start.items[x].inside
    for home in dict.fromkeys(homes.values()):
        place = start.places[home] if home else None
        things = {x: _thing(start, x, random) for x in order if homes[x] == home}
        for _ in range(_DRAWS):
            group = _drop(start, things, place, random)
            if home is None and _has_strays(start, group):
                continue
            drawn = [x for x in group if start.items[x].shape is None]
            if not (unfit := [x for x in drawn if not can_take(group[x], random)]):
                break
            things |= {x: _thing(start, x, random) for x in unfit}
        placed |= group
    return {x: placed[x] for x in start.items}


def draw_posts(start: Start, items: Mapping[str, Placed]) -> list[Placed]:
    """The obstacles: 5 cm square, and 15 to 35 cm tall. None hides the middle of an item on the table."""
    random, posts, table = Random(f"posts {start.seed}"), list[Placed](), start.space.table
    loose = [placed.pose[:3, 3] for x, placed in items.items() if not start.items[x].inside]
    for _ in range(start.obstacles):
        height, pose = random.uniform(0.15, 0.35), np.eye(4)
        for _ in range(_DRAWS):
            spot = free_spot(start, 0.1, [each.disc for each in (*items.values(), *posts)], random)
            if not any(hides(start, ((*spot, table), (0.04, 0.04, height)), middle) for middle in loose):
                break
        pose[:3, 3], pose[:3, :3] = (*spot, table + height / 2), random_turn(random, 1).as_matrix()
        posts.append(Placed(Thing(Solid.of([box((0.05, 0.05, height))])), pose))
    return posts


def can_take(placed: Placed, random: Random) -> bool:
    """Whether some grasp from above holds it, once it is alone on a table. No network has a say in this."""
    draws = np.random.default_rng(random.getrandbits(63))
    with contextlib.closing(Bench()) as bench:
        item = bench.add(placed.thing, (0.5, 0), Rotation.from_matrix(placed.pose[:3, :3]))
        bench.settle(1.0)
        pose, hand = bench.pose(item), FloatingHand(bench)
        points = np.vstack([piece.surface(0.005) for piece in placed.thing.solid.pieces]) @ pose[:3, :3].T + pose[:3, 3]
        grasps = propose(points, 0.0, np.zeros(4 * _GRASPS), draws)[:_GRASPS]
        return any(hand.holds(item, grasp, random) for grasp in grasps)


def _has_strays(start: Start, group: Mapping[str, Placed]) -> bool:
    """Whether an item has rolled from its pile, or a drawn one out of easy reach."""
    spots = {x: placed.pose[:2, 3] for x, placed in group.items() if not (start.items[x].at or start.items[x].on)}
    heap, space = np.median([*spots.values()] or [np.zeros(2)], axis=0), start.space
    drawn = (spot for x, spot in spots.items() if start.items[x].shape is None)
    if start.pile and any(math.dist(spot, heap) > _STRAY for spot in spots.values()):
        return True
    return not all(space.nearest - 0.03 < math.hypot(*spot) < space.farthest + 0.03 for spot in drawn)


def _thing(start: Start, x: str, random: Random) -> Thing:
    item = start.items[x]
    thing = Thing.drawn(
        item.shape() if item.shape else random_solid(random, _STOCK if item.inside else LONGEST), random
    )
    return replace(thing, mass=item.mass or thing.mass, friction=start.friction or thing.friction)


def _drop(start: Start, things: Mapping[str, Thing], place: Place | None, random: Random) -> dict[str, Placed]:
    """Some things that share a place, or the table. The bench's top stands for the floor of either."""
    lift, bodies = np.zeros((4, 4)), dict[str, int]()
    lift[2, 3] = place.region[0][2] if place else start.space.table
    with contextlib.closing(Bench()) as bench:
        for (x, y, _), (long, wide, _) in _walls(start, place):
            bench.add(Thing(Solid.of([box((2 * long, 2 * wide, 0.3))])), (x, y), Rotation.identity())
        written = [(item.at, 0.08) for item in start.items.values() if item.at]
        heap = free_spot(start, 0.12, written, random)
        for name, thing in things.items():
            item, reach = start.items[name], float(np.linalg.norm(thing.solid.corners, axis=1).max())
            taken = [Placed(things[other], bench.pose(body)).disc for other, body in bodies.items()]
            carries = any(name in other.on for other in start.items.values())
            turn = random_turn(random, upright=0.3 if item.shape is None else 0.0)
            if item.on or item.at or carries or place:
                turn = Rotation.identity() if item.at or (place and item.shape) else random_turn(random, upright=1)
            if item.on:
                under = np.array([bench.pose(bodies[other])[:2, 3] for other in item.on])
                spot, turn = under.mean(axis=0), _spanning(thing, under) if len(under) > 1 else Rotation.identity()
                spot = spot + _share(start, name, things[item.on[0]], bench.pose(bodies[item.on[0]]))
            elif place:
                spot = spot_in(place, float(np.linalg.norm(thing.solid.corners[:, :2], axis=1).max()), taken, random)
            elif start.pile and not item.at:
                spot = np.array([random.gauss(middle, _PILE) for middle in heap])
            else:
                spot = np.array(
                    item.at
                    or _beside_partner(start, name, bodies, bench)
                    or free_spot(start, reach, taken + written, random)
                )
            bodies[name] = bench.add(thing, spot, turn)
            bench.settle(0.4)
        bench.settle(4.0)
        return {name: Placed(things[name], bench.pose(body) + lift) for name, body in bodies.items()}


def _walls(start: Start, place: Place | None) -> Iterator[tuple[Sequence[float], Sequence[float]]]:
    for each in [place] if place else start.places.values():
        yield from ((centre, half) for centre, half in each.boards if half[2] > min(half[:2]))


def _beside_partner(start: Start, x: str, bodies: Mapping[str, int], bench: Bench) -> Spot | None:
    """Two items that a third bridges stand 1 cm apart."""
    pairs = (item.on for item in start.items.values() if x in item.on)
    if (partner := next((y for pair in pairs for y in pair if y in bodies), None)) is None:
        return None
    (east, north), reach = Placed(bench.things[bodies[partner]], bench.pose(bodies[partner])).disc
    return east, north + 2 * reach + 0.01


def _spanning(thing: Thing, under: Array) -> Rotation:
    """The turn that lays a thing's longer level side from one support to the other."""
    (long, wide, _), (east, north) = np.ptp(thing.solid.corners, axis=0), under[1] - under[0]
    return Rotation.from_euler("z", math.atan2(north, east) + math.pi / 2 * (wide > long))


def _share(start: Start, x: str, support: Thing, pose: Array) -> Array:
    """(2,) metres from the middle of its one support, along whose longer side those that share it are spread."""
    sharers, size = (
        [y for y, item in start.items.items() if item.on == start.items[x].on],
        np.ptp(support.solid.corners, axis=0),
    )
    axis = int(size[1] > size[0])
    return np.asarray(
        pose[:2, axis] * size[axis] * ((sharers.index(x) + 0.5) / len(sharers) - 0.5) * (len(start.items[x].on) == 1)
    )
