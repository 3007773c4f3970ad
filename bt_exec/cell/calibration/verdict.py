"""From the views to a fit that can be trusted, or to the reason why there is none."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from bt_exec.cell.calibration.alignment import ON, Alignment, align, snugness
from bt_exec.cell.calibration.fit import Fit, PoorFit
from bt_exec.cell.calibration.guesses import Guess, guesses
from bt_exec.cell.calibration.tour import FLOOR, Tour
from bt_exec.cell.calibration.views import FEWEST, View, moved
from bt_exec.robot.observation import Array, Observation
from bt_exec.vision.lens import lens_fault
from bt_exec.vision.units import GIVEN, Extent, unit_name

_FEWEST_VIEWS = 4
_PLAUSIBLE = 0.3  # the score of a guess that is worth refining
_GOOD = 0.65  # and of one that can be right
_AROUND = 0.2  # metres beyond the tour's space, within which what moves must be the arm
_RIVAL = 0.9  # of the best score
_ON_THE_BODY, _EACH_VIEW = 0.75, 0.6  # the least shares of what moved: cables move too
_RESIDUAL = 0.0045  # metres
_LENS = 0.015  # the share by which the scene may be stretched
_ERROR, _ERROR_DEGREES = 0.0035, 0.35  # the most that may be expected
_AIM = "aim the camera higher, or move it back, so that it sees the hand and the forearm as they go round"
_MISMATCH = (
    "check that the body is this arm's, with all that is mounted on it, that the joints are in its order, "
    "that the depth's scale and the intrinsics are this camera's, and that nothing else moves, the camera included"
)


def check_camera(observation: Observation) -> None:
    """Refuse what one frame shows to be wrong, before the arm moves."""
    if (fault := lens_fault(observation.camera, np.shape(observation.depth))) and (fault.certain or fault.mended):
        raise PoorFit(f"the intrinsics are wrong: {fault.words}")
    if (extent := Extent.of(observation)) is None:
        raise PoorFit("no pixel has a depth; check that the camera is uncovered, and not too near to the scene")
    if extent.misfit(1.0) >= GIVEN:
        unit = f", and it seems to be in {unit_name(scales[0])}" if (scales := extent.fitting()) else ""
        raise PoorFit(f"{extent.at(1.0)}; depth must be in metres{unit}")


def judge(tour: Tour, views: Sequence[View]) -> Fit:
    """The camera's pose from views of the arm in several poses, or else `PoorFit`."""
    moving = moved(views)
    shown = _shown(moving)
    try:
        if len(shown) < _FEWEST_VIEWS:
            raise PoorFit(
                f"{'too little of the arm is' if shown else 'the arm is not'} in view: the depth image changed in "
                f"{len(shown)} of its {len(views)} poses, and {_FEWEST_VIEWS} are needed; {_AIM}"
            )
        return _fit(tour, views, moving, shown)
    except PoorFit as poor:
        same = sum(np.array_equal(one.depth, other.depth) for one, other in itertools.pairwise(views))
        if not same:
            raise
        raise PoorFit(
            f"the camera seems frozen: its depth image stayed exactly the same over {same} of the arm's "
            f"{len(views) - 1} moves; check that it streams. If it does, {poor}"
        ) from None


