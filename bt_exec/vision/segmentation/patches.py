"""Cutting all that stands on the table into small patches, each of one colour and one smooth surface."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array
from bt_exec.vision.segmentation.colours import tint
from bt_exec.vision.segmentation.ground import Ground
from bt_exec.vision.segmentation.picture import Picture

POINT, NORMAL, TINT = 0, 3, 6  # where each starts among a pixel's nine numbers
_SIZES = (3, 6, 120)  # pixels: of the least patch that is kept, of one that may stay on its own, and of the largest
_ALIKE = (0.045, 0.3)  # the differences in tint and in normal at which two patches stay apart
_RANKS = 64


@dataclass(frozen=True, eq=False)
class Patches:
    """Metres, camera frame."""

    picture: Picture
    ground: Ground
    labels: Array  # (H, W), int32: each pixel's patch, or -1
    traits: Array  # (H, W, 9), float32: the point, normal and tint of each pixel that has a patch
    sizes: Array  # (P,), pixels
    means: Array  # (P, 9)

    @classmethod
    def of(cls, picture: Picture, ground: Ground, wanted: Array, marks: Array | None = None) -> Patches:
        """Of the (H, W) pixels that are `wanted`. Those with different `marks` stay apart, however alike."""
        marks = np.zeros(wanted.shape, np.int32) if marks is None else marks
        jump = jump_of(picture, ground)
        reach = 1 if ground.noise < 0.15 * ground.distance / picture.camera.fx else 2
        traits, pixels = _traits(ground.points, picture.colour, wanted, picture.lens, jump, reach)
        return cls(picture, ground, *_grown(traits, pixels, marks, jump))

    @cached_property
    def centres(self) -> Array:
        """(P, 3)."""
        return self.means[:, POINT : POINT + 3].copy()

    @cached_property
    def tints(self) -> Array:
        """(P, 3)."""
        return self.means[:, TINT : TINT + 3].copy()

    @cached_property
    def areas(self) -> Array:
        """(P,), square metres, as the camera sees them."""
        return np.asarray(self.sizes * (self.centres[:, 2] / self.picture.camera.fx) ** 2)

    @cached_property
    def pixels(self) -> tuple[Array, Array]:
        """The flat index of each pixel that has a patch, and which patch that is."""
        found = np.flatnonzero(self.labels >= 0)
        return found, self.labels.ravel()[found]

    def shares(self, chosen: Array) -> Array:
        """(P,): how much of each patch is among the chosen ones of `pixels`."""
        return np.asarray(np.bincount(self.pixels[1][chosen], minlength=len(self.sizes)) / self.sizes)

    def grouped(self, groups: Array) -> list[Array]:
        """The pixels' (N, 9) traits, for each group from 0 up. `groups` gives each patch's, or -1."""
        found, patches = self.pixels
        order = np.argsort(groups.astype(np.int16)[patches], kind="stable")
        ends = np.bincount(groups + 1, self.sizes, 1).cumsum().astype(int)
        traits = self.traits.reshape(-1, 9).take(found[order], axis=0)
        return [traits[start:end] for start, end in itertools.pairwise(ends)]

    def painted(self, values: Array, shut: Array | None = None) -> Array:
        """(H, W), int32: each patch's whole number, spread over the rims and feet that have no patch; else 0."""
        loose = (self.labels < 0) & self.ground.standing(0.3) & (True if shut is None else ~shut)
        image = np.append(values, 0).astype(np.int32).take(self.labels)
        return _spread(image, self.labels, loose, self.picture.depth, jump_of(self.picture, self.ground))


def jump_of(picture: Picture, ground: Ground) -> tuple[float, float]:
    """Neighbours are on different surfaces if their depths differ by the first times the depth, plus the second."""
    return 3.2 / picture.camera.fx, 3 * ground.noise


@compiled(fastmath=True, unchecked=True)
def _traits(
    points: Array, colour: Array, wanted: Array, lens: Array, jump: tuple[float, float], reach: int
) -> tuple[Array, Array]:
    """Also the (N, 2) pixels that have them. Those that hang between a near surface and a far one do not."""
    height, width = wanted.shape
    traits, pixels, count = np.empty((height, width, 9), np.float32), np.empty((wanted.size, 2), np.int32), 0
    for row in range(1, height - 1):
        for column in range(1, width - 1):
            if not wanted[row, column]:
                continue
            z = points[row, column, 2]
            most, hanging = jump[0] * z + jump[1], False
            for down in range(2):
                one, other = points[row - down, column - 1 + down, 2], points[row + down, column + 1 - down, 2]
                hanging |= 0 < min(one, other) < z - 1.3 * most and max(one, other) > z + 1.3 * most
            if hanging:
                continue
            n = u = v = w = uu = uv = vv = uw = vw = 0.0  # sums, to fit a plane to the inverse of the depth
            for i in range(max(-reach, -row), min(reach + 1, height - row)):
                for j in range(max(-reach, -column), min(reach + 1, width - column)):
                    rise = z - points[row + i, column + j, 2]
                    if wanted[row + i, column + j] and abs(rise) < most * (0.4 + 0.6 * max(abs(i), abs(j))):
                        n, u, v, w = n + 1, u + j, v + i, w + rise
                        uu, uv, vv, uw, vw = uu + j * j, uv + i * j, vv + i * i, uw + j * rise, vw + i * rise
            uu, uv, vv = uu - u * u / n + 0.1, uv - u * v / n, vv - v * v / n + 0.1
            uw, vw, scale = uw - u * w / n, vw - v * w / n, 1 / (z * (uu * vv - uv * uv))
            a, b = (uw * vv - vw * uv) * scale, (vw * uu - uw * uv) * scale
            a, b, c = a * lens[0], b * lens[1], 1 - a * (column - lens[2]) - b * (row - lens[3])
            length, own = -np.sqrt(a * a + b * b + c * c), traits[row, column]
            own[0], own[1], own[2] = points[row, column, 0], points[row, column, 1], z
            own[3], own[4], own[5] = a / length, b / length, c / length
            own[6], own[7], own[8] = tint(colour[row, column, 0], colour[row, column, 1], colour[row, column, 2])
            pixels[count, 0], pixels[count, 1], count = row, column, count + 1
    return traits, pixels[:count]


