"""The whole of a calibration: out, round the tour, back, and only then the arithmetic."""

from __future__ import annotations

import contextlib
from collections.abc import Callable

import numpy as np

from bt_exec.cell.calibration.approach import way_in
from bt_exec.cell.calibration.driving import Pilot
from bt_exec.cell.calibration.features import require
from bt_exec.cell.calibration.fit import Fit
from bt_exec.cell.calibration.tour import FLOOR, Tour, legs, straight, tour_of
from bt_exec.cell.calibration.verdict import check_camera, judge
from bt_exec.cell.calibration.views import FEWEST, View, moved
from bt_exec.drivers.devices import DeviceError
from bt_exec.robot.arm import Arm
from bt_exec.robot.body import Body
from bt_exec.robot.observation import Array, Observation

_ENOUGH = 5  # poses in which the arm is seen


def calibrate(
    arm: Arm,
    observe: Callable[[], Observation],
    body: Body,
    report: Callable[[str], object] = print,
    floor: float = FLOOR,
) -> Fit:
    """Move the arm through the space that `swept` describes and back, and find the camera from what it saw.

    `observe` waits for the next tick. A fit that cannot be trusted is a `PoorFit`, and an arm that stalls or strays
    is a `DeviceError`. However it ends, the arm is halted.

    `floor` is the z that the arm keeps above. Lower it only where the user says that the space is free, as over a low
    table, whose camera may not see so high.
    """
    require()
    tour = tour_of(body, floor)
    return judge(tour, record(arm, observe, tour, report))


def record(arm: Arm, observe: Callable[[], Observation], tour: Tour, report: Callable[[str], object]) -> list[View]:
    """A view of each pose of the tour. The arm moves only in straight lines between the tour's poses."""
    try:
        pilot, views = Pilot(arm, observe, tour.body), []
        (first,) = pilot.rest(frames=1)
        check_camera(first)
        inward = way_in(tour, np.array(first.joints, dtype=float), first.gripper)
        onward = legs(tour, inward[-1][-1])
        for path in inward:
            pilot.travel(path)
            frames = pilot.rest()
        for number, path in enumerate(onward, 1):
            views.append(View.of(frames))
            report(f"pose {number} of {len(onward)}: {(views[-1].depth > 0).mean():.0%} of the pixels have a depth")
            pilot.travel(path)
            frames = pilot.rest()
        views += _more(pilot, [path[0] for path in onward], views, report)
        for path in reversed(inward):
            pilot.travel(path[::-1])
            pilot.rest(frames=1)
    except BaseException:
        with contextlib.suppress(DeviceError):  # the first failure is the one to tell of
            arm.halt()
        raise
    arm.halt()
    return views


def _more(pilot: Pilot, stops: list[Array], views: list[View], report: Callable[[str], object]) -> list[View]:
    """If the camera caught the arm in few poses, views from near the best of them. It starts and ends at the first."""
    counts = [int(mask.sum()) for mask in moved(views)]
    if not 0 < sum(count >= FEWEST for count in counts) < _ENOUGH:
        return []
    best, more = stops[int(np.argmax(counts))], []
    paths = [straight(best, best + 0.25 * (other - best)) for other in stops if other is not best]
    pilot.travel(straight(stops[0], best))
    for number, path in enumerate(paths, 1):
        pilot.rest(frames=1)
        pilot.travel(path)
        more.append(View.of(pilot.rest()))
        report(f"extra pose {number} of {len(paths)}, since the camera saw the arm in few")
        pilot.travel(path[::-1])
    pilot.rest(frames=1)
    pilot.travel(straight(best, stops[0]))
    pilot.rest(frames=1)
    return more
