"""All that stands above the table in a frame, as points: whose each is, and what must be hidden behind them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array
from bt_exec.vision.clouds import Cloud
from bt_exec.vision.points import bounds_of

NOBODY = -1
_LOWEST = (0.009, 0.003)  # metres above the table, for a point of no object and for an object's
_FARTHEST = 1.6  # metres from the base's axis
_FEWEST = 6  # pixels of an object that can be seen
_JUMP = 0.025  # metres of depth between neighbours, which make an edge
_EDGE = 3  # pixels across an outline, along which depth and masks are unsure
_STEP = 0.01  # metres between the points of a hidden column


@dataclass(frozen=True, eq=False)
class Relief:
    """Metres, base frame."""

    cloud: Cloud
    table: float
    pixels: Array  # (N, 2): the row and column of each point
    points: Array  # (N, 3), float32
    owners: Array  # (N,): the index of each one's object among the ids, or NOBODY

    @classmethod
    def of(cls, cloud: Cloud, table: float) -> Relief:
        """A scrap of a mask that has leaked on to something else is given to nobody."""
        points, owners, width = cloud.points.reshape(-1, 3), cloud.owners.ravel(), cloud.owners.shape[1]
        x, y, z = points.T
        high = (z > table + _LOWEST[1]).reshape(-1, width) & (cloud.owners >= NOBODY)
        high[[0, -1]] = high[:, [0, -1]] = False
        found = np.flatnonzero(high)
        found = found[x[found] ** 2 + y[found] ** 2 < _FARTHEST**2]
        theirs, named = owners[found].astype(np.int64), owners[found] >= 0
        theirs[named] = _without_leaks(points, owners, width, found[named])
        kept = (theirs >= 0) | (z[found] > table + _LOWEST[0])
        return cls(
            cloud, table, np.column_stack(np.divmod(found[kept], width)), points.take(found[kept], 0), theirs[kept]
        )

    @property
    def eye(self) -> Array:
        """(3,): where the camera is."""
        return self.cloud.observation.camera.pose[:3, 3]

    @cached_property
    def objects(self) -> dict[str, Array]:
        """The (N, 3) points of each object that can be seen."""
        found = {
            name: self.points.compress(self.owners == index, 0) for index, name in enumerate(self.cloud.observation.ids)
        }
        return {name: points for name, points in found.items() if len(points) >= _FEWEST}

    @cached_property
    def bounds(self) -> dict[str, tuple[Array, Array]]:
        """The least and the greatest corner of each of those."""
        return {name: bounds_of(points) for name, points in self.objects.items()}

    def index(self, name: str) -> int:
        """The number that stands for an object among the `owners`."""
        return list(self.cloud.observation.ids).index(name)

    def screens(self) -> dict[tuple[str, str], float]:
        """For each object that hides part of another close behind it: its share of that one's outline."""
        names, owners = list(self.cloud.observation.ids), np.pad(self.cloud.owners, _EDGE, constant_values=NOBODY)
        depth, (rows, columns) = np.pad(self.cloud.observation.depth, _EDGE), self.pixels[self.owners >= 0].T + _EDGE
        outlines, fronts = np.zeros(len(names)), np.zeros((len(names), len(names)))
        for down, right in ((_EDGE, 0), (-_EDGE, 0), (0, _EDGE), (0, -_EDGE)):
            own, other = owners[rows, columns], owners[rows + down, columns + right]
            gaps = depth[rows, columns] - depth[rows + down, columns + right]
            hidden = (other != own) & (other >= 0) & (gaps > 0.008) & (gaps < 0.15)
            np.add.at(outlines, own[other != own], 1)
            np.add.at(fronts, (other[hidden], own[hidden]), 1)
        return {(names[y], names[x]): float(fronts[y, x] / outlines[x]) for y, x in np.argwhere(fronts)}

    @cached_property
    def hidden(self) -> tuple[Array, Array]:
        """Points and their owners, straight down from each outline for as far as the camera cannot see there.

        They stand for the far sides of things, and for the walls of a bin that its rim hides.
        """
        camera, depth = self.cloud.observation.camera, np.ascontiguousarray(self.cloud.observation.depth, np.float32)
        lens, view = np.array([camera.fx, camera.fy, camera.cx, camera.cy]), np.linalg.inv(camera.pose)
        points, sources = _columns(depth, self.pixels, self.points, lens, view, self.table)
        return points, self.owners[sources]


