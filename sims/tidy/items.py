"""What each item is and where it starts: the `items:` key of a scene. Only a mesh makes it load numpy."""

from __future__ import annotations

import graphlib
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from bt_exec.sims.table import Spot, read_spot
from bt_exec.sims.tidy import LARGEST, SMALLEST

if TYPE_CHECKING:
    from bt_exec.planning.document import Node
    from bt_exec.sims.tidy.places import Place
    from bt_exec.sims.tidy.solids import Solid

_MASSES = (0.001, 10.0)  # kilograms
_STARTS = ("at", "in", "on")


@dataclass(frozen=True)
class Item:
    """What the task says of one. The seed draws whatever it leaves out."""

    shape: Callable[[], Solid] | None = None
    mass: float | None = None  # kilograms
    at: Spot | None = None
    inside: str | None = None  # a place
    on: tuple[str, ...] = ()  # one item or two


def read_items(names: Sequence[str], node: Node | None, places: Mapping[str, Place], table: float) -> dict[str, Item]:
    """An item for each name, in their order."""
    written = {key.choice(names, "item"): value for key, value in (node.entries("`name: {...}`") if node else ())}
    items = dict.fromkeys(names, Item())
    for name, value in written.items():
        item = _read_item(value, names, places, table)
        if clash := next((x for x, other in items.items() if _same_spot(item.at, other.at)), None):
            raise value.error(f"{name} would be inside {clash}; move it, or write 'on: {clash}'")
        items[name] = item
    try:
        graphlib.TopologicalSorter({name: item.on for name, item in items.items()}).prepare()
    except graphlib.CycleError as error:
        ring = error.args[1][::-1]
        raise written[ring[0]].error(f"an item cannot rest on itself: {' on '.join(ring)}") from None
    return items


def _read_item(node: Node, names: Sequence[str], places: Mapping[str, Place], table: float) -> Item:
    given = node.fields((*_SHAPES, "scale", "mass", *_STARTS))
    kind = _one_of(_SHAPES, given, "has one shape")
    _one_of(_STARTS, given, "starts in one way")
    if "scale" in given and "mesh" not in given:
        raise given["scale"].error("'scale' goes only with 'mesh'")
    return Item(
        _SHAPES[kind](given[kind], given.get("scale")) if kind else None,
        _read_mass(given["mass"]) if "mass" in given else None,
        _read_free_spot(given["at"], places, table) if "at" in given else None,
        given["in"].choice(places, "place") if "in" in given else None,
        _read_supports(given["on"], names) if "on" in given else (),
    )


def _one_of(keys: Collection[str], given: Mapping[str, Node], rule: str) -> str | None:
    if len(chosen := [key for key in given if key in keys]) > 1:
        raise given[chosen[1]].error(f"an item {rule}; give '{chosen[0]}' or '{chosen[1]}', not both")
    return next(iter(chosen), None)


def _same_spot(one: Spot | None, other: Spot | None) -> bool:
    return one is not None and other is not None and math.dist(one, other) < SMALLEST


def _read_mass(node: Node) -> float:
    if not _MASSES[0] <= (mass := node.number()) <= _MASSES[1]:
        advice = f"; if that is grams, write {mass / 1000:g}" if mass > _MASSES[1] else ""
        raise node.error(f"a mass is {_MASSES[0]:g} to {_MASSES[1]:g} kg, not {mass:g}{advice}")
    return mass


def _read_free_spot(node: Node, places: Mapping[str, Place], table: float) -> Spot:
    x, y = read_spot(node, table)
    if taken := next((name for name, place in places.items() if place.distance((x, y)) == 0), None):
        raise node.error(f"[{x:g}, {y:g}] is where {taken} stands; choose another spot, or write 'in: {taken}'")
    return x, y


def _read_supports(node: Node, names: Sequence[str]) -> tuple[str, ...]:
    supports = tuple(each.choice(names, "item") for each in node.items())
    if not 1 <= len(supports) <= 2 or len(set(supports)) < len(supports):
        raise node.error("'on' takes one item, or a list of two different ones")
    return supports


def _read_mesh(node: Node, scale: Node | None) -> Callable[[], Solid]:
    from bt_exec.sims.tidy.meshes import read_mesh

    return read_mesh(node, scale)


def _read_cylinder(node: Node, _: Node | None) -> Callable[[], Solid]:
    radius, height = node.numbers(2)
    _check_sides(node, 2 * radius, height)
    return partial(_primitive, "cylinder", radius, height)


def _read_box(node: Node, _: Node | None) -> Callable[[], Solid]:
    _check_sides(node, *(sides := node.numbers(3)))
    return partial(_primitive, "box", sides)


def _read_sphere(node: Node, _: Node | None) -> Callable[[], Solid]:
    _check_sides(node, 2 * (radius := node.number()))
    return partial(_primitive, "sphere", radius)


def _check_sides(node: Node, *sides: float) -> None:
    if wrong := [side for side in sides if not SMALLEST <= side <= LARGEST]:
        advice = "; give metres, not millimetres or centimetres" if min(sides) > LARGEST else ""
        raise node.error(f"this shape is {wrong[0]:g} m across, and an item is {SMALLEST:g} to {LARGEST:g} m{advice}")


def _primitive(maker: str, *sizes: Any) -> Solid:
    from bt_exec.sims.tidy import solids

    return solids.Solid.of([getattr(solids, maker)(*sizes)])


_SHAPES: Mapping[str, Callable[[Node, Node | None], Callable[[], Solid]]] = {
    "mesh": _read_mesh,
    "cylinder": _read_cylinder,
    "box": _read_box,
    "sphere": _read_sphere,
}
