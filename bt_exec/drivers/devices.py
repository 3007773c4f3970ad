"""What a cell asks of an arm's driver, and of a camera's."""

from __future__ import annotations

import importlib
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import numpy as np

from bt_exec.planning import TaskError
from bt_exec.robot.arm import Arm
from bt_exec.robot.observation import Array, Camera
from bt_exec.runtime.result import RunFailed
from bt_exec.runtime.skill import SkillFailed

if TYPE_CHECKING:
    from bt_exec.robot.body import Body

SPEED = 0.2  # of an arm's full speed, unless the user asks for another
WATCHDOG = 0.5  # seconds for which `joints` may go unread before a moving arm is halted
STALE = 0.5  # seconds after which a reading is too old to act on
_GIVE = 0.06  # radians
_CATCH_UP = 0.1  # seconds

_T = TypeVar("_T")


class DeviceError(RunFailed):
    """An arm or a camera has failed, or cannot be reached. It ends a run, with the device's own words as the reason."""


@dataclass(frozen=True, eq=False)
class Frame:
    """One picture from a depth camera. Its arrays are its own, and no later picture changes them."""

    depth: Array  # (H, W) float32, metres along the optical axis; 0 where missing
    colour: Array | None  # (H, W, 3) uint8 RGB, aligned with the depth
    camera: Camera  # with the identity for a pose
    time: float  # when it was taken, as near as is known, on the clock of `time.monotonic`


class ArmDriver(Arm, Protocol):
    """An `Arm` with its readings. Each raises `DeviceError` in place of an old value, and none blocks.

    It may have a `time` too: when `joints` were measured, on a clock of its own, such as a simulator's.
    """

    @property
    def joints(self) -> Array:
        """Measured radians, from the base to the hand. Reading them tells the driver that ticks still come."""

    @property
    def width(self) -> float:
        """Measured metres between the fingers."""

    @property
    def closing(self) -> bool:
        """Whether the fingers were last told to close."""


class CameraDriver(Protocol):
    def newest(self) -> Frame:
        """The same `Frame` again until another has come. Only the first call waits. A stale one is a `DeviceError`."""


ConnectArm = Callable[[], AbstractContextManager[ArmDriver]]
ConnectCamera = Callable[[], AbstractContextManager[CameraDriver]]


def checked_path(arm: Arm, body: Body, path: Array) -> Array:
    """A copy, as (N, joints). One that passes a limit halts the arm, and fails the attempt."""
    path, (low, high) = np.atleast_2d(body.chain.checked(path)), body.chain.limits
    if path.ndim != 2 or not len(path) or not np.isfinite(path).all():
        raise ValueError(f"a path is one or more rows of {len(low)} finite angles, but this has the shape {path.shape}")
    # It begins at the measured joints, which may be a little beyond, and must be let out.
    low, high = np.minimum(low, path[0].clip(low - _GIVE)), np.maximum(high, path[0].clip(None, high + _GIVE))
    if (beyond := ((path < low) | (path > high)).any(axis=0)).any():
        arm.halt()
        raise SkillFailed(f"the path takes joint {beyond.argmax() + 1} beyond the limits of {body.name}")
    return path


def on_second_thoughts(read: Callable[[], _T]) -> _T:
    """For a reading that a thread keeps. It may be stale only because the caller has kept that thread from running."""
    try:
        return read()
    except DeviceError:
        time.sleep(_CATCH_UP)
    return read()


def library(module: str, advice: str) -> Any:
    """Import what a driver stands on, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise TaskError(f"{advice} ({error})") from None
