"""Finding the table in a frame.

The table is the plane that the objects stand on, which is often not the largest: a floor or a wall may be.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from bt_exec.robot.body import Body
from bt_exec.robot.observation import Array
from bt_exec.vision.arm_points import off_the_arm
from bt_exec.vision.clouds import Cloud

THICKNESS = 0.008  # metres either side of a plane that still count as on it
TOUCHING = 0.04  # metres from an object within which a plane counts as touching it
NEARBY = 0.2  # metres from the objects within which the final plane is fitted, since depth cameras bend large ones
SAMPLE = 4000
FEWEST = 30
RANGE = (0.2, 1.5)  # metres from the base's axis, between which a table is looked for
_STEEPEST = 45  # degrees of tilt, beyond which a plane is a wall
_UNDER = 0.4  # metres: how far above the table the lowest object in view may be, on a hidden tower or in the hand


@dataclass(frozen=True, eq=False)
class Plane:
    up: Array  # (3,), unit normal, towards the objects
    point: Array  # (3,), metres

    def height(self, points: Array) -> Array:
        return points @ self.up - self.point @ self.up

    @property
    def tilt(self) -> float:
        """Degrees from level."""
        return float(np.degrees(np.arccos(min(abs(self.up[2]), 1.0))))

    def facing(self, point: Array) -> Plane:
        return self if self.height(point) >= 0 else Plane(-self.up, self.point)

    def camera_pose(self) -> Array:
        """(4, 4), camera frame to a base frame on the table below the camera, with x ahead and z up."""
        across = np.eye(3)[0 if abs(self.up[0]) < 0.9 else 1]
        ahead = np.cross(self.up, across)
        ahead /= np.linalg.norm(ahead)
        pose = np.eye(4)
        pose[:3, :3] = ahead, np.cross(self.up, ahead), self.up
        pose[2, 3] = self.height(np.zeros(3))
        return pose


def supporting_plane(cloud: Cloud, body: Body | None = None) -> Plane | str:
    """The table in a frame whose camera pose is known, through the middle of the work; or why there is none."""
    background, objects, plane = cloud.background, cloud.objects(), None
    distances = np.hypot(background[:, 0], background[:, 1])
    background = background[(distances > RANGE[0]) & (distances < RANGE[1])]
    if objects:  # a wide view may be nearly all floor
        gaps = cKDTree(np.concatenate(objects)[:, :2]).query(background[:, :2], distance_upper_bound=2 * NEARBY)[0]
        background = background[np.isfinite(gaps)] if np.isfinite(gaps).sum() > 4 * FEWEST else background
    background = _some(background, SAMPLE // 2, np.random.default_rng(0))
    background = background if body is None else off_the_arm(body, cloud.observation, background)
    if len(background) > FEWEST:
        plane = find_table(background, objects, camera_frame=False, steepest=_STEEPEST)
    if plane is None or len(_on(plane, background)) < 2 * FEWEST:
        depth = np.asarray(cloud.observation.depth)[cloud.owners > -2]
        seen = f"{len(depth) / cloud.owners.size:.0%} of the pixels have a depth"
        seen += f", typically {np.median(depth):.3g} m" if len(depth) else ""
        return f"no table is in view: {seen}, and none form a level surface within {RANGE[1]} m of the base"
    plane = plane.facing(plane.point + np.array([0.0, 0.0, 1.0]))
    middle = np.median(np.concatenate(objects), axis=0) if objects else plane.point
    plane = Plane(plane.up, middle - plane.height(middle) * plane.up)
    if objects and (gap := min(float(plane.height(points).min()) for points in objects)) > _UNDER:
        return f"no table is in view: the level surface at z = {plane.point[2]:.2f} m is {gap:.2f} m below the objects"
    return plane


def table_height(cloud: Cloud) -> float | None:
    """The z of the table in a single frame, taking the camera's pose as it is; None if none is in view."""
    plane = supporting_plane(cloud)
    return None if isinstance(plane, str) else float(plane.point[2])


