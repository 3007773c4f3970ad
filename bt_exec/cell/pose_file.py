"""The file that says where a cell's camera is."""

from __future__ import annotations

import json
from pathlib import Path

from bt_exec.files import write_atomic
from bt_exec.robot.observation import Array
from bt_exec.vision.camera_check import RIGID
from bt_exec.vision.files.settings import read_settings

VERSION = 1


def read_pose(path: Path) -> Array:
    """(4, 4), camera frame to base frame, as it is written: what the camera shows tells best what is wrong with it."""
    settings = read_settings(path, holding="'pose'")
    if "version" in settings and (version := settings.number("version")) > VERSION:
        newer = f"a pose file of version {version:g} needs a newer bt-exec; this one reads {VERSION}"
        raise settings.place("version").error(newer)
    if "pose" not in settings:
        raise settings.place(None).error("the key 'pose' is missing")
    if (pose := settings.numbers("pose")) is None or len(pose) != 16:
        raise settings.place("pose").error(f"{RIGID}, but it is not 4 rows of 4 finite numbers")
    return pose.reshape(4, 4)


def write_pose(path: Path, pose: Array, residual: float, views: int) -> Path | None:
    """`residual` is in metres. A file that is there already is kept under another name, which is returned."""
    kept = None
    if path.is_file():
        names = (path.with_name(f"{path.stem}.{number}{path.suffix}") for number in range(1, 10**6))
        write_atomic(kept := next(name for name in names if not name.exists()), path.read_bytes())
    rows = ",\n".join(f"    {json.dumps(row)}" for row in (pose.round(6) + 0.0).tolist())
    facts = f'"residual_mm": {residual * 1000:.2f},\n  "views": {views}'
    write_atomic(path, f'{{\n  "version": {VERSION},\n  "pose": [\n{rows}\n  ],\n  {facts}\n}}\n')
    return kept
