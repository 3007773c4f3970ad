"""The checks in order. One that rests on another is skipped when that fails, so that one mistake is named once."""

from __future__ import annotations

import contextlib
import typing
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bt_exec.cell.cell_file import Cell
from bt_exec.cell.doctor import view
from bt_exec.cell.doctor.arm_in_view import ArmInView, check_arm
from bt_exec.cell.doctor.lines import Check, Line
from bt_exec.cell.doctor.objects import check_objects
from bt_exec.cell.doctor.stream import watch
from bt_exec.cell.joints import joints_fault
from bt_exec.cell.pose_file import read_pose
from bt_exec.cell.station import observation_of
from bt_exec.drivers.devices import ArmDriver, CameraDriver, DeviceError, Frame
from bt_exec.planning import TaskError
from bt_exec.robot.observation import Array, Observation
from bt_exec.robot.reach import workspace_of
from bt_exec.vision.calibration import Calibration
from bt_exec.vision.evidence import TableView

_AT_REST = 0.01  # radians
_BEFORE_MOVING = ("arm", "joints", "camera", "frames", "depth", "lens")


class Devices(contextlib.ExitStack):
    """A cell's arm and camera, each connected or else the reason why not. Leaving halts the arm."""

    def __init__(self, cell: Cell) -> None:
        super().__init__()
        try:
            self.camera: CameraDriver | str = self._connect(cell.connect_camera)
            self.arm: ArmDriver | str = self._connect(cell.connect_arm)
        except BaseException:
            self.close()
            raise

    def _connect(self, connect: Callable[[], Any]) -> Any:
        try:
            return self.enter_context(connect())
        except (DeviceError, TaskError) as error:
            return str(error)