def _without_leaks(points: Array, owners: Array, width: int, pixels: Array) -> Array:
    """The owners of objects' pixels. Those fall into unbroken patches, and a leak is one too thin to have an inside."""
    patches, sizes = np.zeros(len(owners), np.int32), np.zeros((2, len(pixels) + 1), np.int64)
    patches[pixels] = -1
    _flood(points, owners, width, pixels, patches, np.empty_like(pixels), sizes)
    (size, inside), theirs = sizes[:, patches[pixels]], owners[pixels]
    np.maximum.at(largest := np.zeros(theirs.max(initial=0) + 1, np.int64), theirs, size)
    return np.where((8 * inside < size) & (size < largest[theirs]), NOBODY, theirs)


@compiled(bare=True)
def _flood(points: Array, owners: Array, width: int, pixels: Array, patches: Array, queue: Array, sizes: Array) -> None:
    """Number the `patches` that are -1. `sizes` gets each one's pixels, and how many of those are inside it."""
    for first in range(len(pixels)):
        if patches[pixels[first]] >= 0:
            continue
        queue[0], patches[pixels[first]], done, queued = pixels[first], first + 1, 0, 1
        while done < queued:
            here, joined, done = queue[done], 0, done + 1
            for there in (here - width, here + width, here - 1, here + 1):
                x, y, z = (
                    points[there, 0] - points[here, 0],
                    points[there, 1] - points[here, 1],
                    points[there, 2] - points[here, 2],
                )
                if owners[there] == owners[here] and patches[there] and x * x + y * y + z * z < _JUMP**2:
                    joined += 1
                    if patches[there] < 0:
                        queue[queued], patches[there], queued = there, first + 1, queued + 1
            sizes[1, first + 1] += joined == 4
        sizes[0, first + 1] = queued


@compiled(fastmath=True, unchecked=True)
def _columns(depth: Array, pixels: Array, points: Array, lens: Array, view: Array, table: float) -> tuple[Array, Array]:
    found, sources, count = np.empty((depth.size, 3), np.float32), np.empty(depth.size, np.int64), 0
    height, width = depth.shape
    for i in range(len(pixels)):
        row, column, x, y, z, beyond = pixels[i, 0], pixels[i, 1], points[i, 0], points[i, 1], points[i, 2], 0.0
        for step in (1, 2):  # the very edge is often missing
            up, left, right = max(row - step, 0), max(column - step, 0), min(column + step, width - 1)
            beyond = max(beyond, depth[up, column], depth[row, left], depth[row, right])
            if min(depth[up, column], depth[row, left], depth[row, right]) > 0:
                break
        if beyond < depth[row, column] + _JUMP:
            continue
        while (z := z - _STEP) > table + _LOWEST[0] and count < len(found):
            across = view[0, 0] * x + view[0, 1] * y + view[0, 2] * z + view[0, 3]
            down = view[1, 0] * x + view[1, 1] * y + view[1, 2] * z + view[1, 3]
            ahead = max(view[2, 0] * x + view[2, 1] * y + view[2, 2] * z + view[2, 3], 1e-6)
            u, v = round(lens[0] * across / ahead + lens[2]), round(lens[1] * down / ahead + lens[3])
            if not (0 < u < width - 1 and 0 <= v < height):
                break
            nearest = min(depth[v, u - 1], depth[v, u], depth[v, u + 1])
            if nearest > ahead + _STEP:
                break
            if nearest < ahead - _STEP:
                found[count, 0], found[count, 1], found[count, 2], sources[count], count = x, y, z, i, count + 1
    return found[:count], sources[:count]
