"""`--cell`: the shipped predicates and skills, bound to a real arm and camera."""

from __future__ import annotations

import contextlib
import importlib
import inspect
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bt_exec.cell.cell_file import Cell
from bt_exec.cell.doctor.arm_in_view import check_arm
from bt_exec.cell.doctor.view import check_lens, with_things
from bt_exec.cell.joints import joints_fault
from bt_exec.cell.pose_file import read_pose
from bt_exec.cell.station import Station, open_station
from bt_exec.drivers.devices import DeviceError
from bt_exec.planning import Task, TaskError
from bt_exec.planning.names import fold
from bt_exec.robot.body import Body
from bt_exec.vision.conventions import pose_fault
from bt_exec.vision.evidence import TableView
from bt_exec.vision.segmentation import colours
from bt_exec.vision.segmentation.naming import Description
from bt_exec.vision.segmentation.segmenter import Segmenter


@contextlib.contextmanager
def cell_bindings(cell: Cell, task: Task, weights: Path | None, explore: bool = False) -> Iterator[dict[str, Any]]:
    """Keyword arguments for an `Executor`, and a `rate`. Whatever is wrong in a file is found before connecting."""
    if task.domain.simulator is None:
        advice = "bind your own with --robot, whose factory may use bt_exec.drivers"
        raise TaskError(f"--cell runs the shipped skills, and the domain {task.domain.name} has none; {advice}")
    bindings = importlib.import_module(f"bt_exec.domains.{task.domain.simulator}").bindings
    given = {fold(name): corners for name, corners in cell.regions.items()}
    takes_regions = "regions" in (takes := inspect.signature(bindings).parameters)
    regions = {name: given[fold(name)] for name in task.objects if takes_regions and fold(name) in given}
    names = {name: _description(cell, name, takes_regions) for name in task.objects if name not in regions}
    segment = Segmenter(names, cell.body)
    if not cell.pose_file.exists():
        raise TaskError(
            f"the camera has no pose yet; measure it with: bt-exec doctor {cell.path} --move", cell.pose_file
        )
    with open_station(cell, read_pose(cell.pose_file)) as station:
        if fault := joints_fault(station.arm, cell.body):
            raise DeviceError(fault)
        _check_pose(station, cell.body)
        more = {name: value for name, value in (("regions", regions), ("explore", explore)) if name in takes}
        bound = bindings(station.arm, weights, cell.body, **more)
        station.observe()  # so that the clock is the arm's from the start
        yield {"observe": lambda: segment(station.observe()), "clock": station.clock, "rate": cell.rate, **bound}


def _check_pose(station: Station, body: Body) -> None:
    """A tripod is easily bumped, and a run's own guard is for grosser mistakes, which are left to it."""
    frames = [station.observe() for _ in range(3)]
    last = with_things(frames[-1])
    if check_lens(last).status == "fail" or pose_fault(station.pose) or (table := TableView.of(last)) is None:
        return
    if table.under(station.pose).workable:
        arm = check_arm(frames, body, station.pose, table)
        if arm.explained:
            raise DeviceError(arm.line.words.replace("--move", "bt-exec doctor --move"))
        if arm.line.status == "fail":  # A cable or a cover could do that.
            logging.getLogger("bt_exec").warning("the arm does not look as it should; bt-exec doctor says more")


def _description(cell: Cell, name: str, may_be_place: bool) -> Description:
    """An object that is called by a colour needs no other."""
    if found := [each for key, each in cell.objects.items() if fold(key) == fold(name)]:
        return found[0]
    if name.lower() in colours.WORDS:
        return name.lower()
    other = ", or give its corners under 'regions' if it is a place" * may_be_place
    raise cell.objects_at.error(f"the task has an object {name}; say what it looks like under 'objects'{other}")