class Examination:
    """It only reads from the devices. `tell` hears each line as it is found."""

    def __init__(self, cell: Cell, devices: Devices, tell: Callable[[Line], object] = lambda _: None) -> None:
        self.lines: list[Line] = []
        self.seen: Observation | None = None  # with the best masks and pose that there are
        self.arm: ArmInView | None = None
        self._cell, self._tell = cell, tell
        self._suspect: Array | None = None  # angles that cannot be the body's as they stand
        arm = self._check_arm(devices.arm)
        if frames := self._check_camera(devices.camera, arm):
            self._check_scene(frames)
        if skipped := [check for check in typing.get_args(Check) if all(x.check != check for x in self.lines)]:
            self._add(Line(skipped[0], "skip", "not checked" + "".join(f", nor {x}" for x in skipped[1:])))

    @property
    def passed(self) -> bool:
        return all(line.status != "fail" for line in self.lines)

    @property
    def warned(self) -> bool:
        return any(line.status == "warn" for line in self.lines)

    @property
    def may_move(self) -> bool:
        """Whether all is right that a calibration rests on."""
        faults = (line.status == "fail" and line.check in _BEFORE_MOVING for line in self.lines)
        return not any(faults) and not (self.arm and self.arm.misread)

    def _add(self, line: Line) -> bool:
        self.lines.append(line)
        self._tell(line)
        return line.status != "fail"

    def _check_arm(self, arm: ArmDriver | str) -> ArmDriver | None:
        """The arm, if its readings can be used."""
        body = self._cell.body
        try:
            if isinstance(arm, str):
                raise DeviceError(arm)
            fault, joints, width = joints_fault(arm, body), np.array(arm.joints, dtype=float), arm.width
        except DeviceError as error:
            self._add(Line("arm", "fail", str(error)))
            return None
        self._add(Line("arm", "ok", f"{arm} answers"))
        if fault and joints.shape == body.home.shape and np.isfinite(joints).all():
            self._suspect = joints
        fine = f"{len(body.joint_names)}, within the limits of {body.name}; the fingers are {width * 1000:.0f} mm apart"
        return arm if self._add(Line("joints", "fail" if fault else "ok", fault or fine)) else None

    def _check_camera(self, camera: CameraDriver | str, arm: ArmDriver | None) -> list[Observation]:
        try:
            if isinstance(camera, str):
                raise DeviceError(camera)
            first = camera.newest()
        except DeviceError as error:
            self._add(Line("camera", "fail", str(error)))
            return []
        (height, width), kind = first.depth.shape, "depth" if first.colour is None else "depth and colour"
        self._add(Line("camera", "ok", f"{camera} gives {kind} at {width}x{height}"))
        before = self._observed(first, arm).joints
        frames, line = watch(camera, first)
        self._add(line)
        seen = [self._observed(frame, arm) for frame in frames]
        if before is not None and (after := seen[-1].joints) is not None and np.abs(after - before).max() > _AT_REST:
            self._add(Line("joints", "fail", "the arm is moving; stop whatever else commands it"))
            seen = [replace(each, joints=None) for each in seen]
        return [replace(each, time=0.1 * index) for index, each in enumerate(seen)]

    def _observed(self, frame: Frame, arm: ArmDriver | None) -> Observation:
        if arm is not None and not any(x.check == "arm" and x.status == "fail" for x in self.lines):
            try:
                return observation_of(frame, arm, np.eye(4))
            except DeviceError as error:
                self._add(Line("arm", "fail", str(error)))
        masks = np.zeros(frame.depth.shape, np.int32)
        return Observation(frame.depth, masks, {}, replace(frame.camera, pose=np.eye(4)), colour=frame.colour)

    def _check_scene(self, frames: Sequence[Observation]) -> None:
        self.seen = last = frames[-1]
        if not self._add(view.check_lens(last)):
            return
        self.seen = last = view.with_things(last)
        if not self._add(view.check_depth(last)):
            return
        if not self._add(view.check_table(table := TableView.of(last), last.depth)) or table is None:
            return
        pose = self._check_pose(last, table, frames)
        if pose is None:  # The table alone is enough to find things by.
            frames = [replace(view.posed(each, table.plane.camera_pose()), joints=None) for each in frames]
            self.seen = view.posed(last, table.plane.camera_pose()) if self.arm is None else self.seen
        self._check_objects(frames if pose is None else [view.posed(each, pose) for each in frames], pose, table)

    def _check_pose(self, last: Observation, table: TableView, frames: Sequence[Observation]) -> Array | None:
        """The camera's, as a run would correct it; or None unless the arm in view bears it out."""
        file, body = self._cell.pose_file, self._cell.body
        try:
            if not file.exists():
                raise TaskError("the camera has no pose yet; measure it with --move", file)
            last = view.posed(last, pose := read_pose(file))
        except (TaskError, OSError) as error:
            self._add(Line("pose", "fail", str(error)))
            return None
        if not self._add(view.check_pose(last, table, body)):
            return None
        self.seen = last
        if (joints := self._suspect if last.joints is None else last.joints) is not None:
            read = [replace(each, joints=joints, gripper=min(last.gripper, body.width)) for each in frames]
            arm = check_arm(read, body, pose, table)
            if arm.misread or last.joints is not None:  # Of suspect angles, only the right ones are news.
                self.arm = arm
                if not self._add(arm.line):
                    return None
        (calibration := Calibration(body)).correct(last)
        if calibration.table is None:
            self._add(Line("table", "fail", calibration.fault))
            return None
        if (line := view.guard(last, body)) and line.check != "lens" and not self._add(line):
            return None
        return self.arm.pose if self.arm and self.arm.likeness.enough else None

    def _check_objects(self, frames: Sequence[Observation], pose: Array | None, table: TableView) -> None:
        names, body = self._cell.objects, self._cell.body
        space = None if pose is None else workspace_of(body, table.under(pose).height)
        if not names:
            self._add(Line("objects", "warn", "the cell names none; say what each looks like under 'objects'"))
        if pose is None:
            names = {name: each for name, each in names.items() if isinstance(each, str) or len(each) == 2}
        if not names:
            return
        try:
            found, lines = check_objects(names, frames, body, space)
        except TaskError as error:
            self._add(Line("objects", "fail", str(error)))
            return
        assert self.seen is not None
        self.seen = replace(found, camera=self.seen.camera if pose is None else found.camera)
        for line in lines:
            self._add(line)
