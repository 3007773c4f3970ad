"""The poses that the arm takes while nothing is known of the camera or the table, and its way to the first."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bt_exec.cell.calibration.fit import PoorFit
from bt_exec.cell.calibration.skin import outline
from bt_exec.planning import TaskError
from bt_exec.robot.body import Body
from bt_exec.robot.collision import Surroundings
from bt_exec.robot.kinematics import Pose, about_z, nearest_turn, solve
from bt_exec.robot.motion import solve_from
from bt_exec.robot.observation import Array
from bt_exec.robot.workspace import HIGHEST

FLOOR = HIGHEST + 0.2  # the z below which the arm does not go: the highest table, and things on it
_BAY = 0.2  # metres about the base's axis, which the shoulder fills
_STEP = 0.02  # radians between the points of a path, which is about 1 cm of the hand
_SPARE = 0.05  # radians inside the joints' limits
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

    stops: tuple[Pose, ...]
    bay: float  # metres from the base's axis, within which the arm reaches below the floor
    radius: float  # metres from the base's axis
    behind: float  # metres along -x
    aside: float  # metres along y, either way
    top: float  # z


def swept(body: Body) -> str:
    """One sentence on the space that `calibrate` may move this arm through."""
    tour = tour_of(body)
    return (
        f"The arm will lift its hand if it is low (straight up, then inwards), turn to the front (+x), move from "
        f"{FLOOR:.2f} to {tour.top:.2f} m above its base (lower only within {tour.bay:.2f} m of its axis), up to "
        f"{tour.radius:.2f} m ahead, {tour.aside:.2f} m to each side and {tour.behind:.2f} m behind, "
        "and then return as it came."
    )


@lru_cache(maxsize=4)
def tour_of(body: Body) -> Tour:
    """It depends on the body alone, so it is the same every time."""
    for tilt in _TILTS:
        radii = [radius for radius in np.arange(0.3, 0.75, 0.02).tolist() if _stop(body, radius, 0, 0, tilt, 0)]
        if len(radii) < 6:
            continue
        near, far = radii[0], radii[-3]  # a straight arm is a poor one to move
        found = (
            _stop(body, near + share * (far - near), bearing, turn / 2 if tilt else turn, tilt or lean, swing)
            for share, bearing, turn, lean, swing in _STOPS
        )
        if len(stops := [stop for stop in found if stop]) >= 5 and (tour := _bounded(body, stops)):
            return tour
    raise TaskError(f"{body.name} has no room to move its hand {FLOOR:g} m above its base, where calibration begins")


def _stop(body: Body, radius: float, bearing: float, turn: float, tilt: float, swing: float) -> Pose | None:
    """The hand as low as keeps all of it a little above the floor."""
    outwards = math.copysign(1, math.cos(body.posture.yaw))  # a hand that is mounted backwards leans the other way
    yaw = bearing + turn + (nearest_turn(0.0, body.posture.yaw, 2) if tilt <= _TILTS[1] else body.posture.yaw)
    pose = Pose(about_z(bearing) @ (radius, 0.0, FLOOR + 0.03), yaw, outwards * tilt, swing)
    for _ in range(2):
        if (joints := solve(body, pose)) is None or not permitted(body, joints[None], body.width):
            return None
        points = outline(body, joints, body.width)
        hand = points[np.linalg.norm(points - pose.position, axis=1) < 0.25]
        if (lack := FLOOR + 0.01 - hand[:, 2].min()) <= 0:
            return pose
        pose = pose.raised(lack + 0.005)
    return None


def _bounded(body: Body, stops: list[Pose]) -> Tour | None:
    angles = [joints for stop in stops if (joints := solve(body, stop)) is not None]
    ways = np.vstack([np.linspace(one, other, 7) for i, one in enumerate(angles) for other in angles[:i]])
    points = np.vstack([outline(body, joints, body.width) for joints in ways])
    x, y, z = points.T
    radii = np.hypot(x, y)
    bay = max(_BAY, radii[z < FLOOR + 0.002].max(initial=0.0) + 0.01)
    if bay > 1.5 * _BAY or not permitted(body, ways, body.width):
        return None
    bounds = (radii.max(), max(-x.min(), bay), np.abs(y).max(), z.max())
    return Tour(tuple(stops), float(bay), *(math.ceil((bound + 0.02) * 20) / 20 for bound in bounds))


def legs(body: Body, first: Array) -> list[Array]:
    """A path of (N, joints) angles from each pose to the next, and from the last back to the first, which is given."""
    stops = [first]
    for pose in tour_of(body).stops[1:]:
        joints = solve_from(body, first, pose)
        assert joints is not None
        stops.append(joints)
    return [straight(one, other) for one, other in zip(stops, [*stops[1:], first], strict=True)]


def straight(joints: Array, goal: Array) -> Array:
    """(N, joints) angles that turn evenly from some to others."""
    return np.linspace(joints, goal, int(np.abs(goal - joints).max() / _STEP) + 2)


def permitted(body: Body, path: Array, gripper: float) -> bool:
    """Whether (N, joints) angles keep off the limits, or no nearer than at first, and the hand off the arm itself."""
    lower, upper = body.chain.limits + np.array([[_SPARE], [-_SPARE]])
    if len(path) > 1:
        lower, upper = np.minimum(lower, path[0]), np.maximum(upper, path[0])
    folded = Surroundings.of(body, -np.inf, (), gripper).folded(path)
    unfolds = len(path) > 1 and not folded[-1] and not (folded[1:] & ~folded[:-1]).any()
    return bool((path >= lower).all() and (path <= upper).all() and (unfolds or not folded.any()))


def way_in(body: Body, joints: Array, gripper: float) -> list[Array]:
    """Paths of (N, joints) angles, one after another, from wherever the arm is to the tour's first pose."""
    tour, (lower, upper) = tour_of(body), body.chain.limits
    if (beyond := np.maximum(lower - joints, joints - upper)).max() > _SPARE:
        index = int(beyond.argmax())
        raise PoorFit(
            f"{body.joint_names[index]} reads {joints[index]:.2f}, outside {lower[index]:.2f} to {upper[index]:.2f} "
            f"rad; check that the arm is a {body.name}, and that its joints are in radians and in order"
        )
    lift = [joints]
    for step in range(150):
        goal = solve_from(body, lift[-1], tour.stops[0])
        if goal is not None and step % 2 == 0 and _stays_high(tour, body, path := straight(lift[-1], goal), gripper):
            paths = [np.array(lift), path] if step else [path]
            if all(permitted(body, each, gripper) for each in paths):
                return paths
        high = body.chain.frames(lift[-1])[-1, 2, 3] > FLOOR + 0.06  # then it is an outstretched arm that is too low
        tries = (_lifted(body, lift[-1], *way) for way in ([(0.0, 0.01)] if high else []) + [(0.01, 0.0), (0.01, 0.01)])
        higher = next((each for each in tries if each is not None), None)
        if higher is None or _sinks(tour, body, joints, higher, gripper):
            break
        lift.append(higher)
    raise PoorFit(
        f"from where it is, the arm has no plain way to its first pose that keeps {FLOOR:g} m above its base; "
        f"move it nearer to its home, {np.round(body.home, 2).tolist()}, and try again"
    )


