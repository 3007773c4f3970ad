"""Joining patches into pieces, each of one thing: a small network weighs every seam, and the surest go first."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import safetensors.numpy

from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array
from bt_exec.vision.segmentation.cues import cues_of
from bt_exec.vision.segmentation.seams import AREA, MEETING, OUTLINE, PIXELS, SEAM, SIDES, TOP, Seams, slot

WEIGHTS = Path(__file__).parent / "seams.safetensors"
_ROUNDS = (4.0, 4.0, 3.5, 3.0, 2.5, 2.0, 1.5, 1.0, 0.5, 0.0, 0.0, 0.0, 0.0)  # the least log odds that join in each

_SCRAP = (0.0022, 1 / 6, -3.0)  # its square metres, its share of its neighbour's, and the least log odds that join it
_FOREIGN = -2.5
_KNOWN = (2.5, -1.5)  # added to those, for two regions that are claimed for one thing, and for two

Judge = Callable[[Array, Array, Array], Array]  # from seams' cues, their ends and each patch's region, to log odds


@dataclass(frozen=True, eq=False)
class Claims:
    """What is known of the patches already."""

    owners: Array  # (P,): the number of the thing that each is likely part of, or -1
    apart: Array  # (things, things), bool: which are never one. Of two that may be, the lesser number lives on

    def cut(self, groups: Array, firm: int) -> Claims:
        """With each patch's group, or -1, for its owner. Groups stay apart, and from the first `firm` things."""
        known, count = len(self.apart), int(groups.max(initial=-1)) + 1
        order = np.concatenate([np.arange(firm), np.arange(firm, known) + count, [-1]]).astype(int)
        apart = np.zeros((known + count,) * 2, bool)
        apart[np.ix_(order[:-1], order[:-1])] = self.apart
        apart[: firm + count, : firm + count] = True
        return Claims(np.where(groups >= 0, firm + groups, order[self.owners]), apart)


@dataclass(frozen=True, eq=False)
class Pieces:
    numbers: Array  # (P,): each patch's piece, from 0; -1 for those that were left out
    foreign: Array  # (N, 2): pieces that meet, and are surely of different things

    def __len__(self) -> int:
        return int(self.numbers.max(initial=-1)) + 1


def network(weights: Mapping[str, Array]) -> Judge:
    """A perceptron, with the tensors of a `torch.nn.Sequential` of linear layers and ReLUs."""
    names = sorted({int(key.partition(".")[0]) for key in weights})
    layers = [(np.ascontiguousarray(weights[f"{name}.weight"].T), weights[f"{name}.bias"]) for name in names]

    def judge(cues: Array, ends: Array, regions: Array) -> Array:
        for matrix, bias in layers[:-1]:
            cues = cues @ matrix
            cues += bias
            np.maximum(cues, 0, out=cues)
        return np.asarray((cues @ layers[-1][0] + layers[-1][1])[:, 0], float)

    return judge


@cache
def shipped() -> Judge:
    """The network that comes with bt-exec."""
    return network(safetensors.numpy.load_file(WEIGHTS))


def merge(found: Seams, judge: Judge, claims: Claims | None = None, scraps: bool = False) -> Pieces:
    """In rounds. With `scraps`, what is small then goes with a much larger neighbour, unless it is surely apart."""
    regions, ends, seams, kept = found.regions.copy(), found.ends, found.sums, found.regions[:, PIXELS] > 0
    claims = claims or Claims(np.full(len(regions), -1), np.zeros((0, 0), bool))
    pieces, owners, apart = np.arange(len(regions)), claims.owners.astype(np.int64), claims.apart

    def weigh() -> Array:
        return _swayed(judge(cues_of(regions, ends, seams, found.view), ends, pieces), ends, owners, apart)

    odds = weigh()
    for least in (*_ROUNDS, *[_SCRAP[2]] * (2 * scraps)):
        joining = odds > least
        if least < 0:
            small, large = np.sort(regions[ends, AREA], axis=1).T
            joining &= (small < np.minimum(_SCRAP[0], _SCRAP[1] * large)) & (seams[:, MEETING] > 0)
        if joining.any():
            order = np.flatnonzero(joining)[np.argsort(-odds[joining])]
            homes = _joined(order, ends, regions, owners, apart)
            (ends, seams), pieces = _contracted(homes, ends, seams, regions), homes[pieces]
            odds = weigh()
    numbers = np.full(len(pieces), -1)
    numbers[kept] = np.unique(pieces[kept], return_inverse=True)[1]
    homes = np.full(len(pieces), -1)
    homes[pieces] = numbers
    return Pieces(numbers, homes[ends[(odds < _FOREIGN) & (seams[:, MEETING] > 3)]])


@compiled(unchecked=True)
def _swayed(odds: Array, ends: Array, owners: Array, apart: Array) -> Array:
    for seam in range(len(ends)):
        one, other = owners[ends[seam, 0]], owners[ends[seam, 1]]
        if min(one, other) >= 0:
            odds[seam] += _KNOWN[0] if one == other else -100 if apart[one, other] else _KNOWN[1]
    return odds


@compiled(unchecked=True)
def _joined(order: Array, ends: Array, regions: Array, owners: Array, apart: Array) -> Array:
    """Where each region goes. One that has just grown may take another that is smaller, but is not itself taken."""
    homes, grown = np.arange(len(regions)), np.zeros(len(regions), np.bool_)
    for seam in order:
        large, small = ends[seam, 0], ends[seam, 1]
        if regions[large, PIXELS] < regions[small, PIXELS]:
            large, small = small, large
        one, other = owners[large], owners[small]
        if homes[large] != large or homes[small] != small or grown[small]:
            continue
        if min(one, other) >= 0 and one != other and apart[one, other]:
            continue
        homes[small], grown[large] = large, True
        owners[large] = min(one, other) if min(one, other) >= 0 else max(one, other)
    for small in range(len(regions)):
        if homes[small] != small:
            into, row = regions[homes[small]], regions[small]
            for column in range(len(row)):
                into[column] = into[column] + row[column] if column < TOP else max(into[column], row[column])
            row[PIXELS] = 0
    return homes


@compiled(unchecked=True)
def _contracted(homes: Array, ends: Array, seams: Array, regions: Array) -> tuple[Array, Array]:
    heads, new_ends, new = np.full(len(homes) + 1, -1), np.empty((len(ends), 3), np.int64), np.empty_like(seams)
    heads[-1] = 0
    for seam in range(len(ends)):
        one, other = homes[ends[seam, 0]], homes[ends[seam, 1]]
        if one == other:
            regions[one, OUTLINE] = max(regions[one, OUTLINE] - 2 * seams[seam, MEETING], 4)
            continue
        row = slot(heads, new_ends, new, min(one, other), max(one, other))
        for column in range(SEAM):
            turned = SIDES + (column - SIDES + 4) % 8 if column >= SIDES and one > other else column
            new[row, turned] += seams[seam, column]
    return new_ends[: heads[-1], :2].copy(), new[: heads[-1]]
