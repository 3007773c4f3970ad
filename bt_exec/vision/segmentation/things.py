"""A thing that is followed over frames: the points that were seen of it, and whether they are still there."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array
from bt_exec.vision.segmentation.arm import Sighting
from bt_exec.vision.segmentation.colours import SAMPLES, resembles
from bt_exec.vision.segmentation.patches import TINT, Patches

HIDDEN, GONE, OUTSIDE, _UNSURE = -1, -2, -3, -4  # in place of the patch that a point is found on
_SAME = 0.007  # metres of depth, besides the noise, within which a point is still there
_PINCHED = (0.045, 0.15)  # metres from the hand, within which a thing is taken to move with it, and may be seen to
_PLAINLY = 8  # points, by which one way of moving must fit better than another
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
    shifted: bool = False  # whether its points were found elsewhere than they were
    rested: float = -math.inf  # when it was last seen still, and free
    length: float = 0.0  # the most that it has been seen to span, at rest
    origin: Array = field(default_factory=lambda: np.empty((0, 9), np.float32))  # its traits, when it first was seen
    changed: float = -math.inf  # when it last moved, or was seen to be larger
    distinct: set[Thing] = field(default_factory=set)  # those that are known to be something else
    twins: set[Thing] = field(default_factory=set)  # those that look like it
    _middle: Array | None = None

    @property
    def first_palette(self) -> Array:
        """Of the view that it was named in."""
        return self.palette[:SAMPLES]

    @property
    def itself(self) -> Thing:
        return self.became.itself if self.became else self

    def seek(self, patches: Patches, arm: Sighting | None, pinched: bool, time: float) -> None:
        """Look for its points where they were, where the hand would take them, and where they were going."""
        gap = self.gap(arm.hand[:3, 3]) if arm and arm.gripping else math.inf
        self.carried = gap < (math.inf if self.carried else _PINCHED[0])
        ways = {"still": np.eye(4)}
        if arm and arm.travel > 0.001 and (self.carried or gap < _PINCHED[1]):
            ways = {"hand": arm.motion} | ways if pinched and self.carried else ways | {"hand": arm.motion}
        if self.drift.any():
            ways["drift"] = np.column_stack([np.eye(4)[:, :3], (*self.drift, 1)])
        tries = {way: self._sought(motion, patches) for way, motion in ways.items()}
        scores = {way: found - gone for way, (_, _, found, gone) in tries.items()}
        best = max(scores, key=scores.__getitem__)  # the first of equals, as when all of it is hidden
        if best != "still" and not self.carried and tries[best][2] < _PLAINLY:
            best = "still"
        traits, self.found, found, gone = tries[best]
        self.gone, self.shifted = gone / len(traits), best != "still"
        if not self.located or (gone > found and gone >= max(_STIRRED * len(traits), min(4, len(traits)))):
            self.located, self.shifted, self.found = False, False, np.full(len(traits), HIDDEN)
            traits = next(iter(tries.values()))[0]
        else:
            self.moved = time if self.shifted or self.gone > _STIRRED else self.moved
            if "hand" in scores and found >= _PLAINLY and abs(scores["hand"] - scores["still"]) > _PLAINLY:
                self.carried = scores["hand"] > scores["still"] or (self.carried and scores["hand"] > 0)
        self.traits = traits

    def show(self, traits: Array, palette: Callable[[], Array], area: float, time: float) -> None:
        """Take in its pixels of the newest frame. What is hidden of it is kept, unless it has shifted."""
        stayed, middle = self.located and self.gone <= _STIRRED, traits[:: len(traits) // 64 + 1, :3].mean(axis=0)
        self.drift = np.zeros(3) if self._middle is None or (stayed and not self.shifted) else middle - self._middle
        hidden = self.traits[(self.found == HIDDEN) | (self.found == OUTSIDE)] if stayed and self.frames else traits[:0]
        self.traits, self._middle = np.concatenate([traits, hidden]), middle
        self.moved, self.origin = self.moved if self.located else time, self.origin if self.frames else traits
        self.rested = self.rested if self.carried or self.moved == time else time
        grown, self.area = area > 1.1 * self.area, max(self.area, area)
        self.changed = time if grown else max(self.changed, self.moved)
        if self.name is None and (grown or (area > self.area / 2 and (self.moved == time or self.frames % 4 == 3))):
            self.palette = palette()
        elif self.name and area > self.area / 2 and self.frames % 4 == 0:  # its first view, and two later ones
            self.palette = np.vstack([self.first_palette, self.palette[SAMPLES:][-SAMPLES:], palette()])
        if grown or (self.name and self.rested == time and self.frames % 4 == 0):
            self.length = max(self.length, span(self.traits))
        self.located, self.seen, self.frames = True, time, self.frames + 1

    def hide(self) -> None:
        """None of it is in the newest frame. If it was moving or is out of the picture, it may be anywhere."""
        self.located &= self.carried or (self.moved < self.seen and bool((self.found != OUTSIDE).any()))
        self.drift, self._middle = np.zeros(3), None
        if self.located and (self.found != GONE).any():
            self.traits = self.traits[self.found != GONE]

    def gap(self, point: Array) -> float:
        """From its nearest point."""
        return float(gaps(np.asarray(point, np.float32).reshape(1, 3), self.traits)[0])

    def move(self, motion: Array) -> None:
        """By a (4, 4) transform."""
        self.traits = self.traits.copy()
        self.traits[:, :3] = self.traits[:, :3] @ motion[:3, :3].T + motion[:3, 3]

    def _sought(self, motion: Array, patches: Patches) -> tuple[Array, Array, int, int]:
        picture, within = patches.picture, _SAME + 3 * patches.ground.noise
        return _sought(self.traits, motion, picture.lens, picture.depth, patches.labels, patches.traits, within)


def span(traits: Array) -> float:
    """About the greatest distance between two of some rows that start with a point."""
    points = traits[:: len(traits) // 200 + 1, :3]
    end = points[np.square(points - points[0]).sum(axis=1).argmax()]
    return float(np.sqrt(np.square(points - end).sum(axis=1).max()))


@compiled(fastmath=True, unchecked=True)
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


@compiled(fastmath=True, unchecked=True)
def _sought(
    known: Array, motion: Array, lens: Array, depth: Array, labels: Array, traits: Array, within: float
) -> tuple[Array, Array, int, int]:
    """The points after a motion, the patch that each is found on, and how many are found and gone."""
    moved, states, found, gone = known.copy(), np.empty(len(known), np.int64), 0, 0
    for point in range(len(known)):
        for axis in range(3):
            moved[point, axis] = motion[axis, 3]
            for other in range(3):
                moved[point, axis] += motion[axis, other] * known[point, other]
        z, state = max(moved[point, 2], 0.01), HIDDEN
        row, column = round(lens[1] * moved[point, 1] / z + lens[3]), round(lens[0] * moved[point, 0] / z + lens[2])
        if not (0 < row < depth.shape[0] - 1 and 0 < column < depth.shape[1] - 1):
            state = OUTSIDE
        elif not depth[row, column] < z - within:
            state = GONE
            for neighbour in range(9):  # itself first, since an outline trembles
                i, j = row + (neighbour // 3 + 1) % 3 - 1, column + (neighbour + 1) % 3 - 1
                if labels[i, j] >= 0 and abs(depth[i, j] - z) < within:
                    then = known[point, TINT], known[point, TINT + 1], known[point, TINT + 2]
                    if resembles(then, (traits[i, j, TINT], traits[i, j, TINT + 1], traits[i, j, TINT + 2])) > 0.2:
                        state = labels[i, j] if neighbour == 0 else _UNSURE
                        break
                elif depth[i, j] < z - within:
                    state = _UNSURE
        states[point], found, gone = state, found + (state >= 0), gone + (state == GONE)
    return moved, states, found, gone
