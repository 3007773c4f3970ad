"""What the readers of ROS bags and RealSense recordings share: which is which, and the choice of one frame."""

from __future__ import annotations

import itertools
import math
import os
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from bt_exec.planning import TaskError
from bt_exec.robot.observation import Array, Camera
from bt_exec.vision.files.depth_unit import DepthUnit
from bt_exec.vision.files.folder import has_depth

MAGIC = {".bag": b"#ROSBAG V", ".db3": b"SQLite format 3\0", ".mcap": b"\x89MCAP"}
_TOGETHER = 0.25  # seconds between a depth image and a colour image of the same moment
_LAG = 30  # images by which one stream may be recorded behind the other
_LEAD_IN = 300  # depth images that are searched for the first with colour
_ENDS = 1 << 20  # bytes at each end of a file, where its topics are named


@dataclass(frozen=True)
class BagChoice:
    """What to read from a bag. Whatever is None is found."""

    frame: int | None = None  # the depth image's place, from 0; by default the first that has colour
    depth_topic: str | None = None
    colour_topic: str | None = None  # or "none"
    info_topic: str | None = None
    depth_scale: float | None = None  # metres to a unit, for a bag that is wrong about it


@dataclass(frozen=True, eq=False)
class BagFrame:
    depth: Array  # (H, W) float32, in `unit`; 0 where missing
    unit: DepthUnit
    colour: Array | None  # (H, W, 3) uint8 RGB, aligned with the depth
    camera: Camera
    choice: BagChoice  # the frame and the topics that were read
    doubts: list[str]
    distortion: dict[str, Any] = field(default_factory=dict)  # what is left of it, under a camera file's keys


class Stamped(NamedTuple):
    is_depth: bool
    stamp: float  # seconds
    image: Any


def find_bag(path: Path) -> Path | None:
    """The bag's file, or ROS 2's folder; None for a frame's folder or a cloud."""
    if path.is_dir():
        if has_depth(path):
            return None
        parts = sorted(part for part in path.iterdir() if {*part.suffixes[-2:]} & MAGIC.keys())
        metadata = path / "metadata.yaml"
        if metadata.is_file() and (parts or b"rosbag2_bagfile_information" in _ends(metadata)):
            return path
        if len(parts) > 1:
            names = ", ".join(part.name for part in parts)
            raise TaskError(f"the folder has no metadata.yaml, so name one of its files: {names}", path)
        return find_bag(parts[0]) if parts and parts[0].is_file() else None
    if not path.is_file():  # A pipe can be read only once.
        return None
    if storage_of(path):
        return path
    if path.suffix.lower() not in MAGIC or (start := _ends(path)).lower().startswith((b"ply", b"# .pcd", b"version")):
        return None
    cause = f"it does not begin as a {path.suffix} file does, so it is damaged or of another kind"
    raise TaskError(cause if start else "the file is empty", path)


def storage_of(path: Path) -> str | None:
    """The suffix that a file's content calls for."""
    with path.open("rb") as file:
        start = file.read(16)
    return next((suffix for suffix, magic in MAGIC.items() if start.startswith(magic)), None)


def is_realsense(path: Path) -> bool:
    """Its recorder writes ROS bags too, with topics of its own. Telling them apart must need neither library."""
    ends = _ends(path) if path.is_file() and storage_of(path) != ".mcap" else b""
    return b"/file_version" in ends and b"/device_0/" in ends


def choose_frame(images: Iterable[Stamped], wanted: int | None, coloured: bool) -> tuple[int, Any, Any, list[str]]:
    """A depth image's place, the image, the colour of that moment or None, and doubts. Raises a `ValueError`."""
    count, chosen = 0, None
    for index, (depth, colour) in enumerate(_moments(images, coloured)):
        count, together = index + 1, colour is not None and abs(colour.stamp - depth.stamp) <= _TOGETHER
        if index == (wanted or 0) or (wanted is None and together):
            chosen = index, depth.image, colour.image if colour and together else None
        if index == wanted or (wanted is None and (together or not coloured or index == _LEAD_IN)):
            break
    if chosen is None:
        frames = f"there is no frame {wanted}: the last that can be read is {count - 1}"
        raise ValueError(frames if count else "it holds no depth image that can be read")
    lonely = coloured and chosen[2] is None
    return *chosen, [f"no colour image is within {_TOGETHER:g} s of frame {chosen[0]}"] * lonely


def _moments(images: Iterable[Stamped], coloured: bool) -> Iterator[tuple[Stamped, Stamped | None]]:
    """Each depth image with the nearest colour image, reading no further than it must."""
    depths: deque[Stamped] = deque()
    colours: deque[Stamped] = deque(maxlen=2 * _LAG)
    for image in itertools.chain(images, [None]):
        if image is not None:
            (depths if image.is_depth else colours).append(image)
        passed = math.inf if image is None or not coloured else colours[-1].stamp if colours else -math.inf
        while depths and (depths[0].stamp <= passed or len(depths) > _LAG):
            depth = depths.popleft()
            yield depth, min(colours, key=lambda colour: abs(colour.stamp - depth.stamp), default=None)


def _ends(path: Path) -> bytes:
    with path.open("rb") as file:
        start = file.read(_ENDS)
        file.seek(max(file.seek(0, os.SEEK_END) - _ENDS, len(start)))
        return start + file.read()
