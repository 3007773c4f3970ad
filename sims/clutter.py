"""The frames that the segmenter's network learns from: heaps, stacks and towers, in any colours, through any camera."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from random import Random

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from bt_exec.robot.observation import Array, Camera, Observation
from bt_exec.sims import textures
from bt_exec.sims.randomised import random_sensor
from bt_exec.sims.raster import Shape
from bt_exec.sims.sensor import HEIGHT, WIDTH, Sensor
from bt_exec.sims.studio import Studio
from bt_exec.sims.tidy.bench import Bench, Thing, random_turn
from bt_exec.sims.tidy.heaps import MIDDLE, heap, stacks
from bt_exec.sims.tidy.shapes import vessel
from bt_exec.sims.tidy.solids import Solid, box, cylinder
from bt_exec.sims.viewpoint import Viewpoint

FURNITURE = 255  # in the masks, for every board of a bin
_KINDS = ("heap", "heap", "bin", "stacks", "stacks", "stacks", "stacks", "towers", "towers", "packs", "packs")
_PRINTED = {
    "heap": (0, 0, 0.3, 0.7),
    "bin": (0, 0, 0.5),
    "stacks": (0.1, 0.6, 0.9, 1),
    "towers": (0, 0, 0, 0.1),
    "packs": (0.5, 1, 1),
}


def frames(seed: int, views: int) -> Iterator[Observation]:
    """Views of one scene, each in other colours. Their masks are true."""
    kind, shapes = scene(seed)
    return views_of(kind, shapes, views, Random(f"clutter views {seed}"))


def scene_kind(seed: int) -> str:
    """Such as "heap" or "towers"."""
    return _KINDS[seed % len(_KINDS)]


def scene(seed: int) -> tuple[str, list[Shape]]:
    """Its kind, and its things."""
    random, kind = Random(f"clutter {seed}"), scene_kind(seed)
    if kind == "towers":
        return kind, _towers(random)
    if kind == "packs":
        return kind, _packs(random)
    with contextlib.closing(Bench()) as bench:
        if kind == "bin":
            _add_bin(bench, random)
        if kind == "stacks":
            stacks(bench, random.choice((2, 3, 3, 5, 8, 12)), random)
        else:
            heap(bench, random.randint(3, 7), random)
        return kind, [replace(shape, id=shape.id or FURNITURE) for shape in bench.shapes()]


def views_of(kind: str, shapes: Sequence[Shape], views: int, random: Random) -> Iterator[Observation]:
    """See `frames`."""
    target = np.median([shape.pose[:3, 3] for shape in shapes], axis=0)
    for _ in range(views):
        scale = random.uniform(1, 1.7) if kind == "stacks" else random.choice((1, 1, 1.4))
        sensor = _sensor(_scaled(target, scale), random)
        dressed = [_enlarged(shape, scale) for shape in _dressed(shapes, random.choice(_PRINTED[kind]), random)]
        image = Studio(random).photograph(dressed, sensor.camera, WIDTH, HEIGHT)
        depth, masks, colour = image.depth, image.masks, image.colour
        if random.random() < 0.45:
            depth, masks = _as_structured_light(depth, masks, random)
            colour = ndimage.gaussian_filter(colour, (random.uniform(0.4, 0.9),) * 2 + (0,))
        else:
            depth = sensor.spoil(depth, masks)[0]
        seen = None if random.random() < 0.08 else sensor.spoil_colour(colour)
        yield Observation(depth, masks, {}, sensor.camera, colour=seen)


def _towers(random: Random) -> list[Shape]:
    """Cubes, stacked and side by side, as flush as a robot or a child leaves them."""
    side, yaw, shapes = random.uniform(0.03, 0.07), random.uniform(0, math.tau), list[Shape]()
    cube, spot, care = box([side] * 3).triangles, MIDDLE, random.choice((0, 0, 0.3, 1, 3))
    for _ in range(random.randint(1, 4)):
        for level in range(random.choice((1, 1, 2, 3, 4, 5))):
            pose, (x, y) = np.eye(4), spot + [random.gauss(0, 0.0015 * care) for _ in "xy"]
            pose[:3, :3] = Rotation.from_euler("z", yaw + random.gauss(0, 0.06 * care)).as_matrix()
            pose[:3, 3] = x, y, side * (level + 0.5)
            shapes.append(Shape(cube, pose, (0, 0, 0), len(shapes) + 1))
        away = side * random.choice((1 + 0.05 * care, random.uniform(1.1, 3)))
        spot = spot + away * np.array([math.cos(yaw), math.sin(yaw)])
        yaw += random.uniform(-1, 1) * (away > 1.5 * side)
    return shapes


def _packs(random: Random) -> list[Shape]:
    """Tall tins, cartons and cups that stand close together. A band round one does not make it a tower."""
    shapes, taken = list[Shape](), list[tuple[Array, float]]()
    for _ in range(random.randint(2, 7)):
        wide, tall = random.uniform(0.03, 0.09), random.uniform(0.06, 0.26)
        piece = random.choice((cylinder(wide / 2, tall), box((wide, wide * random.uniform(0.6, 2.2), tall))))
        solid = Solid.of(vessel(random, random.uniform(0.03, 0.06)) if random.random() < 0.25 else [piece])
        pose, reach = np.eye(4), float(np.linalg.norm(solid.corners[:, :2], axis=1).max())
        pose[:3, :3] = random_turn(random, upright=1).as_matrix()
        pose[:3, 3] = *(MIDDLE + [random.gauss(0, 0.08) for _ in "xy"]), -solid.corners[:, 2].min()
        if all(math.dist(pose[:2, 3], spot) > reach + other for spot, other in taken):
            shapes.append(Shape(solid.triangles, pose, (0, 0, 0), len(shapes) + 1))
            taken.append((pose[:2, 3], reach))
    return shapes


def _add_bin(bench: Bench, random: Random) -> None:
    turn, sides = random_turn(random, upright=1), [random.uniform(0.2, 0.4) for _ in "xy"]
    tall = random.uniform(0.04, 0.13)
    bench.add(Thing(Solid.of([box((*sides, random.uniform(0.004, 0.02)))])), MIDDLE, turn)
    for way in ((1, 0), (-1, 0), (0, 1), (0, -1)):
        wall = Solid.of([box((*np.where(way, 0.01, sides), tall))])
        bench.add(Thing(wall), MIDDLE + turn.apply((*np.multiply(way, sides) / 2, 0))[:2], turn)


def _dressed(shapes: Sequence[Shape], printed: float, random: Random) -> list[Shape]:
    skins: dict[int, Array] = {}
    colour, alike = textures.random_colour(random), random.choice((0, 0, 0, 0.15, 0.7))
    for each in dict.fromkeys(shape.id for shape in shapes):
        colour = colour if random.random() < alike else textures.random_colour(random)
        style = textures.printed if random.random() < printed else random.choice((textures.plain, textures.labelled))
        skins[each] = (textures.plain if each == FURNITURE and not printed else style)(colour, random)
    return [replace(shape, texture=skins[shape.id]) for shape in shapes]


def _scaled(point: Array, scale: float) -> Array:
    return np.asarray(point + (scale - 1) * (point - (*MIDDLE, 0)))


def _enlarged(shape: Shape, scale: float) -> Shape:
    pose = shape.pose.copy()
    pose[:3, 3] = _scaled(pose[:3, 3], scale)
    return replace(shape, triangles=shape.triangles * scale, pose=pose)


def _sensor(target: Array, random: Random) -> Sensor:
    """Its colour is out of line by no more than the segmenter leaves."""
    bearing, distance = random.uniform(0, math.tau), random.triangular(0.45, 1.25, 0.7)
    rise = math.radians(random.triangular(15, 88, 40))
    way = np.array([math.cos(bearing) * math.cos(rise), math.sin(bearing) * math.cos(rise), math.sin(rise)])
    noise = random_sensor(Viewpoint(), random).noise
    noise = replace(noise, misalignment=random.choice((0, 0.5, 1, 2)), mask_pixels=0, mask_missing=0)
    camera = Camera.looking(target + distance * way, target, fov=random.uniform(42, 62))
    return Sensor(camera, noise, np.random.default_rng(random.getrandbits(63)))


def _as_structured_light(depth: Array, masks: Array, random: Random) -> tuple[Array, Array]:
    """Ragged outlines, rounded edges, ripples, steps that grow with distance, and shadows beside each jump."""
    draws = np.random.default_rng(random.getrandbits(63))

    def ripples(across: float) -> Array:
        field = ndimage.gaussian_filter(draws.standard_normal(depth.shape, np.float32), across)
        return np.asarray(field / field.std())

    ragged = np.indices(depth.shape) + random.uniform(0.2, 0.7) * np.array([ripples(1.0), ripples(1.0)])
    pixels = tuple(np.rint(each).astype(int).clip(0, size - 1) for each, size in zip(ragged, depth.shape, strict=True))
    shown, masks = depth[pixels], masks[pixels]
    smooth = ndimage.gaussian_filter(depth, random.uniform(0.5, 1.3))
    depth = np.where(np.abs(smooth - shown) < 0.008, smooth, shown)
    depth = depth + (random.uniform(0.0003, 0.0015) * ripples(1.0) + random.uniform(0, 0.001) * ripples(6.0)) * depth**2
    step = random.uniform(0.001, 0.003)  # metres, at a metre
    depth = np.where(shown > 0, 1 / (np.rint(1 / depth.clip(0.1) / step).clip(1) * step), 0).astype(np.float32)
    sides = random.choice(((), (1,), (-1,), (1, -1)))
    for shift in (side * pixels for side in sides for pixels in range(1, 6)):
        depth[shown - np.roll(shown, shift, axis=1) > 0.03 * abs(shift)] = 0
    depth[ripples(2.5) > random.uniform(2.0, 4.0)] = 0
    return depth, masks