def _lowest(tour: Tour, points: Array) -> float:
    return float(points[np.hypot(points[:, 0], points[:, 1]) > tour.bay, 2].min(initial=np.inf))


def _sinks(tour: Tour, body: Body, start: Array, joints: Array, gripper: float) -> bool:
    """Whether lifting the hand lowers something else, such as an elbow that is bent downwards."""
    before, after = (outline(body, each, gripper) for each in (start, joints))
    return _lowest(tour, after[after[:, 2] < before[:, 2] - 0.01]) < FLOOR


def _stays_high(tour: Tour, body: Body, path: Array, gripper: float) -> bool:
    """Whether it keeps above the floor, and reaches no farther or higher than the tour does or the arm did."""
    places = [outline(body, joints, gripper) for joints in path[::3]]
    extents = np.array([(np.hypot(points[:, 0], points[:, 1]).max(), points[:, 2].max()) for points in places])
    most = np.maximum(extents[0] + 0.02, (tour.radius, tour.top))
    return all(_lowest(tour, points) >= FLOOR for points in places) and bool((extents <= most).all())


def _lifted(body: Body, joints: Array, up: float, inwards: float) -> Array | None:
    """The hand so many metres higher and nearer the axis. Unlike `line`, it takes a hand that points any way."""
    (x, y, z), (lower, upper) = body.chain.frames(joints)[-1, :3, 3], body.chain.limits
    if inwards and math.hypot(x, y) < 1.5 * _BAY:
        return None
    share = 1 - inwards / max(math.hypot(x, y), _BAY)
    goal = np.array([share * x, share * y, z + up])
    lower, upper, moved = np.minimum(lower + _SPARE, joints), np.maximum(upper - _SPARE, joints), joints
    for _ in range(6):
        frames = body.chain.frames(moved)
        axes, hand = frames[1:-1, :3, 2], frames[-1, :3, 3]
        slopes = np.vstack([np.cross(axes, hand - frames[1:-1, :3, 3]).T, 0.1 * axes.T])
        miss = np.append(goal - hand, np.zeros(3))
        moved = (moved + slopes.T @ np.linalg.solve(slopes @ slopes.T + 1e-4 * np.eye(6), miss)).clip(lower, upper)
    arrived = np.linalg.norm(body.chain.frames(moved)[-1, :3, 3] - goal) < 0.0005
    return moved if arrived and np.abs(moved - joints).max() < 0.15 else None
