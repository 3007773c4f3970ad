"""The rest of the kitchen, for pictures only. It stands beyond the table's edges, and the robot's camera lacks it."""

from __future__ import annotations

import itertools
from dataclasses import replace
from functools import cache

import numpy as np

from bt_exec.robot.hull import Hull
from bt_exec.sims.kitchen.props import STEEL, WOOD, slab
from bt_exec.sims.kitchen.scene import SIZES
from bt_exec.sims.kitchen.truth import Truth
from bt_exec.sims.raster import Colour, Shape
from bt_exec.sims.stage import Part
from bt_exec.sims.table import edges

_TABLE = edges(0.0)
_BACK, _SIDE = -0.9, -1.3  # the x of one wall and the y of the other
_WORKTOP = (0.94, 0.86, 0.737)
_TILE, _GROUT, _DOOR = (1.0, 1.0, 0.98), (0.86, 0.87, 0.86), (0.52, 0.75, 0.72)
_DIM_TILE, _SKY = (
    (1.3, 1.3, 1.27),
    (0.85, 1.1, 1.35),
)  # brighter than white, for the wall that faces away from the light
_CHROME, _BLACK, _RED = (0.8, 0.82, 0.86), (0.12, 0.12, 0.14), (0.85, 0.25, 0.2)
_LABELS = {"sugar": ((1.0, 1.0, 1.0), (1.0, 0.9, 0.35)), "can": ((0.98, 0.8, 0.25), (0.85, 0.75, 0.45))}


def decor(truth: Truth) -> list[Shape]:
    """The room, and the print on the groceries."""
    floor = np.eye(4)
    floor[2, 3] = truth.space.table
    shapes = [replace(shape, pose=floor) for shape in _room()]
    for name, shape in truth.shapes.items():
        (x, y, z), (band, lid) = np.array(SIZES[shape]) / 2 + 0.0004, _LABELS[shape]
        parts = (
            slab((-0.6 * x, 0.6 * x), (-y, y), (-0.35 * z, 0.35 * z), band),
            slab((-x, x), (-y, y), (0.85 * z, z), lid),
        )
        shapes += [Shape(part.triangles, truth.snapshot.poses[name], part.colour) for part in parts]
    return shapes


@cache
def _room() -> tuple[Shape, ...]:
    boxes = [Shape(part.triangles, np.eye(4), part.colour) for part in (*_walls(), *_fittings())]
    rounds = [_round(x, y, 0.075, (0.0, 0.012), STEEL) for x in (-0.74, -0.52) for y in (-0.62, -0.34)]
    rounds += [_round(-0.52, -0.62, 0.095, (0.012, 0.13), _RED), _round(-0.52, -0.62, 0.1, (0.13, 0.14), _CHROME)]
    rounds += [_round(-0.52, -0.62, 0.015, (0.14, 0.165), _BLACK), _round(0.1, -1.24, 0.014, (0.0, 0.26), _CHROME)]
    for y, height in ((-1.19, 0.2), (-1.06, 0.16), (-0.94, 0.12)):
        rounds += [
            _round(-0.8, y, 0.05, (0, height), (1.1, 1.08, 1.0)),
            _round(-0.8, y, 0.053, (height, height + 0.02), WOOD),
        ]
    return (*boxes, *rounds)


def _walls() -> list[Part]:
    long, wide = (_BACK, _TABLE[1]), (_SIDE, _TABLE[3])
    parts = [slab((_BACK, _TABLE[0]), wide, (-0.04, 0), _WORKTOP), slab(long, (_SIDE, _TABLE[2]), (-0.04, 0), _WORKTOP)]
    parts += [slab((_BACK - 0.02, _BACK), wide, (0, 1), _GROUT), slab(long, (_SIDE - 0.02, _SIDE), (0, 1), _TILE)]
    for row, column in itertools.product(range(8), range(10)):
        z, start = (0.1 * row + 0.003, 0.1 * row + 0.097), 0.2 * column - 0.1 * (row % 2)
        parts += [slab((_BACK, _BACK + 0.004), (_SIDE + start, _SIDE + start + 0.194), z, _TILE)]
        parts += [slab((_BACK + start, _BACK + start + 0.194), (_SIDE, _SIDE + 0.0003), z, _DIM_TILE)]
    return parts


def _fittings() -> list[Part]:
    hob = slab((-0.85, -0.41), (-0.76, -0.2), (0.0, 0.006), _BLACK)
    sink = [
        slab((-0.2, 0.4), (-1.2, -0.88), (0, 0.006), _CHROME),
        slab((-0.17, 0.37), (-1.17, -0.91), (0, 0.007), STEEL),
    ]
    spout = slab((0.088, 0.112), (-1.25, -1.07), (0.24, 0.262), _CHROME)
    window = [slab((-0.32, 0.52), (_SIDE, _SIDE + 0.001), (0.32, 1), _DIM_TILE)]
    window += [slab((x, x + 0.36), (_SIDE, _SIDE + 0.0013), (0.36, 1), _SKY) for x in (-0.28, 0.12)]
    cupboards = []
    for y in np.arange(_SIDE, 0.5, 0.4).tolist():
        cupboards += [slab((_BACK, _BACK + 0.04), (y + 0.004, y + 0.396), (0.46, 1), _DOOR)]
        cupboards += [slab((_BACK, _BACK + 0.06), (y + 0.34, y + 0.355), (0.49, 0.6), STEEL)]
    return [hob, *sink, spout, *window, *cupboards]


def _round(x: float, y: float, radius: float, heights: tuple[float, float], colour: Colour) -> Shape:
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    corners = [(x + radius * np.cos(angle), y + radius * np.sin(angle), z) for angle in angles for z in heights]
    return Shape(Hull.around(np.array(corners)).triangles, np.eye(4), colour)