@compiled(fastmath=True, unchecked=True, inline=True)
def _unlikeness(sums: Array, one: int, other: int) -> float:
    """Of two rows of traits that are summed, with their counts last. It is 1 where they should stay apart."""
    tints = normals = step = np.float32(0)
    a, b = np.float32(1) / sums[one, 9], np.float32(1) / sums[other, 9]
    for axis in range(3):
        tints += (sums[one, TINT + axis] * a - sums[other, TINT + axis] * b) ** 2
        normals += (sums[one, NORMAL + axis] * a - sums[other, NORMAL + axis] * b) ** 2
        way = sums[one, NORMAL + axis] * a + sums[other, NORMAL + axis] * b
        step += way * (sums[one, POINT + axis] * a - sums[other, POINT + axis] * b)
    return float(np.sqrt(tints / _ALIKE[0] ** 2 + normals / _ALIKE[1] ** 2 + (step / 2 / 0.005) ** 2))


@compiled(fastmath=True, unchecked=True)
def _grown(traits: Array, pixels: Array, marks: Array, jump: tuple[float, float]) -> tuple[Array, Array, Array, Array]:
    """Neighbours are joined, the most alike first, for as long as their patches are alike too."""
    labels, count = np.full(traits.shape[:2], -1, np.int32), len(pixels)
    sums, parents = np.ones((count, 10), np.float32), np.arange(count)
    heads, links = np.full(_RANKS, -1), np.empty((2 * count, 2), np.int32)  # for each rank, a list of pairs
    for pixel in range(count - 1, -1, -1):
        row, column = pixels[pixel, 0], pixels[pixel, 1]
        labels[row, column] = pixel
        for trait in range(9):
            sums[pixel, trait] = traits[row, column, trait]
        for down in range(2):
            other = labels[row + down, column + 1 - down]
            if other >= 0 and abs(sums[pixel, 2] - sums[other, 2]) < jump[0] * sums[pixel, 2] + jump[1]:
                # On a flat and even face, a grid decides, so that patches are compact.
                seam = (row + 1 if down else column + 1) % 8 == 0
                rank = min(int(_unlikeness(sums, pixel, other) * 12) + 3 * seam, _RANKS - 1)
                pair = 2 * pixel + down
                links[pair, 0], links[pair, 1], heads[rank] = other, heads[rank], pair
    pairs, left = np.empty((2 * count, 2), np.int32), 0
    for pair in heads:
        while pair >= 0:
            pairs[left, 0], pairs[left, 1], left, pair = pair // 2, links[pair, 0], left + 1, links[pair, 1]
    for sweep in range(2):  # the second gives what is too small to its best neighbour
        tried, left = left, 0
        for pair in range(tried):
            one, other = pairs[pair, 0], pairs[pair, 1]
            while parents[one] != one or parents[other] != other:
                parents[one], parents[other] = parents[parents[one]], parents[parents[other]]
                one, other = parents[one], parents[other]
            if one == other:
                continue
            least = min(sums[one, 9], sums[other, 9])
            marked = marks[pixels[one, 0], pixels[one, 1]] != marks[pixels[other, 0], pixels[other, 1]]
            allowed = least < _SIZES[1] if sweep else not marked and sums[one, 9] + sums[other, 9] <= _SIZES[2]
            if allowed and _unlikeness(sums, one, other) < (4 + 12 / least if sweep else 0.8 + 1.2 / least):
                one, other = (one, other) if sums[one, 9] >= sums[other, 9] else (other, one)
                parents[other] = one
                for trait in range(10):
                    sums[one, trait] += sums[other, trait]
            elif least < _SIZES[1]:
                pairs[left, 0], pairs[left, 1], left = one, other, left + 1
    numbers, found, means, sizes = np.full(count, -1), 0, np.empty((count, 9)), np.empty(count)
    for pixel in range(count):
        root = pixel
        while parents[root] != root:
            root = parents[root]
        if numbers[root] < 0 and sums[root, 9] >= _SIZES[0]:
            for trait in range(9):
                means[found, trait] = sums[root, trait] / sums[root, 9]
            numbers[root], sizes[found], found = found, sums[root, 9], found + 1
        labels[pixels[pixel, 0], pixels[pixel, 1]] = numbers[root]
    return labels, traits, sizes[:found], means[:found]


@compiled(unchecked=True)
def _spread(image: Array, labels: Array, loose: Array, depth: Array, jump: tuple[float, float]) -> Array:
    height, width = image.shape
    result = image.copy()
    for row in range(height):
        for column in range(width):
            if loose[row, column]:
                least = 1.2 * jump[0] * depth[row, column] + jump[1]
                for i in range(max(row - 1, 0), min(row + 2, height)):
                    for j in range(max(column - 1, 0), min(column + 2, width)):
                        if labels[i, j] >= 0 and abs(depth[i, j] - depth[row, column]) < least:
                            least, result[row, column] = abs(depth[i, j] - depth[row, column]), image[i, j]
    return result
