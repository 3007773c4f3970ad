"""The camera's frames: how often they come, how old they are, and whether they are new."""

from __future__ import annotations

import itertools
import statistics
import time
from collections import deque

from bt_exec.cell.doctor.lines import Line
from bt_exec.cell.station import FROZEN, is_repeat
from bt_exec.drivers.devices import CameraDriver, DeviceError, Frame

_WATCH = 2.0  # seconds
_ENOUGH = 30  # frames
_KEPT = 5
_SLOWEST = 5.0  # frames a second
_OLDEST = 0.15  # seconds, which is what the skills allow for


def watch(camera: CameraDriver, first: Frame) -> tuple[list[Frame], Line]:
    """The last few frames, and the verdict on them all."""
    frames, ages, began = deque([first], _KEPT), list[float](), time.monotonic()
    try:
        while len(ages) < _ENOUGH and time.monotonic() - began < _WATCH:
            if (frame := camera.newest()).time != frames[-1].time:
                ages.append(time.monotonic() - frame.time)
                frames.append(frame)
            else:
                time.sleep(0.003)
    except DeviceError as error:
        return list(frames), Line("frames", "fail", str(error))
    return list(frames), judge(list(frames), ages, frames[-1].time - first.time)


def judge(frames: list[Frame], ages: list[float], span: float) -> Line:
    """`ages` has each new frame's when it came, and `span` is from before the first of those to the last. Seconds."""
    if not ages:
        return Line("frames", "fail", f"the camera is frozen: no new frame came in {_WATCH:g} s; restart it")
    if all(is_repeat(*pair) for pair in itertools.pairwise(frames)):
        return Line("frames", "fail", FROZEN)
    rate, age = len(ages) / max(span, 1e-6), statistics.median(ages)
    lighter = "use a USB 3 port and cable, a smaller image, or a less busy computer"
    if span <= 0 or age < -0.05:
        return Line("frames", "fail", "their times are not on the clock of time.monotonic; mend the camera's driver")
    if rate < _SLOWEST:
        return Line("frames", "fail", f"the camera is too slow: {rate:.1f} a second, of {_SLOWEST:g} needed; {lighter}")
    if age > _OLDEST:
        return Line("frames", "fail", f"they come late: {age:.2f} s old, and the most is {_OLDEST:g}; {lighter}")
    return Line("frames", "ok", f"{rate:.0f} a second, each {max(age, 0) * 1000:.0f} ms old")
