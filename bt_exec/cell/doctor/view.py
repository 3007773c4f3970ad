"""What one frame says of the camera, with no arm to go by: the depth's unit, the lens, the table and the pose."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bt_exec.cell.doctor.lines import RECALIBRATE, Check, Line
from bt_exec.robot.body import Body
from bt_exec.robot.observation import Array, Observation
from bt_exec.robot.reach import workspace_of
from bt_exec.vision.camera_check import check_live
from bt_exec.vision.conventions import pose_fault
from bt_exec.vision.evidence import TableView, wall_sign
from bt_exec.vision.lens import intrinsics, lens_fault
from bt_exec.vision.segmentation.still import FIRST, find_masks
from bt_exec.vision.units import UNITS, Extent

_FEWEST = 0.1  # of the pixels, with a depth
_USUAL = (0.35, 1.8)  # metres to the objects
_ABOUT: dict[str, Check] = {"fx": "lens", "pose": "pose", "depth_scale": "depth"}


def posed(observation: Observation, pose: Array) -> Observation:
    return replace(observation, camera=replace(observation.camera, pose=pose))


def with_things(observation: Observation) -> Observation:
    """With a mask on whatever stands on the table, in whichever unit the depth is."""
    if (extent := Extent.of(observation)) is None:
        return observation
    zoom = np.float32(1 if 0.25 < extent.distance < 3 else 1 / extent.distance)
    masks = find_masks(replace(posed(observation, np.eye(4)), depth=observation.depth * zoom))
    if masks is None:
        return observation
    return replace(observation, masks=masks, ids={str(label): label for label in range(FIRST, masks.max() + 1)})


def check_lens(observation: Observation) -> Line:
    if (fault := lens_fault(observation.camera, observation.depth.shape)) is None:
        return Line("lens", "ok", intrinsics(observation.camera))
    return Line("lens", "fail" if fault.certain or fault.mended else "warn", f"the intrinsics are odd: {fault.words}")


def check_depth(observation: Observation) -> Line:
    share = float(np.mean(observation.depth > 0))
    if share < _FEWEST or (extent := Extent.of(observation)) is None:
        advice = "uncover the camera, and put it 0.5 to 1.5 m from the table"
        return Line("depth", "fail", f"only {share:.0%} of the pixels have a depth; {advice}")
    advice = "its unit is wrong, or the camera is not 0.5 to 1.5 m from the table"
    if extent.misfit(1.0) <= 1 and not _USUAL[0] < extent.distance < _USUAL[1]:
        return Line("depth", "warn", f"taken as metres, {extent.at(1.0)}; {advice}")
    if extent.misfit(1.0) <= 1:
        return Line("depth", "ok", f"in metres: {extent.at(1.0)}, and {share:.0%} of the pixels have a depth")
    if scales := [scale for scale in extent.fitting() if scale != 1]:
        advice = f"it seems to be in {UNITS[scales[0]]}: have the camera's driver multiply it by {scales[0]:g}"
    return Line("depth", "fail", f"taken as metres, {extent.at(1.0)}; {advice}")


def check_table(view: TableView | None, depth: Array) -> Line:
    away = 0.0 if view is None else float(view.plane.height(np.zeros(3)))
    if view is None or (wall := wall_sign(away, depth)):
        why = "" if view is None else f": {wall}"
        return Line("table", "fail", f"no table is in view{why}; aim the camera at where the arm works")
    below = f"{away:.2f} m below the camera"
    if not view.firm:
        return Line("table", "warn", f"a surface is {below}, but nothing stands on it; put the objects in view")
    return Line("table", "ok", below)


def check_pose(observation: Observation, view: TableView, body: Body) -> Line:
    """Whether it puts the table where an arm could work. It may still be wrong about where the arm is."""
    pose = observation.camera.pose
    stance = None if pose_fault(pose) else view.under(pose)
    if stance and stance.workable and workspace_of(body, stance.height):
        return Line(
            "pose",
            "ok",
            f"the table is at z = {stance.height:z.2f} m, tilted by {stance.tilt:.1f} degrees",
        )
    if line := guard(observation, body):
        return replace(line, status="fail")
    cause = "the table is not level" if stance and not stance.level else f"{body.name} cannot work there"
    return Line("pose", "fail", f"under this pose {stance}: either the camera has moved, so {RECALIBRATE}, or {cause}")


def guard(observation: Observation, body: Body) -> Line | None:
    """What a run would say of its first frame."""
    if (finding := check_live(observation, body)) is None:
        return None
    return Line(_ABOUT[finding.about], "fail" if finding.certain else "warn", finding.words)
