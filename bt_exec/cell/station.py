"""A cell's arm and camera, connected, as a stream of observations."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bt_exec.cell.cell_file import Cell
from bt_exec.drivers.devices import STALE, ArmDriver, CameraDriver, DeviceError, Frame
from bt_exec.robot.observation import Array, Observation

FROZEN = "the camera is frozen: its frames keep coming, but each is the same as the last, to the pixel; restart it"
_POLL = 0.005  # seconds
_LEEWAY = 0.1  # seconds, so that a driver which checks the age itself has the first word
_SMOOTH = 0.0008  # metres of roughness that rounding to millimetres may leave in a rendered image


class Station:
    """`pose` is the camera's: (4, 4), camera frame to base frame."""

    def __init__(self, arm: ArmDriver, camera: CameraDriver, pose: Array) -> None:
        self.arm, self.camera, self.pose = arm, camera, pose
        self._frame: Frame | None = None
        self._changed = 0.0  # when the last frame that differed from the one before it was taken
        self._read = time.monotonic()

    def clock(self) -> float:
        """When the joints were last read: on the arm's own clock if it has one, which may be a simulator's."""
        return self._read

    def observe(self) -> Observation:
        """A frame that is newer than the last, so that nothing seen counts twice, and the arm as it is now."""
        frame = self._next_frame()
        observation = observation_of(frame, self.arm, self.pose)
        self._read = observation.time
        return observation

    def _next_frame(self) -> Frame:
        last, began = self._frame, time.monotonic()
        while (frame := self.camera.newest()).time == (last and last.time):
            if time.monotonic() - began > STALE:
                raise DeviceError(f"the camera has sent no new frame for {STALE:g} s")
            time.sleep(_POLL)
        if abs(age := time.monotonic() - frame.time) > STALE + _LEEWAY:
            raise DeviceError(
                f"the camera's newest frame is {age:.1f} s old by time.monotonic, and the most is {STALE:g}"
            )
        if last is None or not is_repeat(frame, last):
            self._changed = frame.time
        elif frame.time - self._changed > STALE:
            raise DeviceError(FROZEN)
        self._frame = frame
        return frame


def observation_of(frame: Frame, arm: ArmDriver, pose: Array) -> Observation:
    """With no masks yet."""
    joints, camera = np.array(arm.joints, dtype=float), replace(frame.camera, pose=pose)
    masks, now = np.zeros(np.shape(frame.depth), np.int32), getattr(arm, "time", None)
    now = time.monotonic() if now is None else now
    return Observation(frame.depth, masks, {}, camera, joints, arm.width, arm.closing, now, frame.colour)


def is_repeat(frame: Frame, last: Frame) -> bool:
    """A sensor's noise is never the same twice. A simulator's picture may be, but then it has none."""
    if not np.array_equal(frame.depth, last.depth, equal_nan=True):
        return False
    step = max(1, frame.depth.shape[1] // 80)
    depth = frame.depth[::step, ::step]
    with np.errstate(divide="ignore", invalid="ignore"):  # On a plane, the inverse of depth is linear.
        bends = np.abs(np.diff(1 / depth, 2, axis=1)) * depth[:, 1:-1] ** 2
    bends = bends[np.isfinite(bends)]
    return bool(len(bends) and np.median(bends) > _SMOOTH)


@contextlib.contextmanager
def open_station(cell: Cell, pose: Array) -> Iterator[Station]:
    """The arm is the first to be let go of, which halts it."""
    with cell.connect_camera() as camera, cell.connect_arm() as arm:
        try:
            yield Station(arm, camera, pose)
        finally:
            arm.halt()
