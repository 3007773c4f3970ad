"""Moving the arm along a path while watching it, and waiting until it is at rest."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bt_exec.cell.calibration.fit import PoorFit
from bt_exec.drivers.devices import DeviceError
from bt_exec.robot.arm import Arm
from bt_exec.robot.body import Body
from bt_exec.robot.observation import Array, Observation

_STRAY = 0.15  # radians from the path
_ARRIVED = 0.02  # radians from its end; the fit uses the measured joints, so nearer is no better
_STILL = 0.001  # radians that a joint at rest may wander
_SETTLE = 0.3  # seconds at rest before an image counts; twice the age that one may have
_FRAMES = 5  # of each pose
_PATIENCE = 3.0  # seconds without headway
_MOST_TICKS = 300  # without headway, in case the clock has stopped too


class Pilot:
    """Every wait is bounded. An arm that fails to do as it is told is a `DeviceError`."""

    def __init__(self, arm: Arm, observe: Callable[[], Observation], body: Body) -> None:
        self._arm, self._observe, self._body = arm, observe, body

    def travel(self, path: Array) -> None:
        """Follow (N, joints) angles to their end."""
        now, joints = self._tick()
        if (off := np.abs(joints - path[0])).max() > _STRAY:
            raise DeviceError(f"the arm has moved by itself: {self._worst(off)} from where it was left")
        self._arm.follow(np.vstack([joints, path[1:]]))
        onward = np.append(np.abs(np.diff(path, axis=0)).max(axis=1)[::-1].cumsum()[::-1], 0.0)
        least, since, ticks = np.inf, now.time, 0
        while np.abs(joints - path[-1]).max() > _ARRIVED:
            now, joints = self._tick()
            gaps = np.abs(path - joints)
            nearest = int(gaps.max(axis=1).argmin())
            if gaps[nearest].max() > _STRAY:
                raise DeviceError(
                    f"the arm has left its path: {self._worst(gaps[nearest])} from it; "
                    "check that the driver's joints are the body's, in the same order"
                )
            ahead, ticks = min(nearest + 1, len(path) - 1), ticks + 1
            if (left := onward[ahead] + gaps[ahead].max()) < least - 2 * _STILL:
                least, since, ticks = left, now.time, 0
            elif now.time - since > _PATIENCE or ticks > _MOST_TICKS:
                raise DeviceError(
                    f"the arm has stalled: {self._worst(gaps[-1])} from its goal, and has come no nearer in "
                    f"{now.time - since:.1f} s; check that nothing is in its way, and that it takes commands"
                )

    def rest(self, frames: int = _FRAMES) -> list[Observation]:
        """Some observations in a row, whose images all show the arm at rest where its joints say."""
        first, place = self._tick()
        since = first.time
        taken: list[Observation] = []
        for _ in range(_MOST_TICKS):
            now, joints = self._tick()
            if np.abs(joints - place).max() > _STILL:
                if now.time - first.time > 2 * _PATIENCE:
                    raise DeviceError(f"the arm does not come to rest: {self._worst(np.abs(joints - place))} further")
                place, since, taken = joints, now.time, []
            elif now.time - since >= _SETTLE:
                taken.append(now)
                if len(taken) == frames:
                    return taken
        raise DeviceError(f"the arm was not seen at rest in {_MOST_TICKS} ticks and {now.time - first.time:.1f} s")

    def _tick(self) -> tuple[Observation, Array]:
        now, names = self._observe(), self._body.joint_names
        joints = np.array([] if now.joints is None else now.joints, dtype=float)
        if joints.shape != (len(names),):
            raise PoorFit(f"the arm gives {joints.size} joints, but {self._body.name} has {len(names)}; name its body")
        if not np.isfinite(joints).all():
            raise DeviceError(f"the arm's joints read {joints.tolist()}")
        return now, joints

    def _worst(self, gaps: Array) -> str:
        return f"{self._body.joint_names[gaps.argmax()]} is {np.degrees(gaps.max()):.1f} degrees"
