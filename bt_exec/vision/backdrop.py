"""The scene with no arm in it: each pixel keeps the last thing that it showed, other than the arm and its load."""

from __future__ import annotations

from collections import deque
from dataclasses import replace

import numpy as np

from bt_exec.robot.body import Body
from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array, Camera, Observation
from bt_exec.robot.shell import Shell

_WIDTH = 320  # pixels, about: larger frames are thinned
_SAME = 0.012  # metres of depth within which a pixel still shows the same surface
_FRAMES = 5  # that a pixel's depth is averaged over
_LOYALTY = (2, 6)  # frames of contrary masks that change a pixel of no object, and an object's; masks often shrink
_SUPPORT = 4  # neighbours at its own depth that a new pixel needs; the stray ones along edges have fewer
_ON_THE_ARM = (0.035, 0.012)  # metres, for a pixel of no object and for an object's
_LAG = 0.3  # seconds by which an image may be older than the joints
_STIRRED = 0.25  # of an object's pixels, which if they change in one frame mean that it has moved
_LEAST_MOVING = 12  # pixels


class Backdrop:
    """Feed it the frames of one fixed camera. `view` is then a frame of all that the arm has not always hidden."""

    view: Observation

    def __init__(self, body: Body | None = None) -> None:
        self.moving = np.empty((0, 3))  # points of no object that have just come into the newest frame
        self._body = body
        self._camera: Camera | None = None
        self._past: deque[tuple[float, Array]] = deque()  # the time, and the joints

    def see(self, observation: Observation, held: str | None = None, load: Array | None = None) -> None:
        """Take in a frame. `load` is (N, 3) points, in the hand's frame, of the object that is `held`."""
        frame = thinned(observation)
        depth, masks = np.ascontiguousarray(frame.depth, np.float32), np.ascontiguousarray(frame.masks, np.int64)
        ids = np.array(list(frame.ids.values()), np.int64)
        nobody = ids.min(initial=1) - 1
        if not self._is_same_view(frame):
            self._depth, self._masks = np.zeros_like(depth), np.full_like(masks, nobody)
            self._trust = np.zeros((2, *depth.shape), np.int8)  # in each pixel's depth, and in its owner
        self._camera = frame.camera
        masks, fresh = _owned(masks, ids, nobody), np.zeros(depth.shape, bool)
        rows, columns = _compare(depth, masks, self._depth, self._masks, self._trust, fresh, nobody).T
        seen, owners = depth[rows, columns], masks[rows, columns]
        points = _points(frame.camera, rows, columns, seen)
        gaps = self._gaps(frame, points, load)
        carried = (gaps < np.where(owners == nobody, *_ON_THE_ARM)) | (owners == frame.ids.get(held or "", nobody - 1))
        taken = ~_beside(rows, columns, carried, *depth.shape)
        before = self._depth[rows, columns]
        arrived, left = taken & (seen < before), (seen > before) & (before > 0)
        changed = np.concatenate([owners[arrived], self._masks[rows[left], columns[left]]])
        self._depth[rows[left], columns[left]] = 0
        new = rows[taken], columns[taken]
        self._depth[new], self._masks[new], self._trust[:, *new], fresh[new] = seen[taken], owners[taken], 1, True
        for owner, count in zip(*np.unique(changed[changed != nobody], return_counts=True), strict=True):
            own = (self._masks == owner) & (self._depth > 0)
            if count > _STIRRED * own.sum() + 4:
                self._depth[own & ~fresh] = 0
        moving = points[arrived & (owners == nobody) & (gaps >= 2 * _ON_THE_ARM[0])]
        self.moving = moving if len(moving) >= _LEAST_MOVING else moving[:0]
        self.view = replace(frame, depth=self._depth, masks=self._masks, colour=None)

    def forget(self, name: str) -> None:
        """An object is known to have gone from where it was."""
        self._depth[self._masks == self.view.ids[name]] = 0

    def _is_same_view(self, frame: Observation) -> bool:
        if self._camera is None or self._depth.shape != np.shape(frame.depth):
            return False
        return bool(np.abs(self._camera.pose - frame.camera.pose).max() < 0.08)

    def _gaps(self, frame: Observation, points: Array, load: Array | None) -> Array:
        """Metres to wherever the arm may have been when the image was taken."""
        if self._body is None or frame.joints is None:
            return np.ones(len(points))
        self._past.append((frame.time, self._body.chain.checked(frame.joints)))
        while len(self._past) > 2 and not 0 <= frame.time - self._past[0][0] <= _LAG:
            self._past.popleft()
        first, last = self._past[0][1], self._past[-1][1]
        lately = np.linspace(last, first, min(int(np.abs(last - first).max() / 0.04) + 1, 10))
        poses = np.array([self._body.chain.frames(joints) for joints in lately])
        return Shell.of(self._body, frame.gripper, load).gaps(poses, points, 2 * _ON_THE_ARM[0])


