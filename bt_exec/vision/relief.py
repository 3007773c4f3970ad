"""All that stands above the table in a frame, as points: whose each is, and what must be hidden behind them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array
from bt_exec.vision.clouds import Cloud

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
        pixels, owners = _standing(cloud.points, cloud.owners, table, len(cloud.observation.ids))
        return cls(cloud, table, pixels, cloud.points[pixels[:, 0], pixels[:, 1]], owners)

    @property
    def eye(self) -> Array:
        """(3,): where the camera is."""
        return self.cloud.observation.camera.pose[:3, 3]

    @cached_property
    def objects(self) -> dict[str, Array]:
        """The (N, 3) points of each object that can be seen."""
        found = {name: self.points[self.owners == index] for index, name in enumerate(self.cloud.observation.ids)}
        return {name: points for name, points in found.items() if len(points) >= _FEWEST}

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


@compiled()
def _standing(points: Array, owners: Array, table: float, objects: int) -> tuple[Array, Array]:
    height, width = owners.shape
    pixels, patches, count = np.empty((owners.size, 2), np.int64), np.zeros(owners.shape, np.int32), 0
    for row in range(1, height - 1):
        for column in range(1, width - 1):
            owner, (x, y, z) = owners[row, column], points[row, column]
            if z - table > _LOWEST[int(owner >= 0)] and owner >= NOBODY and x * x + y * y < _FARTHEST**2:
                pixels[count, 0], pixels[count, 1], patches[row, column] = row, column, -int(owner >= 0)
                count += 1
    # An object's pixels fall into patches of unbroken surface. A leak is one too thin to have an inside.
    sizes, insides, largest, queue = [0], [0], np.zeros(objects, np.int64), np.empty((count + 1, 2), np.int64)
    for first in range(count):
        if patches[pixels[first, 0], pixels[first, 1]] < 0:
            owner, patch, done, queued, inside = owners[pixels[first, 0], pixels[first, 1]], len(sizes), 0, 1, 0
            queue[0], patches[pixels[first, 0], pixels[first, 1]] = pixels[first], patch
            while done < queued:
                (row, column), joined, done = queue[done], 0, done + 1
                for i, j in ((row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)):
                    gap = 0.0
                    for axis in range(3):
                        gap += (points[i, j, axis] - points[row, column, axis]) ** 2
                    if owners[i, j] == owner and patches[i, j] and gap < _JUMP**2:
                        joined += 1
                        if patches[i, j] < 0:
                            queue[queued, 0], queue[queued, 1], patches[i, j], queued = i, j, patch, queued + 1
                inside += joined == 4
            sizes.append(queued)
            insides.append(inside)
            largest[owner] = max(largest[owner], queued)
    found, kept = np.empty(count, np.int64), 0
    for row, column in pixels[:count]:
        owner, patch = owners[row, column], patches[row, column]
        if owner >= 0 and 8 * insides[patch] < sizes[patch] < largest[owner]:
            owner = NOBODY
        if owner >= 0 or points[row, column, 2] - table > _LOWEST[0]:
            pixels[kept, 0], pixels[kept, 1], found[kept], kept = row, column, owner, kept + 1
    return pixels[:kept], found[:kept]


@compiled(fastmath=True)
def _columns(depth: Array, pixels: Array, points: Array, lens: Array, view: Array, table: float) -> tuple[Array, Array]:
    found, sources, count = np.empty((depth.size, 3), np.float32), np.empty(depth.size, np.int64), 0
    height, width = depth.shape
    for i in range(len(pixels)):
        (row, column), (x, y, z), beyond = pixels[i], points[i], 0.0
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
