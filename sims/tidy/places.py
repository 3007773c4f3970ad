"""Bins and shelves: the `places:` key of a scene, and the boards that each is made of. It loads no simulator."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from bt_exec.sims.table import Spot, edges

if TYPE_CHECKING:
    from bt_exec.planning import Task
    from bt_exec.planning.document import Node

Triple = tuple[float, float, float]  # x, y and z, metres, base frame
Board = tuple[Triple, Triple]  # its centre and its half extents

THICKNESS = 0.01  # metres, like all that follow
BIN_FLOOR = 0.005
_HEAP = 0.06  # above a bin's rim that still counts as in it
_BASE = 0.15  # about the arm's axis
_SIZES = (0.02, 1.5)
_SHELF_HEIGHT, _HIGHEST_SHELF = 0.15, 1.5
_SPARE_CENTRES, _SPARE_SIZE = ((0.45, 0.35), (0.45, -0.35)), (0.3, 0.24, 0.1)


@dataclass(frozen=True)
class Place(ABC):
    """Somewhere to put items, which stands on the table."""

    centre: Spot  # of the inside
    size: Triple  # of the inside
    table: float  # the z of its top

    roofed: ClassVar[bool]

    @property
    @abstractmethod
    def boards(self) -> tuple[Board, ...]:
        """All that is solid, the floor first."""

    @property
    @abstractmethod
    def region(self) -> tuple[Triple, Triple]:
        """The least and greatest corner of the inside."""

    @property
    def footprint(self) -> tuple[float, float, float, float]:
        """The least x and y of the outside, then the greatest."""
        west, south = (min(centre[axis] - half[axis] for centre, half in self.boards) for axis in (0, 1))
        east, north = (max(centre[axis] + half[axis] for centre, half in self.boards) for axis in (0, 1))
        return west, south, east, north

    def distance(self, spot: Spot) -> float:
        """Metres from a spot to the footprint; 0 within it."""
        (west, south, east, north), (x, y) = self.footprint, spot
        return math.hypot(max(west - x, 0, x - east), max(south - y, 0, y - north))

    def overlaps(self, other: Place) -> bool:
        """Whether the two share some of the table. They may touch."""
        ours, theirs = self.footprint, other.footprint
        return all(min(ours[axis + 2], theirs[axis + 2]) - max(ours[axis], theirs[axis]) > 1e-9 for axis in (0, 1))

    def _inside(self, floor: float, top: float) -> tuple[Triple, Triple]:
        (x, y), (long, wide, _) = self.centre, self.size
        return (x - long / 2, y - wide / 2, self.table + floor), (x + long / 2, y + wide / 2, self.table + top)


@dataclass(frozen=True)
class Bin(Place):
    """A floor and four walls."""

    roofed: ClassVar[bool] = False

    @property
    def boards(self) -> tuple[Board, ...]:
        """See `Place`."""
        (west, south, floor), (east, north, rim) = self._inside(BIN_FLOOR, BIN_FLOOR + self.size[2])
        upright, along = (self.table, rim), (south - THICKNESS, north + THICKNESS)
        return (
            _board((west, east), (south, north), (self.table, floor)),
            _board((west - THICKNESS, west), along, upright),
            _board((east, east + THICKNESS), along, upright),
            _board((west, east), (south - THICKNESS, south), upright),
            _board((west, east), (north, north + THICKNESS), upright),
        )

    @property
    def region(self) -> tuple[Triple, Triple]:
        """See `Place`."""
        return self._inside(BIN_FLOOR, BIN_FLOOR + self.size[2] + _HEAP)


@dataclass(frozen=True)
class Shelf(Place):
    """A floor, two sides, a back and a roof. It is open towards y = 0."""

    height: float = _SHELF_HEIGHT  # from the table up to the top of its floor

    roofed: ClassVar[bool] = True

    @property
    def boards(self) -> tuple[Board, ...]:
        """See `Place`."""
        (west, south, floor), (east, north, roof) = self.region
        front, back = (south, north) if self.centre[1] > 0 else (north, south)
        behind, upright = back + math.copysign(THICKNESS, self.centre[1]), (self.table, roof + THICKNESS)
        return (
            _board((west, east), (front, back), (floor - THICKNESS, floor)),
            _board((west - THICKNESS, west), (front, behind), upright),
            _board((east, east + THICKNESS), (front, behind), upright),
            _board((west, east), (back, behind), upright),
            _board((west, east), (front, back), (roof, roof + THICKNESS)),
        )

    @property
    def region(self) -> tuple[Triple, Triple]:
        """See `Place`."""
        return self._inside(self.height, self.height + self.size[2])


def read_places(task: Task, node: Node | None, table: float) -> dict[str, Place]:
    """Every place of the task, in its order. One that the scene leaves out is a bin."""
    names, places = task.objects_of("place"), dict[str, Place]()
    for key, value in () if node is None else node.entries("`name: {bin: ...}`"):
        name = key.choice(names, "place")
        if value.is_empty:
            continue
        if len(given := value.fields(_KINDS)) != 1:
            raise value.error(f"a place is exactly one of: {', '.join(_KINDS)}")
        ((kind, details),) = given.items()
        place = _KINDS[kind](details, table)
        if fault := _fault(place, places):
            raise key.error(f"{name} {fault}")
        places[name] = place
    for name in (name for name in names if name not in places):
        spares = (Bin(centre, _SPARE_SIZE, table) for centre in _SPARE_CENTRES)
        if (spare := next((each for each in spares if not _fault(each, places)), None)) is None:
            example = f"{name}: {{bin: {{centre: [x, y], size: [x, y, z]}}}}"
            raise task.place.error(f"no default bin is free for {name}; give it under the scene's 'places': {example}")
        places[name] = spare
    return {name: places[name] for name in names}


def _fault(place: Place, others: Mapping[str, Place]) -> str | None:
    """Why it cannot stand there."""
    (west, south, east, north), (back, front, right, left) = place.footprint, edges(place.table)
    covers = f"covers x {west:.3g} to {east:.3g} and y {south:.3g} to {north:.3g}"
    if min(west - back, front - east, south - right, left - north) < -1e-9:
        spans = f"x {back:g} to {front:g} and y {right:g} to {left:g}"
        return f"{covers}, and so is off the table, which spans {spans}, in metres"
    if place.distance((0, 0)) < _BASE:
        return f"{covers}, which overlaps the robot's base; keep it {_BASE:g} m from the axis"
    if clash := next((name for name, other in others.items() if place.overlaps(other)), None):
        return f"{covers} with its {THICKNESS * 100:g} cm boards, which overlaps {clash}"
    return None


def _read_bin(node: Node, table: float) -> Place:
    return Bin(*_read_inside(node.fields(("centre", "size"), ("centre", "size"))), table)


def _read_shelf(node: Node, table: float) -> Place:
    given = node.fields(("centre", "size", "height"), ("centre", "size"))
    centre, size = _read_inside(given)
    if centre[1] == 0:
        raise given["centre"].error("a shelf is open towards y = 0, so its centre must be to one side of that")
    height = given["height"].number(0) if "height" in given else _SHELF_HEIGHT
    if height > _HIGHEST_SHELF:
        raise given["height"].error(f"a shelf is at most {_HIGHEST_SHELF:g} m up, not {height:g}; give it in metres")
    return Shelf(centre, size, table, height)


def _read_inside(given: Mapping[str, Node]) -> tuple[Spot, Triple]:
    (x, y), (long, wide, tall) = given["centre"].numbers(2), given["size"].numbers(3)
    if wrong := [side for side in (long, wide, tall) if not _SIZES[0] <= side <= _SIZES[1]]:
        advice = "; give metres, not millimetres or centimetres" if wrong[0] > _SIZES[1] else ""
        raise given["size"].error(f"a place's sides are {_SIZES[0]:g} to {_SIZES[1]:g} m, not {wrong[0]:g}{advice}")
    return (x, y), (long, wide, tall)


def _board(*spans: tuple[float, float]) -> Board:
    """From its two ends along each axis."""
    x, y, z = ((one + other) / 2 for one, other in spans)
    long, wide, tall = (abs(one - other) / 2 for one, other in spans)
    return (x, y, z), (long, wide, tall)


_KINDS: Mapping[str, Callable[[Node, float], Place]] = {"bin": _read_bin, "shelf": _read_shelf}
