"""What a frame shows whatever its camera's pose is said to be: the table, and the arm."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from bt_exec.robot.body import Body
from bt_exec.robot.observation import Array, Observation
from bt_exec.vision.arm_points import distances_to_arm
from bt_exec.vision.clouds import Cloud
from bt_exec.vision.table import FEWEST, RANGE, THICKNESS, Plane, find_table, supporting_plane
from bt_exec.vision.units import Extent

LEVEL = 5.0  # degrees of tilt that may be put down to a rough calibration
SURE = 30  # points of the arm that are not found in their places by chance
_HEIGHTS = (-0.35, 0.25)  # metres: the z of the tables that an arm works on, and a calibration's error
_MISPLACED = 0.08  # metres that a rough calibration and a late image may put the arm from its place
_ROOM = 1.5  # metres from a camera to a surface, beyond which it may be a room's
_CROWDED = 0.2  # of a view; nothing that stands on so far a table fills this much from halfway to the camera


@dataclass(frozen=True)
class Stance:
    """Where a pose puts the table."""

    tilt: float  # degrees from level; 180 is upside down
    height: float  # metres: its z, under the objects
    radius: float  # metres from the z axis to the objects

    @property
    def level(self) -> bool:
        return self.tilt <= LEVEL

    @property
    def near(self) -> bool:
        return self.radius <= RANGE[1]

    @property
    def workable(self) -> bool:
        return self.level and self.near and _HEIGHTS[0] <= self.height <= _HEIGHTS[1]

    def __str__(self) -> str:
        if not self.level:
            return f"the table is not level, but tilted by {self.tilt:.0f} degrees"
        return f"the table is at z = {self.height:.2f} m, and the objects are {self.radius:.2f} m from the z axis"


@dataclass(frozen=True, eq=False)
class TableView:
    """The table in the camera's frame and the depth's own unit, through the point under the objects."""

    plane: Plane
    firm: bool  # whether objects are seen to stand on it; otherwise it may be a wall or the floor

    @classmethod
    def of(cls, observation: Observation) -> TableView | None:
        if (extent := Extent.of(observation)) is None:
            return None
        zoom = float(np.clip(extent.distance, 0.3, 1.5)) / extent.distance  # the search expects a table's size
        camera = replace(observation.camera, pose=np.eye(4))
        cloud = Cloud.of(replace(observation, depth=np.asarray(observation.depth) * zoom, camera=camera))
        background, objects = cloud.background, cloud.objects()
        if len(background) < 2 * FEWEST or (plane := find_table(background, objects)) is None:
            return None
        middle = np.median(np.concatenate(objects), axis=0) if objects else plane.point
        firm = _carries(plane, objects) and (np.abs(plane.height(background)) < THICKNESS).sum() >= 2 * FEWEST
        return cls(Plane(plane.up, (middle - plane.height(middle) * plane.up) / zoom), bool(firm))

    def under(self, pose: Array, scale: float = 1.0) -> Stance:
        """With this (4, 4) pose of the camera, and so many metres to a unit of depth."""
        up, (x, y, z) = pose[:3, :3] @ self.plane.up, pose[:3, :3] @ self.plane.point * scale + pose[:3, 3]
        return Stance(math.degrees(math.atan2(math.hypot(*up[:2]), up[2])), float(z), math.hypot(x, y))


def stands_level(observation: Observation) -> bool:
    """Whether the objects stand on a level surface, under the pose as it is. They may lean on a larger wall."""
    cloud = Cloud.of(observation)
    plane = supporting_plane(cloud)
    if isinstance(plane, str) or plane.tilt > LEVEL or plane.height(observation.camera.pose[:3, 3]) < 0:
        return False
    return not (objects := cloud.objects()) or _carries(plane, objects)


def wall_sign(away: float, depth: Array) -> str | None:
    """Why a surface so many metres from the camera is no table, if so. Face on, a wall is like one seen from above."""
    if away < _ROOM or (share := np.mean(depth[depth > 0] < away / 2)) < _CROWDED:
        return None
    return f"the flat surface {away:.1f} m away is a wall or a floor, since {share:.0%} of the view is twice as near"


def _carries(plane: Plane, objects: list[Array]) -> bool:
    """From overhead, only the tops of the objects show."""
    return any(-0.04 < np.percentile(plane.height(points), 5) < 0.2 for points in objects)


@dataclass(frozen=True)
class ArmView:
    """Counts of points inside the arm, as its joints place it."""

    expected: int  # in the image, with a depth, and behind nothing else
    found: int  # just behind a surface, as they should be
    absent: int  # with nothing anywhere near them

    @classmethod
    def of(cls, observation: Observation, body: Body | None) -> ArmView:
        if body is None or observation.joints is None:
            return cls(0, 0, 0)
        camera, depth = observation.camera, np.asarray(observation.depth, np.float32)
        columns, rows, ranges = camera.project(_inside(body, observation.joints, observation.gripper)).T
        shown = (
            (ranges > 0.1) & (rows > 0) & (rows < depth.shape[0] - 1) & (columns > 0) & (columns < depth.shape[1] - 1)
        )
        if not shown.any():
            return cls(0, 0, 0)
        pixels, ranges = (rows[shown].round().astype(int), columns[shown].round().astype(int)), ranges[shown]
        depth = np.where(depth > 0, depth, np.inf)
        window = min(2 * round(camera.fx * _MISPLACED / float(np.median(ranges))) + 1, max(depth.shape))
        behind, nearest = ranges - depth[pixels], ndimage.minimum_filter(depth, window)[pixels]
        expected = np.isfinite(behind) & (behind < 0.15)
        absent = expected & (nearest > ranges + _MISPLACED)
        return cls(int(expected.sum()), int((expected & (behind > -0.02)).sum()), int(absent.sum()))

    def shows(self, fewest: int = SURE) -> bool:
        return self.found >= max(fewest, 0.8 * self.expected)

    @property
    def missing(self) -> bool:
        return self.absent >= max(10, 0.2 * self.expected)


def base_turn(observation: Observation, body: Body) -> int:
    """Degrees round the z axis by which the pose must be turned for the arm to be where its joints say, or 0.

    Such an error, as between a UR's `base` and `base_link`, leaves the table level and the arm's column in its place.
    """
    if observation.joints is None:
        return 0
    points, camera = Cloud.of(observation).background, observation.camera
    points = points[np.hypot(points[:, 0], points[:, 1]) < RANGE[1]]
    if len(points) < FEWEST:
        return 0
    points = points[points[:, 2] > max(np.median(points[:, 2]), 0) + 0.05]  # the table is most of them
    points = points[:: len(points) // 1500 + 1]

    def turned(degrees: int) -> tuple[Observation, Array]:
        turn = np.eye(4)
        turn[:3, :3] = Rotation.from_euler("z", degrees, degrees=True).as_matrix()
        seen = replace(observation, camera=replace(camera, pose=turn @ camera.pose))
        return seen, np.abs(distances_to_arm(body, seen, points @ turn[:3, :3].T)[0])

    # The pose as given is allowed a rough calibration, and must still explain much less of what is seen.
    given = int((turned(0)[1] < 0.05).sum())
    count, degrees = max((int((turned(each)[1] < 0.025).sum()), each) for each in range(-150, 181, 30) if each)
    if count < 1.3 * given + 2 * SURE:
        return 0
    arm = ArmView.of(turned(degrees)[0], body)
    return degrees if arm.shows(SURE // 2) and not arm.absent else 0


def _inside(body: Body, joints: Array, gripper: float) -> Array:
    """(N, 3), base frame: points well inside the links, but for those so low that the table might pass for them."""
    poses, points = body.frames(body.chain.checked(joints), gripper), []
    for frame, hull in body.hulls:
        if frame <= body.hand:
            corners = hull.triangles.reshape(-1, 3)
            corners = corners[np.linspace(0, len(corners) - 1, 24).astype(int)]
            points.append((corners + hull.ball[:3]) / 2 @ poses[frame, :3, :3].T + poses[frame, :3, 3])
    inside = np.concatenate([np.empty((0, 3)), *points])
    return inside[inside[:, 2] > 0.1]
