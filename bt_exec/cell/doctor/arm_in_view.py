"""Whether the arm appears where its joints and the camera's pose say, and if not, which mistake would explain that."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from bt_exec.cell.calibration.views import View
from bt_exec.cell.doctor.likeness import Likeness, Sighting
from bt_exec.cell.doctor.lines import RECALIBRATE, Line
from bt_exec.cell.joints import misreadings
from bt_exec.robot.arm_file import SHIPPED, load_body
from bt_exec.robot.body import Body
from bt_exec.robot.observation import Array, Observation
from bt_exec.vision.conventions import readings
from bt_exec.vision.evidence import TableView

_CORRECTED = (0.035, 3.0)  # metres and degrees of error at the camera, which a run corrects by itself
_SLIGHT = 0.02  # metres of error on the table
_CLEARLY = 1.1  # times the score of another guess
_CHANCE = 1000  # points that may come into view as a small error brings a link in from the edge
_FINALISTS = 4


@dataclass(frozen=True, eq=False)
class ArmInView:
    line: Line
    likeness: Likeness  # as the cell describes things
    pose: Array  # (4, 4): the camera's, as a run would correct it
    misread: bool = False  # whether the joints or the body are at fault, so that the arm must not be moved
    explained: bool = False  # whether a mistake was found that fits what is seen


@dataclass(frozen=True, eq=False)
class _Guess:
    words: str
    body: Body
    joints: Array
    pose: Array
    misread: bool


def check_arm(frames: Sequence[Observation], body: Body, given: Array, table: TableView) -> ArmInView:
    """`frames` are of the arm at rest, and `given` is the camera's (4, 4) pose."""
    steady, middle = View.of(frames), given[:3, :3] @ table.plane.point + given[:3, 3]
    sighting, joints = Sighting(steady.under(given)), steady.joints
    pose = sighting.aligned(body, joints, given)
    likeness, unaligned = sighting.likeness(body, joints, pose), sighting.likeness(body, joints, given)
    shifted = sighting.aligned(body, joints, sighting.shifted(body, joints, given, float(middle[2])))
    if not likeness.agrees and _is_slight(given, shifted):  # The first alignment went astray.
        pose, likeness = shifted, sighting.likeness(body, joints, shifted)
    rivals = _rivals(sighting, body, joints, given, middle, shifted)
    if rivals and (not likeness.agrees or rivals[0][0] > _CLEARLY * likeness.score + _CHANCE):
        best = [guess for score, guess in rivals if _CLEARLY * score > rivals[0][0]][:2]
        words = "the arm is not where its joints say; it seems that " + "; or else that ".join(x.words for x in best)
        return ArmInView(Line("arm in view", "fail", words), unaligned, given, all(x.misread for x in best), True)
    if not likeness.enough:
        words = "the pose is not checked, since it puts the arm out of view; guide the hand into view, and try again"
        return ArmInView(Line("arm in view", "warn", words), unaligned, pose)
    if not likeness.agrees:
        return ArmInView(Line("arm in view", "fail", _unexplained(likeness, body)), unaligned, given)
    if not _is_slight(given, pose):
        return ArmInView(Line("arm in view", "fail", _moved(given, pose)), unaligned, pose, explained=True)
    out = _error(given, pose, middle)[0]
    words = f"{likeness.share:.0%} of it is where it should be, and the pose is out by {out * 1000:.0f} mm on the table"
    if out > _SLIGHT:
        return ArmInView(Line("arm in view", "warn", f"{words}; runs correct that, but {RECALIBRATE}"), likeness, pose)
    if (last := max(likeness.links)) < len(joints) - 1:
        words += f"; {body.joint_names[last]} and the later joints are out of view"
    return ArmInView(Line("arm in view", "ok", words), likeness, pose)


def _rivals(
    sighting: Sighting, body: Body, joints: Array, pose: Array, middle: Array, shifted: Array
) -> list[tuple[int, _Guess]]:
    """The other guesses that agree with the frame, with their scores, the best first."""
    guesses = sorted(_guesses(body, joints, pose), key=lambda x: -sighting.glance(x.body, x.joints, x.pose))
    moved, found = (
        [] if _is_slight(pose, shifted) else [_Guess(_moved(pose, shifted), body, joints, shifted, False)],
        [],
    )
    for guess in [*moved, *guesses[:_FINALISTS]]:
        aligned = sighting.aligned(guess.body, guess.joints, guess.pose)
        likeness = sighting.likeness(guess.body, guess.joints, aligned)
        if likeness.agrees and _error(guess.pose, aligned, middle)[0] < 2 * _CORRECTED[0]:
            found.append((likeness.score, guess))
    return sorted(found, key=lambda each: -each[0])


def _guesses(body: Body, joints: Array, pose: Array) -> Iterator[_Guess]:
    for words, meant in misreadings(joints, body):
        yield _Guess(f"{words}: mend that in the arm's driver or its URDF", body, meant, pose, True)
    for other in map(load_body, sorted(SHIPPED.glob("*.yaml"))):
        if other.name != body.name and len(other.joint_names) == len(joints):
            yield _Guess(f"it is another arm: set 'body' to {other.name}", other, joints, pose, True)
    for steps, meant in readings(pose):
        yield _Guess(f"the pose is wrong: {steps}", body, joints, meant, False)
    for degrees in (-90, 90, 180):
        turn = np.eye(4)
        turn[:3, :3] = Rotation.from_euler("z", degrees, degrees=True).as_matrix()
        words = f"the pose is about another base: turn it by {degrees} degrees round the z axis, or {RECALIBRATE}"
        yield _Guess(words, body, joints, turn @ pose, False)


def _error(given: Array, true: Array, middle: Array) -> tuple[float, float]:
    """Metres at a point, and degrees."""
    motion = true @ np.linalg.inv(given)
    turn = Rotation.from_matrix(motion[:3, :3]).magnitude()
    return math.dist(motion[:3, :3] @ middle + motion[:3, 3], middle), math.degrees(turn)


def _is_slight(given: Array, true: Array) -> bool:
    metres, degrees = _error(given, true, given[:3, 3])
    return metres <= _CORRECTED[0] and degrees <= _CORRECTED[1]


def _moved(given: Array, true: Array) -> str:
    metres, degrees = _error(given, true, given[:3, 3])
    return f"the camera has moved, by about {metres * 100:.0f} cm and {degrees:.0f} degrees: {RECALIBRATE}"


def _unexplained(likeness: Likeness, body: Body) -> str:
    sign, links = f"only {likeness.share:.0%} of the arm is where it should be", likeness.links
    astray = min((frame for frame, share in links.items() if share < 0.7), default=0)
    if astray > 2 and any(frame < astray for frame in links):
        joint = body.joint_names[min(astray, len(body.joint_names)) - 1]
        return (
            f"{sign}, and it departs at {joint} or before: check the joints' order and zeros, "
            f"and that this is not another arm or gripper than {body.name}"
        )
    return (
        f"{sign}: either it is another arm than {body.name}, so set 'body', or the camera has moved or its depth is "
        f"scaled wrongly, so {RECALIBRATE}"
    )
