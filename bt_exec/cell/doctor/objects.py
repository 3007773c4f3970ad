"""Which of a cell's objects are found, and in reach."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bt_exec.cell.doctor.lines import Line
from bt_exec.robot.body import Body
from bt_exec.robot.observation import Array, Observation
from bt_exec.robot.workspace import Workspace
from bt_exec.vision.clouds import Cloud
from bt_exec.vision.segmentation import colours
from bt_exec.vision.segmentation.naming import Description
from bt_exec.vision.segmentation.segmenter import Segmenter

_LOOKUP = 600.0  # seconds for a detector to be downloaded, and to find a text
_SMALLEST = 8  # pixels across


def find_objects(names: Mapping[str, Description], frames: Sequence[Observation], body: Body) -> Observation:
    """The last frame, with masks as a run would find them."""
    segment, began = Segmenter(names, body), time.monotonic()
    *_, last = map(segment, frames)
    while not last.ready and time.monotonic() - began < _LOOKUP:
        time.sleep(0.2)
        last = segment(replace(frames[-1], time=last.time + 0.2))
    return last


def check_objects(
    names: Mapping[str, Description], frames: Sequence[Observation], body: Body, space: Workspace | None
) -> tuple[Observation, list[Line]]:
    """A line for each. With no `space`, the pose is not the arm's, and nothing is said of reach."""
    found = find_objects(names, frames, body)
    cloud, lines = Cloud.of(found), []
    for name, label in found.ids.items():
        points = cloud.points[(found.masks == label) & (found.depth > 0)]
        if not len(points):
            doubt = found.doubts.get(name, "it is hidden")
            advice = "put it in view, apart from the rest, or describe it by a pixel: [column, row]"
            if space is None and "equally" in doubt:
                lines.append(Line("objects", "warn", f"{name}: {doubt}, though one may be a part of the arm"))
            else:
                lines.append(Line("objects", "fail", f"{name} is not found: {doubt}; {advice}"))
        else:
            lines.append(_placed(name, np.median(points, axis=0), len(points), body, space))
    words = {name: each for name, each in names.items() if isinstance(each, str) and each in colours.WORDS}
    if words.keys() & found.doubts.keys():
        swapped = [replace(each, colour=each.colour[..., ::-1].copy()) for each in frames if each.colour is not None]
        if not find_objects(words, swapped, body).doubts:
            lines.append(Line("objects", "fail", "all are found with red and blue swapped: give RGB, and not BGR"))
        elif len(words) > 1 and words.keys() <= found.doubts.keys():
            lines.append(Line("objects", "warn", "no colour is found: see that it is aligned with the depth, and lit"))
    return found, lines


def _placed(name: str, place: Array, pixels: int, body: Body, space: Workspace | None) -> Line:
    if pixels < _SMALLEST**2:
        return Line("objects", "warn", f"{name} fills only {pixels} pixels; uncover it, or bring the camera nearer")
    if space is None:
        return Line("objects", "ok", f"{name} is found; its reach is not checked")
    radius, at = math.hypot(*place[:2]), f"({place[0]:z.2f}, {place[1]:z.2f})"
    if space.nearest <= radius <= space.reach:
        return Line("objects", "ok", f"{name} is at {at}, in reach")
    advice = f"move it to between {space.nearest:.2f} and {space.farthest:.2f} m, where {body.name} works"
    where = f"at {at}, {radius:.2f} m from the base's axis; {advice}"
    if radius > space.reach:
        return Line("objects", "fail", f"{name} is out of reach, {where}")
    return Line("objects", "warn", f"{name} is close to the base, {where}")