def find_table(
    background: Array, objects: list[Array], *, camera_frame: bool = True, steepest: float = 90.0
) -> Plane | None:
    """The plane under the objects, or None if there is none. All points are (N, 3), metres, and finite.

    In the camera's frame, the table faces the origin and is more likely level with the image than not.
    """
    random = np.random.default_rng(0)
    cores = [_core(_some(points, SAMPLE // 4, random)) for points in objects if len(points)]
    things = np.concatenate([np.empty((0, 3)), *cores])
    background = _some(background, 10 * SAMPLE, random)
    most_below = 1 / 3  # of the objects' points: some may stand on the floor
    if len(background) < FEWEST:  # The table has an object's id, or is cropped away and a box top must not pass for it.
        most_below = 0.03
        background = _some(np.concatenate([background, *objects]), 10 * SAMPLE, random)
    gap = cKDTree(things).query(background, distance_upper_bound=NEARBY)[0]
    near, touching = background[gap < NEARBY], background[gap < TOUCHING]

    best, best_score = None, 0.0
    for plane in (*_planes(near, random), *_planes(background, random)):
        plane = plane.facing(np.zeros(3) if camera_frame or not cores else things.mean(axis=0))
        below = float(np.mean(plane.height(things) < -2.5 * THICKNESS)) if cores else 0.0
        support = len(_on(plane, touching)) + 0.02 * len(_on(plane, near)) + 0.001 * len(_on(plane, background))
        score = support * max(0.0, 1 - below / most_below) * (_uprightness(plane.up) if camera_frame else 1.0)
        if score > best_score and plane.tilt <= steepest:
            best, best_score = plane, score
    if best is not None and len(_on(best, near)) > 10 * FEWEST:
        return _fit(best, near).facing(best.point + best.up)
    return best


def _some(points: Array, count: int, random: np.random.Generator) -> Array:
    return points if len(points) <= count else points[random.choice(len(points), count, replace=False)]


def _core(points: Array) -> Array:
    """An object without the far points that a leaking mask takes from whatever is behind it."""
    distance = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    return points[distance <= 2.5 * np.median(distance)]


def _on(plane: Plane, points: Array) -> Array:
    return points.compress(np.abs(plane.height(points)) < THICKNESS, 0)


def _planes(points: Array, random: np.random.Generator, most: int = 5) -> list[Plane]:
    """The largest planes, by RANSAC, each from the points that the earlier ones left."""
    planes: list[Plane] = []
    while len(planes) < most and len(points) >= FEWEST:
        sample = _some(points, SAMPLE, random)
        a, b, c = sample[random.integers(len(sample), size=(3, 300))]
        normals = np.cross(b - a, c - a)
        lengths = np.linalg.norm(normals, axis=1)
        normals /= np.maximum(lengths, 1e-12)[:, None]
        tried = np.column_stack([normals, -(a * normals).sum(axis=1)]).astype(np.float32)
        heights = tried @ np.vstack([sample.T, np.ones(len(sample))], dtype=np.float32)
        votes = (np.abs(heights, out=heights) < THICKNESS).sum(axis=1, dtype=np.int16) * (lengths > 1e-9)
        if votes.max() < FEWEST:
            break
        planes.append(_fit(Plane(normals[votes.argmax()], a[votes.argmax()]), sample))
        points = points[np.abs(planes[-1].height(points)) > 2 * THICKNESS]
    return planes


def _fit(plane: Plane, points: Array) -> Plane:
    """Least squares on a band that narrows to the noise, which sheds the foot of a wall or a box."""
    band, axes, before = THICKNESS, np.ascontiguousarray(points.T), None
    for _ in range(8):
        within = np.abs(plane.height(axes.T)) < band
        if np.count_nonzero(within) < 3 or (before is not None and np.array_equal(within, before)):
            break
        inliers, before = axes.compress(within, 1), within
        inliers -= (middle := inliers.mean(axis=1))[:, None]
        plane = Plane(np.linalg.eigh(inliers @ inliers.T)[1][:, 0], middle)
        band = min(max(3.5 * float(np.median(np.abs(plane.up @ inliers))), 0.001), THICKNESS)
    return plane


def _uprightness(up: Array) -> float:
    """1 for the table of an upright camera that looks anywhere from level to straight down, falling to 0.1.

    It only decides between planes that both touch the objects, such as a table and the wall behind it.
    """
    off = np.arcsin(min(1.0, float(np.hypot(up[0], max(up[1], 0.0)))))
    return 0.1 + 0.9 * float(np.exp(-((off / np.radians(15)) ** 2))) * (0.75 - 0.25 * float(up[1]))
