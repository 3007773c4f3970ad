"""A user's own driver, held to the contract: whatever it raises, or gives in place of a reading, is a `DeviceError`."""

from __future__ import annotations

import contextlib
import logging
import numbers
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from bt_exec.drivers.devices import DeviceError, Frame
from bt_exec.factories import describe
from bt_exec.planning import TaskError
from bt_exec.robot.observation import Array, Camera
from bt_exec.runtime.result import RunFailed
from bt_exec.runtime.skill import SkillFailed


class _Own:
    def __init__(self, name: str, device: Any) -> None:
        self._name, self._device = name, device

    def __str__(self) -> str:
        return f"the driver {self._name}"


class OwnArm(_Own):
    @property
    def joints(self) -> Array:
        with _blaming(self._name):
            return np.array(self._device.joints, dtype=float)

    @property
    def width(self) -> float:
        with _blaming(self._name):
            return float(self._device.width)

    @property
    def closing(self) -> bool:
        with _blaming(self._name):
            return bool(self._device.closing)

    @property
    def time(self) -> float | None:
        with _blaming(self._name):
            return float(time) if isinstance(time := getattr(self._device, "time", None), numbers.Real) else None

    def follow(self, path: Array) -> None:
        with _blaming(self._name):
            self._device.follow(path)

    def open(self, width: float) -> None:
        with _blaming(self._name):
            self._device.open(width)

    def close(self) -> None:
        with _blaming(self._name):
            self._device.close()

    def halt(self) -> None:
        """If it fails too, that must not hide why the arm was being halted. The next reading raises it."""
        try:
            self._device.halt()
        except Exception as error:
            if not isinstance(self._device, _Failed):
                words = f"the driver {self._name} could not halt the arm, which may be moving: {describe(error)}"
                logging.getLogger("bt_exec").warning(words)
                self._device = _Failed(words, self._device.halt if hasattr(self._device, "halt") else lambda: None)


class _Failed:
    def __init__(self, words: str, halt: Callable[[], None]) -> None:
        self._words, self.halt = words, halt

    def __getattr__(self, name: str) -> Any:
        raise DeviceError(self._words)


class OwnCamera(_Own):
    def newest(self) -> Frame:
        with _blaming(self._name):
            frame = self._device.newest()
            if fault := _frame_fault(frame):
                raise DeviceError(f"the driver {self._name} gave {fault}")
            depth = np.asarray(frame.depth, np.float32)
            depth = np.where((depth > 0) & (depth < np.inf), depth, np.float32(0))
            return Frame(depth, frame.colour, replace(frame.camera, pose=np.eye(4)), float(frame.time))


@contextlib.contextmanager
def connected(name: str, make: Callable[[], Any], kind: type[_Own]) -> Iterator[Any]:
    with contextlib.ExitStack() as stack:
        with _blaming(name):
            if not hasattr(made := make(), "__enter__"):
                raise DeviceError(f"the driver {name} must return a context manager, not a {type(made).__name__}")
            device = made.__enter__()
        stack.push(lambda *raised: _leave(name, made, raised))
        yield kind(name, device)


def _leave(name: str, made: Any, raised: tuple[Any, ...]) -> None:
    try:
        made.__exit__(*raised)
    except Exception as error:
        logging.getLogger("bt_exec").warning("the driver %s raised %s, as it disconnected", name, describe(error))


@contextlib.contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except (TaskError, RunFailed, SkillFailed):
        raise
    except Exception as error:
        raise DeviceError(f"the driver {name} raised {describe(error)}") from error


def _frame_fault(frame: Any) -> str | None:
    if not all(hasattr(frame, field) for field in ("depth", "colour", "camera", "time")):
        return f"a {type(frame).__name__}, where newest() must give a Frame"
    if not isinstance(frame.camera, Camera):
        return f"a {type(frame.camera).__name__} as the frame's camera, which must be a Camera"
    if np.ndim(frame.depth) != 2 or not np.size(frame.depth):
        return f"depth of the shape {np.shape(frame.depth)}, which must be (H, W)"
    if frame.colour is None:
        return None
    if np.shape(frame.colour) != (*np.shape(frame.depth), 3):
        return f"colour of the shape {np.shape(frame.colour)} and depth of {np.shape(frame.depth)}; align them"
    kind = getattr(frame.colour, "dtype", type(frame.colour).__name__)
    return None if kind == np.uint8 else f"colour of the type {kind}, which must be an array of uint8"
