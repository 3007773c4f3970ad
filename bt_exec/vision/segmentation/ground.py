"""The table, with no masks to tell what stands on it; and how high above it each pixel is."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array
from bt_exec.vision.segmentation.picture import Picture
from bt_exec.vision.table import RANGE, THICKNESS, Plane, find_table

_GRID = 1200  # pixels, about, that the table is fitted to
_FEWEST = 16  # of those
_ARMS_TABLE = (-0.45, 0.35)  # metres: the z between which an arm's table is looked for
_LEVEL = 12.0  # degrees
_LEGS = 0.45  # metres: a surface so far above another is a table over a floor, and a nearer one a box on a table
_LOWEST = 0.0025  # metres above the table, for a pixel to stand out however clean the depth is
_HIGHEST = 0.9
_BEYOND = 0.35  # metres past the edge of what is seen of the table, where a shelf may hide more of it
_WAYS = np.array([(np.cos(turn), np.sin(turn)) for turn in np.arange(12) * np.pi / 6])


@dataclass(frozen=True, eq=False)
class Ground:
    """Metres, camera frame."""

    plane: Plane
    points: Array  # (H, W, 3), float32
    heights: Array  # (H, W), float32; -1 where there is no depth, or it is far from the table
    rises: Array  # (H, W), float32: each height, as a multiple of the least that cannot be noise there
    distance: float  # of the table's middle
    noise: float  # the deviation of one pixel's depth
    edges: Array  # (sides, 4): outward normals and offsets, about what is seen of the table

    def beyond(self, points: Array) -> Array:
        """How far each of (N, 3) points is outside the table's edge, from above."""
        return np.asarray((points @ self.edges[:, :3].T - self.edges[:, 3]).max(axis=1))

    def standing(self, share: float = 1.0) -> Array:
        """(H, W): which pixels are higher than a share of what noise could make them."""
        return np.asarray(self.rises > share)