def thinned(observation: Observation) -> Observation:
    """With every so many rows and columns, if it is much wider than the frames that the networks learnt from."""
    if (step := np.shape(observation.depth)[1] // _WIDTH) < 2:
        return observation
    lens, some = observation.camera, np.s_[::step, ::step]
    camera = Camera(lens.fx / step, lens.fy / step, lens.cx / step, lens.cy / step, lens.pose)
    return replace(observation, depth=observation.depth[some], masks=observation.masks[some], camera=camera)


def _points(camera: Camera, rows: Array, columns: Array, depths: Array) -> Array:
    rays = np.column_stack([(columns - camera.cx) / camera.fx, (rows - camera.cy) / camera.fy, np.ones(len(rows))])
    return np.asarray((rays * depths[:, None]) @ camera.pose[:3, :3].T + camera.pose[:3, 3])


@compiled()
def _owned(masks: Array, ids: Array, nobody: int) -> Array:
    owners = np.full(masks.size, nobody)
    for each in ids:
        for pixel, label in enumerate(masks.ravel()):
            owners[pixel] = each if label == each else owners[pixel]
    return owners.reshape(masks.shape)


@compiled()
def _compare(depth: Array, masks: Array, kept: Array, owners: Array, trust: Array, fresh: Array, nobody: int) -> Array:
    """Average in the pixels that show what they did, and give the (N, 2) rows and columns of the credible others."""
    height, width = depth.shape
    changed, count = np.empty((depth.size, 2), np.int64), 0
    for row in range(1, height - 1):
        for column in range(1, width - 1):
            now, before = depth[row, column], kept[row, column]
            if not 0 < now < 1e3:
                continue
            if abs(now - before) < _SAME:
                trust[0, row, column] = min(trust[0, row, column] + 1, _FRAMES)
                kept[row, column] += (now - before) / trust[0, row, column]
                agrees, fresh[row, column] = masks[row, column] == owners[row, column], True
                trust[1, row, column] = min(
                    trust[1, row, column] + (1 if agrees else -1), _LOYALTY[int(owners[row, column] != nobody)]
                )
                if trust[1, row, column] <= 0:
                    owners[row, column], trust[1, row, column] = masks[row, column], 1
                continue
            support = -1
            for i in range(row - 1, row + 2):
                for j in range(column - 1, column + 2):
                    support += abs(depth[i, j] - now) < _SAME * (0.6 + now)
            if support >= _SUPPORT or _is_flat(depth, row, column):
                changed[count, 0], changed[count, 1] = row, column
                count += 1
            elif now > before > 0:
                trust[0, row, column] -= 1
                kept[row, column] *= trust[0, row, column] > 0
    return changed[:count]


@compiled()
def _is_flat(depth: Array, row: int, column: int) -> bool:
    """Whether a pixel lies between its neighbours every way, as on a surface that is seen nearly edge on."""
    for down, right in ((0, 1), (1, 0), (1, 1), (1, -1)):
        one, other = depth[row - down, column - right], depth[row + down, column + right]
        if not abs(one + other - 2 * depth[row, column]) < _SAME + 0.15 * min(abs(one - other), 0.2):
            return False
    return True


@compiled()
def _beside(rows: Array, columns: Array, chosen: Array, height: int, width: int) -> Array:
    """Which of the pixels are chosen, or next to one that is."""
    marked = np.zeros((height, width), np.bool_)
    for i in np.flatnonzero(chosen):
        marked[rows[i] - 1 : rows[i] + 2, columns[i] - 1 : columns[i] + 2] = True
    return np.array([marked[rows[i], columns[i]] for i in range(len(rows))], np.bool_)
