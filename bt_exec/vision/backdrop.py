"""The scene with no arm in it: each pixel keeps the last thing that it showed, other than the arm and its load."""

from __future__ import annotations

from collections import deque
from dataclasses import replace

import numpy as np

from bt_exec.robot.body import Body
from bt_exec.robot.observation import Array, Camera, Observation
from bt_exec.robot.shell import Shell
from bt_exec.vision.pixels import FIRST_VOTES, before_all, beside, compare, owned

_WIDTH = 320  # pixels, about: larger frames are thinned
_ON_THE_ARM = (0.035, 0.012)  # metres, for a pixel of no object and for an object's
_LAG = 0.3  # seconds by which an image may be older than the joints
_SPAN = 0.15  # seconds between the frames that are compared for motion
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
        self._depths: deque[tuple[float, Array]] = deque(maxlen=30)

    def see(self, observation: Observation, held: str | None = None, load: Array | None = None) -> None:
        """Take in a frame. `load` is (N, 3) points, in the hand's frame, of the object that is `held`."""
        frame = thinned(observation)
        depth, nobody = np.ascontiguousarray(frame.depth, np.float32), int(min([1, *frame.ids.values()])) - 1
        masks, fresh = owned(frame.masks, frame.ids.values(), nobody), np.zeros(depth.shape, bool)
        if not self._is_same_view(frame):
            self._depth, self._masks = np.zeros_like(depth), np.full_like(masks, nobody)
            self._trust = np.zeros((2, *depth.shape), np.int8)  # in each pixel's depth, and in its owner
            self._depths.clear()
        self._camera = frame.camera
        rows, columns, plain = compare(depth, masks, self._depth, self._masks, self._trust, fresh, nobody).T
        seen, owners = depth[rows, columns], masks[rows, columns]
        points = _points(frame.camera, rows, columns, seen)
        gaps = self._gaps(frame, points, load)
        carried = (gaps < np.where(owners == nobody, *_ON_THE_ARM)) | (owners == frame.ids.get(held or "", nobody - 1))
        taken = ~beside(rows, columns, carried, *depth.shape)
        before = self._depth[rows, columns]
        arrived, left = taken & (seen < before), (seen > before) & (before > 0)
        gone = left & (plain > 0)
        changed = np.concatenate([owners[arrived & (plain > 0)], self._masks[rows[gone], columns[gone]]])
        self._depth[rows[left], columns[left]] = 0
        new = rows[taken], columns[taken]
        self._depth[new], self._masks[new], fresh[new] = seen[taken], owners[taken], True
        self._trust[0][new], self._trust[1][new] = 1, np.where(owners[taken] == nobody, 1, FIRST_VOTES)
        for owner, count in zip(*np.unique(changed[changed != nobody], return_counts=True), strict=True):
            own = (self._masks == owner) & (self._depth > 0)
            if count > _STIRRED * own.sum() + 4:
                self._depth[own & ~fresh] = 0
        loose = np.flatnonzero(arrived & (owners == nobody) & (gaps >= 2 * _ON_THE_ARM[0]))
        moving = points[loose[before_all(self._earlier(frame.time), rows[loose], columns[loose], seen[loose])]]
        self.moving = moving if len(moving) >= _LEAST_MOVING else moving[:0]
        self.view = replace(frame, depth=self._depth, masks=self._masks, colour=None)

    def forget(self, name: str) -> None:
        """An object is known to have gone from where it was."""
        self._depth[self._masks == self.view.ids[name]] = 0

    def _earlier(self, time: float) -> Array:
        """The depth as it was long enough ago for a moving thing to have crossed some pixels."""
        while len(self._depths) > 1 and not 0 <= time - self._depths[1][0] < _SPAN:
            self._depths.popleft()
        earlier = self._depths[0][1] if self._depths else np.zeros_like(self._depth)
        self._depths.append((time, self._depth.copy()))
        return earlier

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
        poses = self._body.chain.frames_along(lately)
        return Shell.of(self._body, frame.gripper, load).gaps(poses, points, 2 * _ON_THE_ARM[0])


def thinned(observation: Observation) -> Observation:
    """With every so many rows and columns, if it is much wider than the frames that the networks learnt from."""
    if (step := np.shape(observation.depth)[1] // _WIDTH) < 2:
        return observation
    lens, some = observation.camera, np.s_[::step, ::step]
    camera = Camera(lens.fx / step, lens.fy / step, lens.cx / step, lens.cy / step, lens.pose)
    return replace(observation, depth=observation.depth[some], masks=observation.masks[some], camera=camera)


def _points(camera: Camera, rows: Array, columns: Array, depths: Array) -> Array:
    across, down = (columns - camera.cx) / camera.fx * depths, (rows - camera.cy) / camera.fy * depths
    return np.asarray((camera.pose[:3, :3] @ np.array([across, down, depths]) + camera.pose[:3, 3:]).T)
