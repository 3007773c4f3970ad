"""What a check comes to."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Check = Literal["arm", "joints", "camera", "frames", "depth", "lens", "table", "pose", "arm in view", "objects"]

RECALIBRATE = "measure the camera's pose with --move"


@dataclass(frozen=True)
class Line:
    """One that is not "ok" says what to change. A "warn" does not keep a task from running."""

    check: Check
    status: Literal["ok", "warn", "fail", "skip"]
    words: str
