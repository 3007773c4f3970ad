"""The reader of cell files: which arm and camera a cell has, and what its objects look like."""

from __future__ import annotations

import importlib
import pkgutil
import sys
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from bt_exec import drivers
from bt_exec.cell.own_driver import OwnArm, OwnCamera, connected
from bt_exec.drivers.devices import ConnectArm, ConnectCamera
from bt_exec.factories import import_factory
from bt_exec.planning import TaskError
from bt_exec.planning.document import Node
from bt_exec.planning.errors import Place
from bt_exec.planning.phrases import read_number
from bt_exec.planning.sources import read_text
from bt_exec.planning.yaml.parser import parse_yaml
from bt_exec.robot.arm_file import SHIPPED, load_body
from bt_exec.robot.body import Body
from bt_exec.vision.segmentation.naming import Description, read_names

VERSION = 1
RATE = 10.0  # ticks a second
_KEYS = ("version", "arm", "camera", "objects", "regions", "rate")

Corners = tuple[tuple[float, ...], tuple[float, ...]]


@dataclass(frozen=True, eq=False)
class Cell:
    """As its file describes it. Nothing is connected yet."""

    path: Path
    body: Body
    connect_arm: ConnectArm
    connect_camera: ConnectCamera
    pose_file: Path  # which need not exist yet
    objects: Mapping[str, Description]
    regions: Mapping[str, Corners]
    rate: float
    objects_at: Place


def read_cell(path: Path) -> Cell:
    """Paths in the file are relative to it."""
    root = parse_yaml(read_text(path), str(path))
    version = _split(root, ["version"])[0].get("version")
    if version is not None and version.integer(1) > VERSION:
        raise version.error(f"a cell file of version {version.text()} needs a newer bt-exec; this one reads {VERSION}")
    keys = root.fields(_KEYS, required=("arm", "camera"))
    arm, arm_entry = _split(keys["arm"], ("driver", "body"), required=("driver",))
    camera, camera_entry = _split(keys["camera"], ("driver", "pose"), required=("driver",))
    make_arm, nothing = _driver("arm", arm["driver"], path.parent), Node("", root.place)
    if "body" not in arm and not hasattr(sys.modules[make_arm.__module__], "BODY"):
        raise keys["arm"].error("the key 'body' is missing: panda, fr3, xarm6, or an arm file")
    body = _body(arm["body"], path.parent) if "body" in arm else load_body(sys.modules[make_arm.__module__].BODY)
    objects = keys.get("objects", nothing)
    return Cell(
        path,
        body,
        make_arm(arm_entry, body),
        _driver("camera", camera["driver"], path.parent)(camera_entry),
        path.parent / Path(camera["pose"].text() if "pose" in camera else "camera-pose.json").expanduser(),
        {name.text(): _description(name.text(), value) for name, value in objects.pairs()},
        {name.text(): _corners(value) for name, value in keys.get("regions", nothing).pairs()},
        keys["rate"].number(5, 30) if "rate" in keys else RATE,
        objects.place,
    )


def _split(entry: Node, ours: Collection[str], required: Collection[str] = ()) -> tuple[dict[str, Node], Node]:
    """The values of some keys, and the mapping without them."""
    pairs = {key.text().lower(): (key, value) for key, value in entry.pairs()}
    taken = replace(entry, value={name: pair for name, pair in pairs.items() if name in ours})
    rest = replace(entry, value={name: pair for name, pair in pairs.items() if name not in ours})
    return taken.fields(ours, required), rest


def _body(node: Node, folder: Path) -> Body:
    name = node.text()
    if Path(name).suffix or "/" in name:
        if not (file := folder / Path(name).expanduser()).is_file():
            raise node.error(f"no such arm file: {file}")
        return load_body(file)
    return load_body(node.choice(sorted(each.stem for each in SHIPPED.glob("*.yaml")), "body"))


def _driver(kind: str, node: Node, folder: Path) -> Callable[..., Any]:
    """The `arm` or `camera` function of one of our drivers, or its like for a user's own."""
    name = node.text()
    if not all(name.rpartition(":")):
        modules = (f"{drivers.__name__}.{each.name}" for each in pkgutil.iter_modules(drivers.__path__))
        ours = {each.rpartition(".")[2]: getattr(importlib.import_module(each), kind, None) for each in modules}
        known = {name: function for name, function in ours.items() if callable(function)}
        return known[node.choice(known, f"{kind} driver")]
    factory = import_factory(name, folder.resolve(), node.error)
    own = OwnArm if kind == "arm" else OwnCamera
    return lambda entry, *_: partial(connected, name, partial(factory, **_plain(entry)), own)


def _plain(node: Node) -> Any:
    if node.is_mapping:
        return {key.text(): _plain(value) for key, value in node.pairs()}
    if not isinstance(node.value, str):
        return [_plain(item) for item in node.value]  # type: ignore[arg-type]
    if (number := read_number(node.value)) is None:
        return {"true": True, "false": False}.get(node.value.lower(), node.value)
    if not node.value.lstrip("+-").isdecimal():
        return number
    return int(number) if str(int(number)) == node.value else node.value  # A serial number keeps its zeros.


def _description(name: str, node: Node) -> Description:
    given = node.text() if node.is_text else [item.number() for item in node.items()]
    try:
        return read_names({name: given})[name]
    except TaskError as error:
        raise node.error(str(error)) from None


def _corners(node: Node) -> Corners:
    if len(corners := node.items()) != 2:
        raise node.error("a region is its least and greatest corner: [[x, y, z], [x, y, z]]")
    low, high = (corner.numbers(3) for corner in corners)
    if not all(-20 < a < b < 20 for a, b in zip(low, high, strict=True)):
        raise node.error("a region is in metres, and each number of its first corner must be the lesser")
    return low, high
