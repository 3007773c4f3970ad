"""The keys of a camera's file that are not read. A serial number does no harm, but a misspelt key is a setting lost."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection

from bt_exec.vision.files.depth_unit import UNIT_KEYS
from bt_exec.vision.files.settings import Settings

_OURS = (*UNIT_KEYS, "pose", "width", "height", "version")
_UNIT = re.compile(r"depth.*(scal|unit|factor|shift)|(scale|unit|factor).*depth|^(scale|units?)$")
_POSE = re.compile(r"(^|[\W_]|cam|camera)(pos|pose|extrinsics?|transform)($|[\W_])")


def stray_keys(settings: Settings, known: Collection[str]) -> list[str]:
    """A warning for each key whose name and value suggest a setting that is not given. A plain slip is an error."""
    warnings = []
    for key, value in settings.values.items():
        if key in _OURS or key in known:
            continue
        place, meant, numbers = settings.place(key), None, settings.numbers(key)
        if type(value) in (int, float) or (isinstance(value, str) and re.fullmatch(r"[\d.e-]+", value)):
            meant = next((side for side in ("width", "height") if _slips(key, side) <= 1), None)
            if _UNIT.search(key) or min(_slips(key, name) for name in UNIT_KEYS) <= 2:
                meant = settings.first(*UNIT_KEYS) or "depth_scale"
        elif isinstance(value, list | dict):
            square = numbers is not None and len(numbers) == 16 and "proj" not in key
            meant = "pose" if square or _POSE.search(key) or _slips(key, "pose") <= 1 else None
        if meant is None or meant in settings:
            continue
        if meant in ("depth_scale", "pose") and _slips(key, meant) <= 1:
            raise place.error(f"unknown key {key!r}; did you mean {meant!r}?")
        warnings.append(place.say(f"the key {key!r} is ignored; did you mean {meant!r}?"))
    return warnings


def _slips(key: str, name: str) -> int:
    """How many letters are wrong, extra, lost or swapped with the next."""
    same = sum(block.size for block in difflib.SequenceMatcher(None, key[:40], name).get_matching_blocks())
    return max(len(key), len(name)) - same
