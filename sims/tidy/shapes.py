"""Procedural shapes of 2 to 25 cm: all that the tidy networks ever learn from. Each is upright in its own frame."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from random import Random

import numpy as np
from scipy.spatial.transform import Rotation

from bt_exec.robot.hull import Hull
from bt_exec.robot.observation import Array
from bt_exec.sims.tidy.solids import Solid, box, cylinder, sphere, turned

LONGEST = 0.25  # metres


def random_solid(random: Random, longest: float = LONGEST) -> Solid:
    """One of any family."""
    while True:
        (family,) = random.choices(list(_FAMILIES), list(_FAMILIES.values()))
        solid = Solid.of(family(random))
        if 0.015 < np.ptp(solid.corners, axis=0).max() <= longest:
            return solid


def random_package(random: Random) -> Solid:
    """A box, book, can or bowl of up to 30 cm, such as people stack. Many are too large to grasp."""
    if (draw := random.random()) < 0.12:
        return Solid.of(vessel(random, random.uniform(0.04, 0.09)))
    if draw < 0.35:
        return Solid.of([cylinder(between(random, 0.022, 0.06), between(random, 0.03, 0.24))])
    if draw < 0.45:
        return Solid.of([box([random.uniform(0.035, 0.07)] * 3)])
    return Solid.of([box([between(random, 0.07, 0.3), between(random, 0.04, 0.22), between(random, 0.018, 0.12)])])


def random_bulk(random: Random) -> Solid:
    """Something about as wide as the fingers open, or wider, which is held by a neck or an edge if at all."""
    pieces = random.choice((_block, _block, _can, _can, _fruit, _bottle, _bottle, _stone, _toy))(random)
    sides = np.sort(np.ptp(np.vstack([piece.corners for piece in pieces]), axis=0))
    scale = min(between(random, 0.072, 0.15) / sides[random.choice((0, 1))], 0.3 / sides[2])
    return Solid.of([Hull.around(piece.corners * scale) for piece in pieces])


def between(random: Random, least: float, most: float) -> float:
    """Evenly in proportion."""
    return float(least * (most / least) ** random.random())


def _block(random: Random) -> list[Hull]:
    sides = [between(random, 0.02, 0.12), between(random, 0.014, 0.09), between(random, 0.016, 0.22)]
    if random.random() < 0.15:
        sides = [between(random, 0.015, 0.075)] * 3
    if random.random() < 0.5:
        return [box(sides)]
    bevel = min(sides) * random.uniform(0.08, 0.35)
    return [Hull.around(np.vstack([box(list(sides - bevel * (1 - axis) * 2)).corners for axis in np.eye(3)]))]


def _can(random: Random) -> list[Hull]:
    radius = random.choice((between(random, 0.007, 0.04), random.uniform(0.028, 0.046)))
    return _squashed([cylinder(radius, between(random, 0.018, 0.2))], random)


def _fruit(random: Random) -> list[Hull]:
    radius, corners = random.choice((between(random, 0.009, 0.04), random.uniform(0.025, 0.04))), sphere(1.0).corners
    if random.random() < 0.65:
        corners = corners * (1, random.uniform(0.8, 1), random.uniform(0.7, 1.7))
        corners[:, :2] *= 1 + corners[:, 2:] * random.uniform(0, 0.25)
    return [Hull.around(corners * radius)]


def _stone(random: Random) -> list[Hull]:
    size = [between(random, 0.02, 0.09), between(random, 0.015, 0.06), between(random, 0.01, 0.05)]
    corners = np.array([[random.gauss(0, 1) for _ in range(3)] for _ in range(random.randint(8, 40))])
    return [Hull.around(corners / np.linalg.norm(corners, axis=1)[:, None] * size)]


def _bottle(random: Random) -> list[Hull]:
    radius, height, neck = random.uniform(0.02, 0.055), random.uniform(0.05, 0.16), random.uniform(0.008, 0.02)
    shoulder = height + random.uniform(0.005, 0.05)
    body = turned([(radius * random.uniform(0.85, 1), 0), (radius, height * 0.3), (radius, height), (neck, shoulder)])
    cap = turned([(neck, shoulder), (neck * random.uniform(0.4, 1), shoulder + random.uniform(0.012, 0.05))], 10)
    return [*_squashed([body], random), cap]


def vessel(random: Random, rim: float | None = None) -> list[Hull]:
    """A cup, a mug or a bowl."""
    rim = rim or random.uniform(0.024, 0.06)
    foot, height, wall = rim * random.uniform(0.55, 1), random.uniform(0.035, 0.1), between(random, 0.002, 0.007)
    rings = [(foot, 0.0), (foot - wall, 0.0), (rim, height), (rim - wall, height)]
    pieces = [turned([(foot, 0), (foot, wall)], 12)]
    for angles in itertools.pairwise(np.linspace(0, math.tau, 13)):
        pieces.append(Hull.around(np.array([(r * math.cos(a), r * math.sin(a), z) for r, z in rings for a in angles])))
    if random.random() < 0.25:
        loop = [(rim, 0.85), (rim + 0.028, 0.8), (rim + 0.025, 0.35), ((rim + foot) / 2, 0.2)]
        pieces += _chain([np.array([r, 0, z * height]) for r, z in loop], [(0.006, 0.004)] * 4)
    return pieces


def _tool(random: Random) -> list[Hull]:
    """A handle, and a head, a shaft or a blade."""
    length, joint = random.uniform(0.09, 0.24), random.uniform(0.35, 0.8)
    handle = between(random, 0.005, 0.019), between(random, 0.0025, 0.018)
    head = between(random, 0.003, 0.035), between(random, 0.0015, 0.014)
    way = [np.array([length * share, 0, random.uniform(0, 0.012)]) for share in (0, joint, joint + 0.08, 1)]
    return _chain(way[:2], [handle] * 2) + _chain(way[1:], [(handle[0] / 2, handle[1] / 2), head, head])


def _bent(random: Random) -> list[Hull]:
    """Anything from a banana to a horseshoe or a ring."""
    radius, girth = between(random, 0.025, 0.14), between(random, 0.005, 0.02)
    angles = np.linspace(0, min(random.uniform(0.1, 0.3) / radius, math.tau), 7)
    girths = [(girth * share, girth * share * random.uniform(0.8, 1)) for share in (0.6, 1, 1, 1, 1, 1, 0.6)]
    return _chain([radius * np.array([math.cos(a), math.sin(a), 0]) for a in angles], girths)


def _tongs(random: Random) -> list[Hull]:
    """Two arms that cross, as pliers, clamps and scissors have."""
    back, front, spread = random.uniform(0.04, 0.12), random.uniform(0.02, 0.1), random.uniform(0.15, 0.65)
    girth, pieces = (between(random, 0.004, 0.014), between(random, 0.004, 0.018)), []
    for side in (1, -1):
        way = [(-back, side * back * spread, 0), (0, side * girth[0], 0), (front, side * random.uniform(0, 0.02), 0)]
        pieces += _chain(list(np.array(way)), [girth, (girth[0] * 1.4, girth[1]), (girth[0] * 0.6, girth[1] * 0.6)])
    return pieces


def _toy(random: Random) -> list[Hull]:
    """Lumps stuck together."""
    pieces = random.choice((_block, _block, _can, _fruit))(random)
    reach = np.ptp(pieces[0].corners, axis=0) / 2
    for _ in range(random.randint(1, 4)):
        sides, pose = (
            [between(random, 0.008, 0.09), between(random, 0.008, 0.05), between(random, 0.005, 0.04)],
            np.eye(4),
        )
        pose[:3, 3] = reach * [random.choice((-0.9, 0, 0.9, random.uniform(-1, 1))) for _ in range(3)]
        pose[:3, :3] = Rotation.from_euler("zy", [random.choice((0, 90, 90, 35)) for _ in "zy"], True).as_matrix()
        pieces.append((box(sides) if random.random() < 0.6 else cylinder(sides[1] / 2, sides[0])).moved(pose))
    return pieces


def _chain(way: Sequence[Array], girths: Sequence[tuple[float, float]]) -> list[Hull]:
    """Rods from each point to the next, with a half width and a half height at each."""
    knot = turned([(0.6, -1), (1, -0.4), (1, 0.4), (0.6, 1)], 6).corners
    knots = [point + knot * (wide, wide, high) for point, (wide, high) in zip(way, girths, strict=True)]
    return [Hull.around(np.vstack(pair)) for pair in itertools.pairwise(knots)]


def _squashed(pieces: list[Hull], random: Random) -> list[Hull]:
    share = random.choice((1, 1, random.uniform(0.45, 1)))
    return [Hull.around(piece.corners * (1, share, 1)) for piece in pieces]


_FAMILIES: dict[Callable[[Random], list[Hull]], float] = {
    _block: 3.0,
    _can: 2.0,
    _fruit: 1.5,
    _stone: 0.7,
    _bottle: 1.2,
    vessel: 2.0,
    _tool: 1.5,
    _bent: 0.8,
    _tongs: 1.0,
    _toy: 2.0,
}