def _fit(tour: Tour, views: Sequence[View], moving: Sequence[Array], shown: Sequence[int]) -> Fit:
    body, found = tour.body, guesses(tour.body, views, moving)
    if found and found[0].score >= _PLAUSIBLE:
        near = [mask & _within_reach(tour, view, found[0].pose) for view, mask in zip(views, moving, strict=True)]
        if sum(map(np.count_nonzero, near)) < 0.95 * sum(map(np.count_nonzero, moving)):
            moving, found = near, guesses(body, views, near)
            shown = _shown(moving)
    if not found or found[0].score < _PLAUSIBLE or len(shown) < _FEWEST_VIEWS:
        count = sum(int(mask.sum()) for mask in moving)
        raise PoorFit(f"the {count} points that moved look like {body.name} from no pose of the camera; {_MISMATCH}")
    fit = align(body, views, moving, found[0].pose)
    _check_lens(fit)
    on = np.abs(fit.gaps) < ON
    residual = math.sqrt(np.mean(fit.gaps[on] ** 2)) if on.any() else ON
    if found[0].score < _GOOD or on.mean() < _ON_THE_BODY or residual > _RESIDUAL:
        raise PoorFit(
            f"what moved is not quite {body.name}: at best {on.mean():.0%} of it lies within {ON * 100:g} cm of the "
            f"body, and that by {residual * 1000:.1f} mm RMS; {_MISMATCH}"
        )
    share, worst = min((float(on[fit.views == index].mean()), index) for index in shown)
    if share < _EACH_VIEW:
        raise PoorFit(f"in pose {worst + 1}, only {share:.0%} of what moved lies on {body.name}; {_MISMATCH}")
    _check_rivals(found)
    error, degrees = fit.error(_middle(tour))
    if error > _ERROR or degrees > _ERROR_DEGREES:
        raise PoorFit(
            f"too little of the arm is in view, or it differs too much from its body: the pose may be off by "
            f"{error * 1000:.1f} mm and {degrees:.2f} degrees, and the most is {_ERROR * 1000:g} mm and "
            f"{_ERROR_DEGREES:g} degrees; {_AIM}"
        )
    # A scale too slight to refuse still moves the camera along its line of sight.
    stretch = float(np.average(fit.lens[:3], weights=fit.lens_doubt[:3] ** -2.0))
    error = math.hypot(error, stretch * float(np.linalg.norm(fit.pose[:3, 3] - _middle(tour))))
    return Fit(fit.pose, residual, len(shown), int(on.sum()), error, degrees, 1 / (1 + stretch))


def _shown(moving: Sequence[Array]) -> list[int]:
    return [index for index, mask in enumerate(moving) if mask.sum() >= FEWEST]


def _within_reach(tour: Tour, view: View, pose: Array) -> Array:
    """(H, W): not the far wall, whose depth flickers, nor somebody who walks by."""
    x, y, z = np.moveaxis(view.points @ pose[:3, :3].T + pose[:3, 3], 2, 0)
    around = (x > -tour.behind - _AROUND) & (np.hypot(x, y) < tour.radius + _AROUND)
    return np.asarray(around & (z > 0.02) & (z < tour.top + _AROUND))


def _middle(tour: Tour) -> Array:
    """(3,): under the tour, about where a table is."""
    return np.asarray(np.mean([stop.position for stop in tour.stops], axis=0) - (0, 0, FLOOR))


def _check_lens(fit: Alignment) -> None:
    """The arm is a ruler. A rigid fit of a stretched scene looks fair, and is off by the stretch times the range."""
    sizes = np.abs(fit.lens) * (1, 1, 0.5, 0.5, 0.5)  # inexact meshes show most along z; half of a shear is a turn
    wrong = (sizes > _LENS) & (np.abs(fit.lens) > 3 * fit.lens_doubt)
    if not wrong.any() or snugness(fit.mended) <= snugness(fit.gaps) or np.mean(np.abs(fit.mended) < ON) < 0.8:
        return
    wide, high, deep = 1 / (1 + fit.lens[:3])
    measured = f"the arm appears {wide:.3f} times as wide, {high:.3f} as high and {deep:.3f} as deep as its body"
    if wrong[:3].any() and np.ptp(fit.lens[:3]) < np.abs(fit.lens[:3]).min():
        raise PoorFit(f"{measured}; the depth's scale seems to be wrong, by a factor of about {(wide + high) / 2:.2f}")
    if wrong[3:].any():
        measured += f", and skewed by {math.degrees(math.hypot(*fit.lens[3:])):.1f} degrees"
    raise PoorFit(f"{measured}; check that the intrinsics are those of this image, and the depth's scale")


def _check_rivals(found: Sequence[Guess]) -> None:
    best = found[0]
    for rival in found[1:]:
        degrees = math.degrees(Rotation.from_matrix(rival.pose[:3, :3] @ best.pose[:3, :3].T).magnitude())
        if degrees > 10 and rival.score > _RIVAL * best.score:
            raise PoorFit(f"the fit is ambiguous: two poses {degrees:.0f} degrees apart suit what is seen; {_AIM}")
