"""A camera's intrinsics and pose, checked against what its frame shows.

A fault is something that the frame proves. What a crop, a rough calibration or an odd scene could explain is a doubt.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from bt_exec.robot.body import Body
from bt_exec.robot.observation import Observation
from bt_exec.runtime.result import RunFailed
from bt_exec.vision.clouds import Cloud
from bt_exec.vision.conventions import pose_fault, readings
from bt_exec.vision.evidence import SURE, ArmView, Stance, TableView, base_turn, stands_level
from bt_exec.vision.lens import LensFault, centre_inside, lens_fault
from bt_exec.vision.table import RANGE, table_height
from bt_exec.vision.units import UNITS, Extent

RIGID = "pose must be a 4x4 rigid transform, by rows, in metres, from camera frame to base frame"
_GIVEN = {"fx": "with these intrinsics", "pose": "under this pose", "depth_scale": "with this depth as metres,"}
_MISSED = 0.05  # metres between the table that the frame shows and the one that perception will go by
_STEEP = 15.0  # degrees of tilt, at which things slide off a table
_RESCALINGS = (0.1, 0.25, 0.2, 4, 10, 1000)  # of depth that was wrongly taken for millimetres, and divided by 1000


class CameraWarning(UserWarning):
    """A frame was taken as given, though its camera may be described wrongly."""


@dataclass(frozen=True)
class Finding:
    words: str
    about: Literal["fx", "pose", "depth_scale"]
    certain: bool


@dataclass(frozen=True, eq=False)
class _Remedy:
    """Another reading of the same numbers, under which the table is level."""

    words: str
    about: Literal["fx", "pose", "depth_scale"]
    observation: Observation
    stance: Stance


def check_recorded(observation: Observation) -> Finding | None:
    """For a frame with a pose and its depth in metres. Its z = 0 may be anywhere, such as on the floor."""
    lens, pose = lens_fault(observation.camera, observation.depth.shape), observation.camera.pose
    view = TableView.of(observation)
    if fault := pose_fault(pose):
        return _malformed(fault, observation, view)
    doubt = Finding(lens.words, "fx", False) if lens else None
    if view is None:
        return doubt or Finding("no table is in view to check the pose by; it is taken to be at z = 0", "pose", False)
    stance, remedies = view.under(pose), _remedies(observation, view, lens)
    astray = stance.level and view.firm and not RANGE[0] < stance.radius < RANGE[1]
    if astray and abs((table_height(Cloud.of(observation)) or 0.0) - stance.height) > _MISSED:
        if remedy := _likeliest([each for each in remedies if each.stance.workable]):
            return _blame(str(stance), remedy, False)
        sought = f"a table is looked for from {RANGE[0]} to {RANGE[1]} m from that axis, so this one was missed"
        return doubt or Finding(f"under this pose {stance}; {sought}", "pose", False)
    if stance.level:
        # An oblique view is level only through the right lens. One from overhead is so through any.
        vouched = lens and np.degrees(np.arccos(min(abs(pose[2, 2]), 1))) > 20 and stance.tilt < 2
        return None if vouched and not any(remedy.about == "fx" for remedy in remedies) else doubt
    if stands_level(observation):
        return doubt
    if remedy := _likeliest(list(remedies)):
        return _blame(str(stance), remedy, view.firm)
    advice = lens.words if lens else "check the pose and the intrinsics, or leave the pose out to have the table found"
    return Finding(f"under this pose {stance}; {advice}", "fx" if lens else "pose", view.firm and stance.tilt > _STEEP)


def guard_camera(observation: Observation, body: Body | None) -> None:
    """End the run on a fault in a live frame, and warn of a doubt."""
    if finding := check_live(observation, body):
        if finding.certain:
            raise RunFailed(f"the camera is described wrongly: {finding.words}")
        warnings.warn(finding.words, CameraWarning, stacklevel=2)


def check_live(observation: Observation, body: Body | None) -> Finding | None:
    """For a frame of an arm's table. A table that is only tilted, or out of view, is left to `Calibration`."""
    shape, pose = np.shape(observation.depth), np.asarray(observation.camera.pose, float)
    if len(shape) != 2 or np.shape(observation.masks) != shape or 0 in shape:
        return None  # `Cloud` names this mistake
    observation = replace(observation, camera=replace(observation.camera, pose=pose))
    lens = lens_fault(observation.camera, shape)
    if lens and lens.certain:
        return Finding(lens.words, "fx", True)
    if fault := pose_fault(pose):
        return _malformed(fault, observation, TableView.of(observation), body)
    arm = ArmView.of(observation, body)
    if body is not None and (degrees := base_turn(observation, body)):
        advice = f"it seems to be about another base: turn it by about {degrees} degrees round the z axis"
        return Finding(f"under this pose the arm is not where its joints say; {advice}", "pose", True)
    looks_down = pose[2, 2] < 0  # from below, the table itself may pass for the arm
    if (arm.shows() and looks_down and not lens) or (view := TableView.of(observation)) is None:
        return None
    stance, extent = view.under(pose), Extent.of(observation)
    if arm.shows() and stance.workable:
        return None
    remedies = [each for each in _remedies(observation, view, lens, units=True) if each.stance.workable]
    sign = "the arm is not where its joints say" if stance.workable else str(stance)
    lost = stance.workable and arm.missing and _something_tall(observation, stance.height)
    if proved := _showing_the_arm(remedies, body, max(10 if lost else SURE, 4 * arm.found)):
        return _blame(sign, proved, True)

    outsize = extent is not None and extent.misfit(1.0) > 1
    absurd = not stands_level(observation) if not stance.level else not stance.workable and (outsize or not stance.near)
    # A remedy under which the arm should be in plain view, and is not, is no remedy.
    remedy = _likeliest([each for each in remedies if not ArmView.of(each.observation, body).missing])
    if view.firm and absurd and remedy:
        return _blame(sign, remedy, True)
    if view.firm and absurd and stance.tilt > 180 - _STEEP:  # `Calibration` would take it for level
        return Finding("under this pose the table is upside down; measure the pose again", "pose", True)
    if lens:
        return Finding(lens.words, "fx", lens.mended is not None and not centre_inside(observation.camera, shape))
    if lost:
        return Finding(f"under this pose {sign}; check the joints, and measure the pose again", "pose", True)
    return None