def find_ground(picture: Picture, before: Plane | None, armed: bool) -> Ground | None:
    """From the table of the frame before, if that still fits. With an arm, only one that it could work on counts."""
    points = _unprojected(picture.depth, picture.lens)
    step = min(max(round(np.sqrt(picture.depth.size / _GRID)), 1), 8)
    grid = points[step // 2 :: step, step // 2 :: step].astype(float)
    found = _fitted(before, points, grid) if before else None
    if found is None and (
        plane := _search(points[::4, ::4][picture.depth[::4, ::4] > 0].astype(float), picture.camera.pose, armed)
    ):
        found = _fitted(plane, points, grid)
    return found


def _search(points: Array, pose: Array, armed: bool) -> Plane | None:
    placed = points @ pose[:3, :3].T + pose[:3, 3]
    if armed:
        x, y, z = placed.T
        near = (np.hypot(x, y) < RANGE[1]) & (z > _ARMS_TABLE[0]) & (z < _ARMS_TABLE[1])
        points, placed = (points[near], placed[near]) if near.sum() > _FEWEST else (points, placed)
    if len(points) < _FEWEST:
        return None
    posed = not np.allclose(pose[:3, :3], np.eye(3))
    if posed and (level := find_table(placed, [], camera_frame=False, steepest=_LEVEL)):
        plane: Plane | None = Plane(level.up @ pose[:3, :3], (level.point - pose[:3, 3]) @ pose[:3, :3])
    else:
        plane, largest = find_table(points, []), find_table(points, [], camera_frame=False)
        if plane and largest and _support(largest, points) > 4 * _support(plane, points):  # the camera is not upright
            plane = largest
    return plane and _working_level(plane.facing(np.zeros(3)), points)


def _working_level(plane: Plane, points: Array) -> Plane:
    """The largest surface may be the floor under the table, or the top of a box on it."""
    heights = plane.height(points)
    support = _support(plane, points)
    for others, share in ((heights > _LEGS, 0.08), ((heights < -2 * THICKNESS) & (heights > -_LEGS), 0.25)):
        enough = max(share * support, _FEWEST)
        other = _parallel(plane, points[others]) if others.sum() > enough else None
        if other and _support(other, points[others]) > enough:
            return other
    return plane


def _support(plane: Plane, points: Array) -> int:
    return int((np.abs(plane.height(points)) < THICKNESS).sum())


def _parallel(plane: Plane, points: Array) -> Plane | None:
    into = plane.camera_pose()[:3, :3]
    found = find_table(points @ into.T, [], camera_frame=False, steepest=_LEVEL / 2)
    return found and Plane(found.up @ into, found.point @ into).facing(np.zeros(3))


def _fitted(plane: Plane, points: Array, grid: Array) -> Ground | None:
    """A plane, and the gentle bend that a depth camera gives it."""
    axes = np.linalg.svd(plane.up[None])[2][::-1].copy()
    axes[2] = plane.up
    local = (grid - plane.point) @ axes.T
    on = (np.abs(local[..., 2]) < THICKNESS * (1 + grid[..., 2] ** 2) / 2) & (grid[..., 2] > 0)
    squares, on = on[1:, 1:] & on[1:, :-1] & on[:-1, 1:] & on[:-1, :-1], np.zeros_like(on)
    for rows, columns in itertools.product((np.s_[1:], np.s_[:-1]), repeat=2):
        on[rows, columns] |= squares
    labels, _ = ndimage.label(on)  # a wall crosses the plane too, and a far table may lie in it
    sizes = np.bincount(labels[on], minlength=1)
    if sizes.max() < _FEWEST:
        return None
    on &= (sizes > sizes.max() / 10)[labels]
    (x, y, z), seen = local[on].T, grid[on]
    terms, inliers = np.array([np.ones_like(x), x, y, x * x, x * y, y * y]), np.ones(len(x), bool)
    for _ in range(3):  # the band narrows to the noise, which sheds thin things
        weighted = terms * inliers
        bend = np.linalg.solve(weighted @ terms.T + np.diag([1e-6] * 3 + [0.05] * 3), weighted @ z)
        errors = np.abs(z - bend @ terms)
        spread = 1.48 * float(np.median(errors[::3]))
        inliers = errors <= 3 * spread + 0.0005
    ways = _WAYS @ axes[:2]
    edges = np.column_stack([ways, (seen @ ways.T).max(axis=0)])
    frame = np.column_stack([axes, -axes @ plane.point])
    up = axes[2] - bend[1] * axes[0] - bend[2] * axes[1]
    centre = seen[inliers].mean(axis=0)
    slant = max(abs(float(centre @ axes[2])) / centre[2], 0.25)  # depth errs along the ray
    plane = Plane(up / np.linalg.norm(up), centre)
    heights = _heights(points, frame, bend, edges, 3.3 * spread, centre[2])
    return Ground(plane, points, heights[0], heights[1], centre[2], spread / slant, edges)


@compiled(fastmath=True, unchecked=True)
def _unprojected(depth: Array, lens: Array) -> Array:
    points = np.empty((depth.shape[0], depth.shape[1], 3), np.float32)
    for row in range(depth.shape[0]):
        for column in range(depth.shape[1]):
            points[row, column, 0] = (column - lens[2]) / lens[0] * depth[row, column]
            points[row, column, 1] = (row - lens[3]) / lens[1] * depth[row, column]
            points[row, column, 2] = depth[row, column]
    return points


@compiled(fastmath=True, unchecked=True)
def _heights(points: Array, frame: Array, bend: Array, edges: Array, lowest: float, distance: float) -> Array:
    """And the rises. The `lowest` height that is no noise grows with the square of the depth, past a `distance`."""
    heights = np.empty((2, points.shape[0], points.shape[1]), np.float32)
    for row in range(points.shape[0]):
        for column in range(points.shape[1]):
            a, b, c = points[row, column, 0], points[row, column, 1], points[row, column, 2]
            x = frame[0, 0] * a + frame[0, 1] * b + frame[0, 2] * c + frame[0, 3]
            y = frame[1, 0] * a + frame[1, 1] * b + frame[1, 2] * c + frame[1, 3]
            z = frame[2, 0] * a + frame[2, 1] * b + frame[2, 2] * c + frame[2, 3]
            z -= bend[0] + x * (bend[1] + bend[3] * x + bend[4] * y) + y * (bend[2] + bend[5] * y)
            z = z if c > 0 and z < _HIGHEST else -1.0
            heights[0, row, column] = z
            heights[1, row, column] = z / max(lowest * max(c * (1 / distance), 1.0) ** 2, _LOWEST)
        for column in range(points.shape[1]):
            if heights[1, row, column] > 1:
                a, b, c = points[row, column, 0], points[row, column, 1], points[row, column, 2]
                for side in range(len(edges)):
                    if edges[side, 0] * a + edges[side, 1] * b + edges[side, 2] * c > edges[side, 3] + _BEYOND:
                        heights[0, row, column] = heights[1, row, column] = -1
    return heights
