"""Where in a region a load would fit, turned which way, and how low it would rest. The arm is no concern here."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from bt_exec.domains.tidy.layout import Layout
from bt_exec.domains.tidy.load import Load
from bt_exec.domains.tidy.regions import Region
from bt_exec.robot.compiled import compiled
from bt_exec.robot.kinematics import Pose, about_z
from bt_exec.robot.observation import Array
from bt_exec.robot.thinking import spend
from bt_exec.vision.points import distinct
from bt_exec.vision.relief import NOBODY
from bt_exec.vision.tracking import line_of_sight

_CELL = 0.008  # metres, as are the rest
_BORDER = 0.2  # about a region, over which a load may reach
_INSIDE = 0.02  # from a region's sides and top, for the load's middle
_BUMP = 0.012  # above the floor, from which something stands on it
_WALL = 0.009  # from a wall, at the least
_YAWS = 24


@dataclass(frozen=True, eq=False)
class Wanted:
    """What makes a spot good."""

    region: Region
    room: float = 0.03  # metres from everything else; more is of no use
    near: Array | None = None  # (2,); with none, loads are packed from the far side, where they hide nothing
    pull: float = 1.0  # how much that counts, for each metre
    shunned: Sequence[Region] = ()
    tried: Sequence[Pose] = ()  # poses of the hand that it failed to get to


class Floor:
    """A region from above, cell by cell."""

    def __init__(self, layout: Layout, wanted: Wanted, besides: str) -> None:
        spend(3.0)
        region, (points, owners) = wanted.region, layout.points([besides])
        self._wanted, self._eye, self.level = wanted, layout.relief.eye, _level(layout, region)
        self._origin = region.low[:2] - _BORDER
        shape = tuple(np.ceil((region.high[:2] + _BORDER - self._origin) / _CELL).astype(int))
        self._centres = self._origin + (np.moveaxis(np.indices(shape), 0, -1) + 0.5) * _CELL
        over = (
            region.covers(points, _INSIDE) & (np.abs(points[:, 2] - region.high[2] - 0.15) < 0.18) & (owners == NOBODY)
        )
        self.roofed = len(distinct(points[over, :2] // 0.03)) * 0.03**2 > np.prod((region.high - region.low)[:2]) / 3
        below = (points[:, 2] < region.high[2] - (0.06 if self.roofed else 0.02)) | (owners != NOBODY)
        kept = region.covers(points, 0.001 - _BORDER) & below & (points[:, 2] > self.level + 0.004)
        points, owners = points[kept], owners[kept]
        cells = ((points[:, :2] - self._origin) / _CELL).astype(int)
        self._heights, walls = np.zeros(shape), np.zeros(shape, bool)
        np.maximum.at(self._heights, tuple(cells[owners != NOBODY].T), points[owners != NOBODY, 2] - self.level)
        walls[tuple(cells[(owners == NOBODY) & (points[:, 2] > self.level + _BUMP)].T)] = True
        walls &= ~ndimage.binary_dilation(self._heights > 0, iterations=2) | ~region.covers(self._centres, _INSIDE)
        for other in wanted.shunned:
            walls |= other.covers(self._centres, -0.03)
        spend(1.0 + 3e-4 * walls.size)
        self._to_wall, self._to_any = (_distances(each) for each in (walls, walls | (self._heights > 0)))
        self._heights, self._seen = ndimage.maximum_filter(self._heights, 3), np.zeros(shape)
        for own in (
            own[region.covers(own, 0.001 - _BORDER)] for x, own in layout.relief.objects.items() if x != besides
        ):
            np.maximum.at(
                self._seen, tuple(((own[:, :2] - self._origin) / _CELL).astype(int).T), own[:, 2] - self.level
            )
        ground = np.column_stack([self._centres.reshape(-1, 2), np.full(walls.size, self.level + 0.015)])
        unseen = ~(line_of_sight(layout.relief.cloud.observation, ground)[0].reshape(shape) > -0.02)
        self._costs = 0.4 * unseen + 3.0 * ~region.covers(self._centres)
        if any(x not in (*layout.stamps, *layout.left, besides) for x in layout.relief.cloud.observation.ids):
            self._costs += 4.0 * ndimage.binary_dilation(
                unseen & region.covers(self._centres), iterations=4
            )  # it may be there

    def seats(self, load: Load) -> tuple[Array, Array, Array]:
        """(M, 5) x, y, z, yaw and tilt of the hand with the load at rest; how good each is; how far it may fall."""
        wanted, region, found = self._wanted, self._wanted.region, []
        inside = min(_INSIDE, float((region.high - region.low)[:2].min()) / 2 - _CELL)
        cells = np.argwhere(region.covers(self._centres, inside))
        cells = cells[(cells % (1 + len(cells) // 2500) == 0).all(axis=1)]
        middles, (normals, offsets) = self._centres[tuple(cells.T)], load.sides
        spend(1.5)
        span = min(int(np.linalg.norm(load.outline - load.middle, axis=1).max() / _CELL) + 1, int(_BORDER / _CELL) - 2)
        square, belly = np.argwhere(np.ones((2 * span + 1,) * 2)) - span, _belly(load, span)
        firm = ndimage.minimum_filter(self._seen, footprint=[[0, 1, 0], [1, 0, 1], [0, 1, 0]])
        maps = np.dstack([self._heights, self._seen, firm, self._to_wall, self._to_any, self._costs])
        if wanted.near is None:
            liked = wanted.pull * np.linalg.norm(middles - self._eye[:2], axis=1)
        else:
            liked = -wanted.pull * np.linalg.norm(middles - wanted.near, axis=1)
        for yaw in np.arange(_YAWS) * 2 * np.pi / _YAWS - load.yaw:
            turn = about_z(yaw)[:2, :2]
            under = square[((square * _CELL @ turn + load.middle) @ normals <= offsets + _CELL / 2).all(axis=1)]
            above = belly[tuple((np.rint(under @ turn).astype(int) + span).clip(0, 2 * span).T)]
            spend(0.3 + 3e-6 * len(cells) * len(under))
            rest, touch, sure, wall, room, cost = _cover(cells, under, above, maps).T
            snug = np.minimum(room, wanted.room) * 0.8 / wanted.room - np.maximum(room - wanted.room, 0) * 4
            fall = rest - touch
            merit = (
                liked
                + snug
                + 25 * np.minimum(wall, 0.03)
                - cost
                - 15 * rest
                - 15 * (fall + rest - sure)
                - 0.5 * (rest > 0)
            )
            headroom = region.high[2] - self.level - rest - (load.top - load.bottom) / 2
            fits = (wall >= _WALL) & (headroom > np.where(rest > 0, _INSIDE / 2, -0.003))
            rows = np.column_stack([middles - turn @ load.middle, self.level + rest - load.bottom, merit, fall])[fits]
            found.append(np.insert(rows, [3, 3], (yaw, load.taken.tilt), axis=1))
        rows = np.vstack(found)
        for pose in wanted.tried:
            apart = np.linalg.norm(rows[:, :3] - pose.position, axis=1) / 0.08 + 1 - np.cos(rows[:, 3] - pose.yaw)
            rows[:, 5] -= 3 * np.exp(-(apart**2))
        return rows[:, :5], rows[:, 5], rows[:, 6]


def _belly(load: Load, span: int) -> Array:
    """Metres from a load's bottom up to its unseen underside, in cells about its middle, if that mirrors its top."""
    tops, cells = np.full((2 * span + 1,) * 2, -1.0), np.rint((load.points[:, :2] - load.middle) / _CELL).astype(int)
    np.maximum.at(tops, tuple((cells + span).clip(0, 2 * span).T), load.points[:, 2])
    inner = ndimage.minimum_filter(tops, 3)  # its very edge may miss what it seems to be over
    tops = inner if (inner > -1).sum() > (tops > -1).sum() / 4 else tops
    return np.asarray(tops.max() - tops)


