"""The poses that the arm takes while nothing is known of the camera or the table."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bt_exec.cell.calibration.skin import outline
from bt_exec.planning import TaskError
from bt_exec.robot.body import Body
from bt_exec.robot.collision import Surroundings
from bt_exec.robot.kinematics import Pose, about_z, nearest_turn, solve
from bt_exec.robot.motion import solve_from
from bt_exec.robot.observation import Array
from bt_exec.robot.workspace import HIGHEST

FLOOR = HIGHEST + 0.2  # the z below which the arm does not go, unless told: the highest table, and things on it
_LOWEST_FLOOR = 0.1  # whatever the arm is bolted to may be wide
_BAY = 0.2  # metres about the base's axis, which the shoulder fills
_STEP = 0.02  # radians between the points of a path, which is about 1 cm of the hand
SPARE = 0.05  # radians inside the joints' limits
_TILTS = (0.0, -0.5, -0.9, -1.3)  # a short arm gets above the floor only with its hand pointing outwards
# The share of the way from the least radius to the greatest; then in radians the bearing, the hand's yaw from that, its
# lean, and the elbow's swing. Every joint must turn, and unlike the others, or two that are swapped would not show.
_STOPS = (
    (0.1, 0.0, 0.0, 0.0, 0.0),
    (0.3, 0.5, 0.5, -0.3, 0.25),
    (0.8, 0.3, -0.5, -0.3, 0.0),
    (1.0, 0.0, 0.0, 0.0, 0.0),
    (0.8, -0.3, 0.6, -0.3, -0.25),
    (0.3, -0.5, -0.5, -0.3, 0.0),
    (0.5, -0.05, -0.7, 0.0, 0.25),
)


@dataclass(frozen=True, eq=False)
class Tour:
    """Poses, and the space that holds the arm on any straight move in joint space between two of them."""

    body: Body
    stops: tuple[Pose, ...]
    floor: float  # z
    bay: float  # metres from the base's axis, within which the arm reaches below the floor
    radius: float  # metres from the base's axis
    behind: float  # metres along -x
    aside: float  # metres along y, either way
    top: float  # z


def swept(body: Body, floor: float = FLOOR) -> str:
    """One sentence on the space that `calibrate` may move this arm through."""
    tour = tour_of(body, floor)
    return (
        f"The arm will lift its hand if it is low (straight up, then inwards), turn to the front (+x), move from "
        f"{floor:.2f} to {tour.top:.2f} m above its base (lower only within {tour.bay:.2f} m of its axis), up to "
        f"{tour.radius:.2f} m ahead, {tour.aside:.2f} m to each side and {tour.behind:.2f} m behind, "
        "and then return as it came."
    )


@lru_cache(maxsize=4)
def tour_of(body: Body, floor: float = FLOOR) -> Tour:
    """It depends on nothing that is measured, so it is the same every time."""
    if not _LOWEST_FLOOR <= floor <= 2:
        raise TaskError(f"the floor of a calibration must be {_LOWEST_FLOOR:g} to 2 m above the base, not {floor:g}")
    for tilt in _TILTS:
        radii = [radius for radius in np.arange(0.3, 0.75, 0.02).tolist() if _stop(body, floor, radius, 0, 0, tilt, 0)]
        if len(radii) < 6:
            continue
        near, far = radii[0], radii[-3]  # a straight arm is a poor one to move
        found = (
            _stop(body, floor, near + share * (far - near), bearing, turn / 2 if tilt else turn, tilt or lean, swing)
            for share, bearing, turn, lean, swing in _STOPS
        )
        if len(stops := [stop for stop in found if stop]) >= 5 and (tour := _bounded(body, floor, stops)):
            return tour
    raise TaskError(f"{body.name} has no room to move its hand {floor:g} m above its base, where calibration begins")


def _stop(
    body: Body, floor: float, radius: float, bearing: float, turn: float, tilt: float, swing: float
) -> Pose | None:
    """The hand as low as keeps all of it a little above the floor."""
    outwards = math.copysign(1, math.cos(body.posture.yaw))  # a hand that is mounted backwards leans the other way
    yaw = bearing + turn + (nearest_turn(0.0, body.posture.yaw, 2) if tilt <= _TILTS[1] else body.posture.yaw)
    pose = Pose(about_z(bearing) @ (radius, 0.0, floor + 0.03), yaw, outwards * tilt, swing)
    for _ in range(2):
        if (joints := solve(body, pose)) is None or not permitted(body, joints[None], body.width):
            return None
        points = outline(body, joints, body.width)
        hand = points[np.linalg.norm(points - pose.position, axis=1) < 0.25]
        if (lack := floor + 0.01 - hand[:, 2].min()) <= 0:
            return pose
        pose = pose.raised(lack + 0.005)
    return None


def _bounded(body: Body, floor: float, stops: list[Pose]) -> Tour | None:
    angles = [joints for stop in stops if (joints := solve(body, stop)) is not None]
    ways = np.vstack([np.linspace(one, other, 7) for i, one in enumerate(angles) for other in angles[:i]])
    points = np.vstack([outline(body, joints, body.width) for joints in ways])
    x, y, z = points.T
    radii = np.hypot(x, y)
    bay = max(_BAY, radii[z < floor + 0.002].max(initial=0.0) + 0.01)
    if bay > 1.5 * _BAY or not permitted(body, ways, body.width):
        return None
    bounds = (radii.max(), max(-x.min(), bay), np.abs(y).max(), z.max())
    return Tour(body, tuple(stops), floor, float(bay), *(math.ceil((bound + 0.02) * 20) / 20 for bound in bounds))


def legs(tour: Tour, first: Array) -> list[Array]:
    """A path of (N, joints) angles from each pose to the next, and from the last back to the first, which is given."""
    stops = [first]
    for pose in tour.stops[1:]:
        joints = solve_from(tour.body, first, pose)
        assert joints is not None
        stops.append(joints)
    return [straight(one, other) for one, other in zip(stops, [*stops[1:], first], strict=True)]


def straight(joints: Array, goal: Array) -> Array:
    """(N, joints) angles that turn evenly from some to others."""
    return np.linspace(joints, goal, int(np.abs(goal - joints).max() / _STEP) + 2)


def permitted(body: Body, path: Array, gripper: float) -> bool:
    """Whether (N, joints) angles keep off the limits, or no nearer than at first, and the hand off the arm itself."""
    lower, upper = body.chain.limits + np.array([[SPARE], [-SPARE]])
    if len(path) > 1:
        lower, upper = np.minimum(lower, path[0]), np.maximum(upper, path[0])
    folded = Surroundings.of(body, -np.inf, (), gripper).folded(path)
    unfolds = len(path) > 1 and not folded[-1] and not (folded[1:] & ~folded[:-1]).any()
    return bool((path >= lower).all() and (path <= upper).all() and (unfolds or not folded.any()))