def _remedies(
    observation: Observation, view: TableView | None, lens: LensFault | None, units: bool = False
) -> Iterator[_Remedy]:
    camera = observation.camera
    if lens and lens.mended:
        other = TableView.of(mended := replace(observation, camera=lens.mended))
        if other and (stance := other.under(camera.pose)).level:
            yield _Remedy(lens.words, "fx", mended, stance)
    if view is None:
        return
    for steps, pose in readings(camera.pose):
        if (stance := view.under(pose)).level and stance.near:
            yield _Remedy(steps, "pose", replace(observation, camera=replace(camera, pose=pose)), stance)
    if units and (extent := Extent.of(observation)):
        for scale in (*extent.fitting(), *_RESCALINGS):
            if scale != 1 and extent.misfit(scale) < 1 and (stance := view.under(camera.pose, scale)).level:
                unit = f"it is in {UNITS[scale]}" if scale in UNITS else "it was scaled wrongly"
                scaled = replace(observation, depth=np.asarray(observation.depth) * scale)
                yield _Remedy(f"{unit}: multiply it by {scale:g}", "depth_scale", scaled, stance)


def _likeliest(remedies: list[_Remedy]) -> _Remedy | None:
    """A wrong reading may level the table by chance, but seldom so exactly, or at an arm's height too.

    If the frame cannot tell two apart, the words name both.
    """
    ranks = [(not each.stance.workable, each.stance.tilt > 3) for each in remedies]
    best = [each for each, rank in zip(remedies, ranks, strict=True) if rank == min(ranks)]
    alike = [each.words for each in best if each.about == best[0].about]
    return replace(best[0], words="; or else ".join(alike[:2])) if best else None


def _showing_the_arm(remedies: list[_Remedy], body: Body | None, fewest: int = SURE) -> _Remedy | None:
    seen = [(arm.found, each) for each in remedies if (arm := ArmView.of(each.observation, body)).shows(fewest)]
    return max(seen, key=lambda pair: pair[0])[1] if seen else None


def _blame(sign: str, remedy: _Remedy, certain: bool) -> Finding:
    advice = remedy.words if remedy.about == "fx" else f"it seems that {remedy.words}"
    return Finding(f"{_GIVEN[remedy.about]} {sign}; {advice}", remedy.about, certain)


def _malformed(fault: str, observation: Observation, view: TableView | None, body: Body | None = None) -> Finding:
    remedies = list(_remedies(observation, view, None))
    remedy = _showing_the_arm(remedies, body) or _likeliest(remedies)
    return Finding(f"{RIGID}, but {fault}" + (f"; it seems that {remedy.words}" if remedy else ""), "pose", True)


def _something_tall(observation: Observation, table: float) -> bool:
    """Whether the arm may be elsewhere in the frame, and was not just erased from it."""
    points = Cloud.of(observation).background
    return bool(((points[:, 2] > table + 0.15) & (np.hypot(points[:, 0], points[:, 1]) < RANGE[1])).sum() > 100)