def _level(layout: Layout, region: Region) -> float:
    """The z of the widest level surface in a region, or of its bottom if none is seen."""
    cloud = layout.relief.cloud
    points = cloud.points.reshape(-1, 3)
    between = (points[:, 2] > region.low[2] - 0.04) & (points[:, 2] < region.high[2] - 0.03)
    points = points.compress((cloud.owners.ravel() == NOBODY) & region.covers(points, 0.012) & between, 0)
    cells = np.rint(points / (0.015, 0.015, 0.01))
    bands, areas = np.unique(cells[distinct(cells), 2], return_counts=True)
    if not len(areas) or areas.max() < max(15, 2 * np.median(areas) * (len(areas) > 4)):
        return max(float(region.low[2]), layout.relief.table)
    return float(np.median(points[np.abs(points[:, 2] - bands[areas.argmax()] * 0.01) < 0.01, 2]))


def _distances(taken: Array) -> Array:
    return np.asarray(ndimage.distance_transform_edt(~taken) * _CELL if taken.any() else np.ones(taken.shape))


@compiled(fastmath=True, unchecked=True)
def _cover(cells: Array, under: Array, above: Array, maps: Array) -> Array:
    """With the load's middle on each cell: how high it may, should and must touch; two clearances; the mean cost."""
    found = np.empty((len(cells), 6))
    for n in range(len(cells)):
        rest, touch, sure, wall, room, cost = 0.0, 0.0, 0.0, 1.0, 0.1, 0.0
        for k in range(len(under)):
            i, j = np.uint32(cells[n, 0] + under[k, 0]), np.uint32(cells[n, 1] + under[k, 1])
            cell = maps[i, j]
            rest, touch, sure = max(rest, cell[0]), max(touch, cell[1] - above[k]), max(sure, cell[2] - above[k])
            wall, room, cost = min(wall, cell[3]), min(room, cell[4]), cost + cell[5]
        found[n] = rest, touch, sure, wall, room, cost / len(under)
    return found
