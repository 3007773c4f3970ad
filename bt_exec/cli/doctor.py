"""`bt-exec doctor`: check a real cell, and calibrate its camera."""

from __future__ import annotations

import contextlib
import io
import shutil
import sys
import textwrap
import time
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from bt_exec.cli.options import Json
from bt_exec.cli.output import FAILED, agreed, complain, print_json, printable, stdout_to_stderr
from bt_exec.files import check_writable, write_atomic
from bt_exec.planning import TaskError
from bt_exec.threads import one_thread

if TYPE_CHECKING:
    from bt_exec.cell.cell_file import Cell
    from bt_exec.cell.doctor.examination import Devices, Examination
    from bt_exec.cell.doctor.lines import Line
    from bt_exec.robot.observation import Observation


def command(
    file: Annotated[Path, Argument(metavar="CELL", help="A cell file, which names the arm and the camera.")],
    move: Annotated[bool, Option("--move", help="Ask, then move the arm to find the camera's pose.")] = False,
    yes: Annotated[bool, Option("--yes", help="Move without asking.")] = False,
    floor: Annotated[
        float | None,
        Option(metavar="METRES", help="How low --move may go, above the arm's base.", show_default="0.4"),
    ] = None,
    picture: Annotated[
        Path | None, Option(metavar="FILE.png", help="Draw what was seen.", show_default="CELL-doctor.png")
    ] = None,
    json: Json = False,
) -> None:
    """Check a real arm and camera. Each line passes, or says what to change. Only --move moves anything."""
    if (yes or floor is not None) and not move:
        raise TaskError(f"{'--yes' if yes else '--floor'} is for --move, and does nothing alone")
    with stdout_to_stderr() if json else contextlib.nullcontext(), one_thread():
        from bt_exec.cell import calibration
        from bt_exec.cell.cell_file import read_cell
        from bt_exec.cell.doctor.examination import Devices, Examination

        cell = read_cell(file)
        picture = picture or file.with_name(f"{file.stem}-doctor.png")
        if picture.suffix.lower() != ".png":
            raise TaskError("--picture writes a .png file", picture)
        check_writable(picture)
        floor = calibration.FLOOR if floor is None else floor
        if move:
            calibration.require()
            calibration.swept(cell.body, floor)  # which refuses a floor that leaves no room
            check_writable(cell.pose_file)
        with Devices(cell) as devices:
            examination, outcome = Examination(cell, devices, _show), dict[str, Any]()
            drawn = _draw(examination, picture)
            if move and "refused" not in (outcome := _calibrate(cell, devices, examination, yes, floor)):
                examination = Examination(cell, devices, _show)
                drawn = _draw(examination, picture)
        passed = examination.passed and "refused" not in outcome
        if "refused" in outcome:
            complain(f"{outcome['refused']}; {cell.pose_file} is not written")
        elif passed and examination.warned:
            print("Nothing failed, but heed the warnings before you run a task.")
        elif passed:
            print(printable(f"The cell is ready. Try: bt-exec run stack --cell {file}"))
    if json:
        checks = [asdict(line) for line in examination.lines]
        print_json({"ok": passed, "checks": checks, "picture": drawn, "calibration": outcome or None})
    if not passed:
        raise Exit(FAILED)


def _show(line: Line) -> None:
    head = f"{line.status.upper() if line.status == 'fail' else line.status:4}  {line.check:11}  "
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 10**6
    lines = textwrap.wrap(printable(line.words), max(width - len(head), 30), break_on_hyphens=False)
    print(head + f"\n{' ' * len(head)}".join(lines), flush=True)


def _draw(examination: Examination, path: Path) -> str | None:
    from bt_exec.viewer.doctor_picture import draw_examination

    if examination.seen is None:
        return None
    draw_examination(examination).save(png := io.BytesIO(), "PNG")
    write_atomic(path, png.getvalue())
    print(printable(f"Picture: {path}"), flush=True)
    return str(path)


def _calibrate(cell: Cell, devices: Devices, examination: Examination, yes: bool, floor: float) -> dict[str, Any]:
    """What was written, or why it was `refused`."""
    import numpy as np

    from bt_exec.cell.calibration import PoorFit, calibrate, swept
    from bt_exec.cell.pose_file import write_pose
    from bt_exec.cell.station import Station
    from bt_exec.drivers.devices import DeviceError
    from bt_exec.runtime.skill import SkillFailed

    if isinstance(devices.arm, str) or isinstance(devices.camera, str) or not examination.may_move:
        return {"refused": "the arm was not moved, since a calibration needs the faults above to be mended first"}
    print(
        "\n"
        + textwrap.fill(f"{swept(cell.body, floor)} Clear that space, and keep the robot's stop in your hand.", 100)
    )
    if not yes and not agreed("Move the arm?"):
        return {"refused": "the arm was not moved; answer yes, or pass --yes"}
    station = Station(devices.arm, devices.camera, np.eye(4))

    def observe() -> Observation:
        time.sleep(0.5 / cell.rate)
        return station.observe()

    try:
        fit = calibrate(
            station.arm, observe, cell.body, floor=floor, report=lambda text: print(printable(text), flush=True)
        )
    except (PoorFit, DeviceError, SkillFailed) as error:
        return {"refused": str(error)}
    kept = write_pose(cell.pose_file, fit.pose, fit.residual, fit.poses)
    print(printable(f"Wrote {cell.pose_file}: {fit}." + (f" The old one is now {kept.name}." if kept else "")) + "\n")
    return {"file": str(cell.pose_file), "pose": fit.pose.tolist(), "residual_mm": round(fit.residual * 1000, 2)}
