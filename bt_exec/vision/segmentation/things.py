"""A thing that is followed over frames: the points that were seen of it, and whether they are still there."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array
from bt_exec.vision.segmentation.arm import Sighting
from bt_exec.vision.segmentation.colours import resembles
from bt_exec.vision.segmentation.patches import TINT, Patches

HIDDEN, GONE = -1, -2  # in place of the patch that a point is found on
_SAME = 0.007  # metres of depth, besides the noise, within which a point is still there
_PINCHED = 0.04  # metres from the hand, within which a thing may move with it
_STIRRED = 0.15  # of its points, which if they are gone mean that it has moved


@dataclass(eq=False)
class Thing:
    """Metres, camera frame; seconds."""

    traits: Array  # (N, 9), as a patch's pixels: those in view, and those since hidden
    palette: Array
    area: float  # square metres, of its best view
    born: float
    arrived: bool  # whether it appeared where there had been nothing, rather than from behind something
    name: str | None = None
    seen: float = -math.inf
    moved: float = -math.inf
    frames: int = 0  # in which it was seen
    located: bool = True  # if not, its points are where it was last thought to be
    carried: bool = False
    became: Thing | None = None  # what it turned out to be, or to be part of
    found: Array = field(default_factory=lambda: np.empty(0, int))  # for each point in the newest frame
    gone: float = 0.0  # the share of its points, likewise
    drift: Array = field(default_factory=lambda: np.zeros(3))  # in the last frame
    _middle: Array | None = None

    @property
    def points(self) -> Array:
        return self.traits[:, :3]

    @property
    def itself(self) -> Thing:
        return self.became.itself if self.became else self

    def seek(self, patches: Patches, arm: Sighting | None, pinched: bool, time: float) -> None:
        """Look for its points where they were, where the hand would take them, and where they were going."""
        self.carried = bool(arm and arm.gripping and (self.carried or self.gap(arm.hand[:3, 3]) < _PINCHED))
        ways = [np.eye(4)]
        if arm and self.carried and arm.travel > 0.001:
            ways.insert(0 if pinched else 1, arm.motion)
        if self.drift.any():
            ways.append(np.column_stack([np.eye(4)[:, :3], (*self.drift, 1)]))
        tries = [self._sought(way, patches) for way in ways]
        best = int(np.argmax([found - gone for _, _, found, gone in tries]))
        traits, self.found, found, gone = tries[best]
        self.gone, shift = gone / len(traits), ways[best][:3, :3] @ self.points[0] + ways[best][:3, 3] - self.points[0]
        if gone > found and gone >= max(0.15 * len(traits), min(4, len(traits))):
            self.located, shift = False, shift * 0
            traits = self._sought(arm.motion, patches)[0] if arm and self.carried and pinched else self.traits
        if not self.located:
            self.found = np.full(len(traits), HIDDEN)
        elif shift.any() or self.gone > _STIRRED:
            self.moved = time
        if arm and self.located and len(ways) > 1 and not shift.any() and found > 2 * gone + 8:
            self.carried = False
        self.traits = traits

    def show(self, traits: Array, palette: Array, area: float, time: float) -> None:
        """Take in its pixels of the newest frame. What is hidden of it is kept, unless it has shifted."""
        stayed, middle = self.located and self.gone <= _STIRRED, traits[:, :3].mean(axis=0)
        self.drift = np.zeros(3) if stayed or self._middle is None else middle - self._middle
        hidden = self.traits[self.found == HIDDEN] if stayed and self.frames else traits[:0]
        self.traits, self._middle = np.concatenate([traits, hidden]), middle
        self.moved = self.moved if self.located else time
        self.located, self.seen, self.frames, self.area = True, time, self.frames + 1, max(self.area, area)
        if area > self.area / 2 and self.name is None:
            self.palette = palette
        elif area > self.area / 2 and self.frames % 4 == 0:  # the view that it was named in, and two later ones
            self.palette = np.vstack(
                [self.palette[: len(palette)], self.palette[len(palette) :][-len(palette) :], palette]
            )

    def hide(self) -> None:
        """None of it is in the newest frame."""
        self.drift, self._middle = np.zeros(3), None
        if self.located and (self.found != GONE).any():
            self.traits = self.traits[self.found != GONE]

    def gap(self, point: Array) -> float:
        """From its nearest point."""
        return float(gaps(np.asarray(point, np.float32).reshape(1, 3), self.traits)[0])

    def move(self, motion: Array) -> None:
        """By a (4, 4) transform."""
        self.traits = self.traits.copy()
        self.traits[:, :3] = self.points @ motion[:3, :3].T + motion[:3, 3]

    def _sought(self, motion: Array, patches: Patches) -> tuple[Array, Array, int, int]:
        picture, within = patches.picture, _SAME + 3 * patches.ground.noise
        return _sought(self.traits, motion, picture.lens, picture.depth, patches.labels, patches.traits, within)  # type: ignore[no-any-return]


@compiled(fastmath=True)
def gaps(ones: Array, others: Array) -> Array:
    """From each of some rows that start with a point, to the nearest of others."""
    found = np.empty(len(ones))
    for i in range(len(ones)):
        least = 1e6
        for j in range(len(others)):
            x, y, z = ones[i, 0] - others[j, 0], ones[i, 1] - others[j, 1], ones[i, 2] - others[j, 2]
            least = min(least, x * x + y * y + z * z)
        found[i] = np.sqrt(least)
    return found


@compiled(fastmath=True)
def _sought(
    known: Array, motion: Array, lens: Array, depth: Array, labels: Array, traits: Array, within: float
) -> tuple[Array, Array, int, int]:
    """The points after a motion, the patch that each is found on, and how many are found and gone."""
    moved, states, found, gone = known.copy(), np.empty(len(known), np.int64), 0, 0
    for point in range(len(known)):
        for axis in range(3):
            way, old = motion[axis], known[point]
            moved[point, axis] = way[0] * old[0] + way[1] * old[1] + way[2] * old[2] + way[3]
        z, state = max(moved[point, 2], 0.01), HIDDEN
        row, column = round(lens[1] * moved[point, 1] / z + lens[3]), round(lens[0] * moved[point, 0] / z + lens[2])
        if 0 < row < depth.shape[0] - 1 and 0 < column < depth.shape[1] - 1 and not depth[row, column] < z - within:
            state = GONE
            for neighbour in range(9):  # itself first, since an outline trembles
                i, j = row + (neighbour // 3 + 1) % 3 - 1, column + (neighbour + 1) % 3 - 1
                if labels[i, j] >= 0 and abs(depth[i, j] - z) < within:
                    if resembles(known[point, TINT:], traits[i, j, TINT:]) > 0.2:
                        state = labels[i, j] if neighbour == 0 else GONE - 1
                        break
                elif depth[i, j] < z - within:
                    state = GONE - 1
        states[point], found, gone = state, found + (state >= 0), gone + (state == GONE)
    return moved, states, found, gone
