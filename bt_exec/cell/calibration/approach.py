"""From wherever the arm is to the tour's first pose, without going any lower than it already is."""

from __future__ import annotations

import math

import numpy as np

from bt_exec.cell.calibration.fit import PoorFit
from bt_exec.cell.calibration.skin import outline
from bt_exec.cell.calibration.tour import SPARE, Tour, permitted, straight
from bt_exec.robot.body import Body
from bt_exec.robot.motion import solve_from
from bt_exec.robot.observation import Array

_NEAREST = 0.3  # metres from the base's axis, within which the hand is drawn no farther in


def way_in(tour: Tour, joints: Array, gripper: float) -> list[Array]:
    """Paths of (N, joints) angles, one after another, from wherever the arm is to the tour's first pose."""
    body, (lower, upper) = tour.body, tour.body.chain.limits
    if (beyond := np.maximum(lower - joints, joints - upper)).max() > SPARE:
        index = int(beyond.argmax())
        raise PoorFit(
            f"{body.joint_names[index]} reads {joints[index]:.2f}, outside {lower[index]:.2f} to {upper[index]:.2f} "
            f"rad; check that the arm is a {body.name}, and that its joints are in radians and in order"
        )
    lift = [joints]
    for step in range(150):
        goal = solve_from(body, lift[-1], tour.stops[0])
        if goal is not None and step % 2 == 0 and _stays_high(tour, path := straight(lift[-1], goal), gripper):
            paths = [np.array(lift), path] if step else [path]
            if all(permitted(body, each, gripper) for each in paths):
                return paths
        high = body.chain.frames(lift[-1])[-1, 2, 3] > tour.floor + 0.06  # then only an outstretched arm is too low
        tries = (_lifted(body, lift[-1], *way) for way in ([(0.0, 0.01)] if high else []) + [(0.01, 0.0), (0.01, 0.01)])
        higher = next((each for each in tries if each is not None and not _sinks(tour, joints, each, gripper)), None)
        if higher is None:
            break
        lift.append(higher)
    raise PoorFit(
        f"from where it is, the arm has no plain way to its first pose that keeps {tour.floor:g} m above its base; "
        f"move it nearer to its home, {np.round(body.home, 2).tolist()}, and try again"
    )


def _lowest(tour: Tour, points: Array) -> float:
    return float(points[np.hypot(points[:, 0], points[:, 1]) > tour.bay, 2].min(initial=np.inf))


def _sinks(tour: Tour, start: Array, joints: Array, gripper: float) -> bool:
    """Whether lifting the hand lowers something else, such as an elbow that is bent downwards."""
    before, after = (outline(tour.body, each, gripper) for each in (start, joints))
    return _lowest(tour, after[after[:, 2] < before[:, 2] - 0.01]) < tour.floor


def _stays_high(tour: Tour, path: Array, gripper: float) -> bool:
    """Whether it keeps above the floor, and reaches no farther or higher than the tour does or the arm did."""
    places = [outline(tour.body, joints, gripper) for joints in path[::3]]
    extents = np.array([(np.hypot(points[:, 0], points[:, 1]).max(), points[:, 2].max()) for points in places])
    most = np.maximum(extents[0] + 0.02, (tour.radius, tour.top))
    return all(_lowest(tour, points) >= tour.floor for points in places) and bool((extents <= most).all())


def _lifted(body: Body, joints: Array, up: float, inwards: float) -> Array | None:
    """The hand so many metres higher and nearer the axis. Unlike `line`, it takes a hand that points any way."""
    (x, y, z), (lower, upper) = body.chain.frames(joints)[-1, :3, 3], body.chain.limits
    if inwards and math.hypot(x, y) < _NEAREST:
        return None
    share = 1 - inwards / max(math.hypot(x, y), _NEAREST)
    goal = np.array([share * x, share * y, z + up])
    lower, upper, moved = np.minimum(lower + SPARE, joints), np.maximum(upper - SPARE, joints), joints
    for _ in range(6):
        frames = body.chain.frames(moved)
        axes, hand = frames[1:-1, :3, 2], frames[-1, :3, 3]
        slopes = np.vstack([np.cross(axes, hand - frames[1:-1, :3, 3]).T, 0.1 * axes.T])
        miss = np.append(goal - hand, np.zeros(3))
        moved = (moved + slopes.T @ np.linalg.solve(slopes @ slopes.T + 1e-4 * np.eye(6), miss)).clip(lower, upper)
    arrived = np.linalg.norm(body.chain.frames(moved)[-1, :3, 3] - goal) < 0.0005
    return moved if arrived and np.abs(moved - joints).max() < 0.15 else None
